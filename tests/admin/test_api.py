from datetime import UTC, datetime, timedelta

import pytest

from gateway.store import held
from tests.samples import alert, information

pytestmark = pytest.mark.both_stores


async def test_a_bulletin_is_stored_before_it_is_accepted(rig):
    await rig.start()
    product = await rig.submit(alert())
    assert {entry.channel for entry in rig.deliveries(product=product)} == {
        *("mail", "gts", "news", "alerts")
    }


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", "Basic a-token-for-tests"])
async def test_a_caller_without_the_token_is_refused(rig, header):
    await rig.start()
    status, _ = await rig.call(
        "POST", "/api/products", data=alert(), headers={"Authorization": header}
    )
    assert status == 401
    assert not rig.deliveries()


async def test_a_copy_in_other_framing_is_a_duplicate(rig):
    await rig.start()
    text = alert()
    product = await rig.submit(text)
    framed = "\x01\r\r\n417 \r\r\n" + text.replace("\n", " \r\r\n") + "\r\r\n\x03"
    for copy in (text, framed, text.encode("utf-16")):
        status, answer = await rig.post(copy)
        assert (status, answer["id"]) == (200, product)
    assert len(await rig.settled(channel="gts")) == 1


async def test_the_same_heading_with_other_text_goes_out_at_its_own_level(rig):
    await rig.start()
    now = datetime.now(UTC)
    await rig.submit(alert("watch", issued=now))
    await rig.submit(alert("warning", ends="watch", issued=now).replace("\n", " CCA\n", 1))
    subjects = [m.subject for m in await rig.smtp.wait_for(4) if m.address.startswith("point")]
    assert subjects == ["Tsunami Watch: Oregon", "Tsunami Warning: Oregon"]


async def test_a_stale_bulletin_waits_for_the_operator(rig):
    await rig.start()
    text = alert(issued=datetime.now(UTC) - timedelta(hours=7))
    status, answer = await rig.post(text)
    assert (status, answer["state"]) == (202, "held")
    assert (await rig.post(text))[0] == 200
    assert not rig.deliveries()
    assert rig.alarms("held")
    assert [item["id"] for item in (await rig.run("held", "list", "--json")).lines] == [
        answer["id"]
    ]

    assert (await rig.run("held", "release", answer["id"])).code == 0
    assert (await rig.gts.wait_for(1))[0].text == text
    assert not rig.alarms("held")
    assert not rig.query(held.latest)


async def test_text_without_a_heading_is_quarantined_and_cannot_be_released(rig):
    await rig.start()
    status, answer = await rig.post("Please evacuate the coast at once, by order of nobody.")
    assert (status, answer["state"]) == (422, "quarantined")
    assert "heading" in answer["detail"]
    assert "evacuate" in (await rig.run("held", "show", answer["id"])).out
    refused = await rig.run("held", "release", answer["id"])
    assert (refused.code, "cannot be sent" in refused.err) == (1, True)
    await rig.act("discard", id=answer["id"])
    assert not rig.query(held.latest)


async def test_a_damaged_warning_goes_out_as_written_and_alarms(rig):
    await rig.start()
    text = alert(zones="ORZO21-022")
    await rig.submit(text)
    assert (await rig.gts.wait_for(1))[0].text == text
    assert len(await rig.smtp.wait_for(2)) == 2
    assert "line 9" in rig.alarms("damaged")[0].message


async def test_a_product_that_no_route_takes_alarms(rig):
    rig.configure(routes='[[routes]]\nchannels = ["gts"]')
    await rig.start()
    await rig.submit(alert(test=True))
    assert not rig.deliveries()
    assert "routed to nobody" in rig.alarms("unrouted")[0].message


async def test_several_products_in_one_body_are_each_accepted(rig):
    await rig.start()
    status, answer = await rig.post("".join(f"\x01\n{t}\x03" for t in (alert(), information())))
    assert (status, [p["state"] for p in answer["products"]]) == (202, ["accepted"] * 2)


async def test_a_body_over_the_limit_is_refused_with_or_without_a_length(rig):
    await rig.start()
    large = alert(extra="word " * 60_000).encode()

    async def chunked():
        yield large

    for body in (large, chunked()):
        assert await rig.post(body) == (413, {"error": "a bulletin is limited to 256 KB"})
    assert (await rig.post(b" \n"))[0] == 400


async def test_a_bulletin_of_exactly_the_limit_is_taken(rig):
    await rig.start()
    await rig.submit(alert(extra="word\n" * 60_000)[: 256 * 1024 - 1] + ".")


async def test_the_metrics_token_opens_nothing_else(rig):
    rig.configure(http='metrics_token = "only-for-metrics"')
    await rig.start()
    headers = {"Authorization": "Bearer only-for-metrics"}
    assert (await rig.call("GET", "/metrics", headers=headers))[0] == 200
    assert (await rig.call("POST", "/api/products", data=alert(), headers=headers))[0] == 401
