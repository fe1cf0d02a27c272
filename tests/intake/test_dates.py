from datetime import UTC, datetime, timedelta

import pytest

from gateway.store.cache import ProductCache
from tests.samples import alert


def ago(**span):
    return datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(**span)


@pytest.mark.parametrize("years", [-1, 1])
async def test_a_wrong_year_in_the_date_line_does_not_hold_back_a_warning(rig, years):
    await rig.start()
    now = ago()
    text = alert(issued=now).replace(f" {now.year}\n", f" {now.year + years}\n")
    product_id = await rig.submit(text)
    assert (await rig.gts.wait_for(1))[0].text == text
    assert f"line 7: the year {now.year + years}" in rig.alarms("damaged")[0].message
    stored = rig.query(ProductCache(None, lambda: rig.gateway.setup).load, product_id).bulletin
    assert (stored.issued, stored.segments[0].expires) == (now, now + timedelta(hours=1))
    assert (await rig.post(text))[0] == 200


async def test_an_old_warning_played_on_its_anniversary_is_held(rig):
    await rig.start()
    now = ago()
    _, answer = await rig.post(alert(issued=now.replace(year=now.year - 4)))
    assert answer["state"] == "held"


async def test_a_bulletin_dated_in_the_future_goes_out_and_alarms(rig):
    await rig.start()
    await rig.submit(text := alert(issued=ago(days=-2)))
    assert (await rig.gts.wait_for(1))[0].text == text
    assert "ahead of the gateway's clock" in rig.alarms("damaged")[0].message


@pytest.mark.parametrize(
    ("old", "new"),
    [({}, {"level": None, "ends": "warning"}), ({"level": None, "ends": "warning"}, {})],
)
async def test_what_is_held_cannot_be_released_after_a_later_word(rig, old, new):
    await rig.start()
    _, stale = await rig.post(alert(**old, issued=ago(hours=7)))
    later = await rig.submit(alert(**new))
    _, answer = await rig.call("POST", "/api/actions/release", json={"id": stale["id"]})
    assert later in answer["error"]
    assert not rig.deliveries(product=stale["id"])
    await rig.act("discard", id=stale["id"])


async def test_a_held_series_can_be_released_in_order_whatever_else_went_out(rig):
    await rig.start()
    texts = alert(issued=ago(hours=8)), alert(None, ends="warning", issued=ago(hours=7))
    held = [(await rig.post(text))[1]["id"] for text in texts]
    await rig.submit(alert(test=True))
    for item in held:
        await rig.act("release", id=item)
    assert set(texts) < {arrival.text for arrival in await rig.gts.wait_for(3)}


async def test_a_cancellation_that_comes_after_a_newer_warning_goes_out_and_alarms(rig):
    await rig.start()
    warning = await rig.submit(alert())
    await rig.submit(alert(None, ends="warning", issued=ago(hours=1)))
    assert len(await rig.gts.wait_for(2)) == 2
    assert warning in rig.alarms("intake")[0].message
