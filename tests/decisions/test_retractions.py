import asyncio
import json
import time
from datetime import timedelta

import pytest
from lxml import etree

from gateway.common.errors import GatewayError
from gateway.contract import State
from gateway.store import cap, escalations, held
from tests.decisions.support import ANA, ANA_PHONE, BEN, BEN_PHONE, DUTY, DUTY_PHONE
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import KURILS, cascadia, read_page, spanish_twin, words

REASON = "A drill was sent as real"
OREGON = f"name,email,sms,areas\nDuty officer,{DUTY},{DUTY_PHONE},Oregon\n"


async def retract(office, product, **more):
    said = await office.do("retract", id=product, reason=REASON, confirm=True, **more)
    return said.split("The correction is ")[1].split(".")[0]


async def in_force(rig):
    return [each["level"] for each in (await rig.call("GET", "/api/alerts"))[1]["alerts"]]


@pytest.mark.both_stores
async def test_everyone_who_got_it_gets_the_correction_over_the_same_path(office):
    rig = await office.start()
    text = office.threat()
    product = await office.send(text)
    with pytest.raises(GatewayError, match="not confirmed"):
        await office.do("retract", id=product, reason=REASON)
    preview = await office.preview("retract", id=product, reason=REASON)
    correction = await retract(office, product)

    paths = [{e.target[:2] for e in rig.deliveries(product=id_)} for id_ in (product, correction)]
    assert paths[0] == paths[1] and preview.total == len(paths[0]) == 9
    mail, sms = office.mails(ANA)[1], office.texts(ANA_PHONE)[1]
    assert mail.subject.startswith("CORRECTION - SENT IN ERROR: Tsunami Threat of ")
    assert REASON in mail.text and "No tsunami alert is known to be in force for Fiji" in mail.text
    assert REASON in sms and "Not an all-clear" in sms
    assert any(sms == sample.words for each in preview.channels for sample in each.samples)
    assert "ENVIADO POR ERROR" in office.texts(BEN_PHONE)[1]
    await until(lambda: len(rig.gts.arrivals) == 2)
    assert REASON in rig.gts.arrivals[1].text

    (first,), (cancel,) = (rig.query(cap.of_product, "alerts", p)[0] for p in (product, correction))
    document = etree.fromstring(cancel.xml)
    assert document.findtext("{*}msgType") == "Cancel" and REASON.encode() in cancel.xml
    assert first.identifier in document.findtext("{*}references")
    assert first.identifier.encode() not in (await rig.get("/feeds/alerts.atom")).body
    assert b"RETRACTED, SENT IN ERROR - Tsunami Threat" in (await rig.get("/feeds/news.atom")).body
    verdict = await office.verdict()
    assert "SENT IN ERROR" in verdict and "No tsunami alert in force for Fiji" in verdict
    assert "sent in error" in words(await read_page(rig, f"/products/{product}"), "//main")
    assert not await in_force(rig) and not rig.alarms()

    for echo in (text, rig.gts.arrivals[1].text):
        assert (await rig.post(echo))[1]["state"] == "duplicate"
    for again, why in ((product, "was retracted at"), (correction, "is a retraction")):
        with pytest.raises(GatewayError, match=why):
            await retract(office, again)
    with pytest.raises(GatewayError, match="because it was retracted"):
        await office.do("resend", delivery=rig.deliveries(recipient=ANA)[0].id, force=True)


async def test_what_is_queued_stops_and_what_is_in_flight_is_followed(office, monkeypatch):
    rig = await office.start()
    await rig.act("pause", channel="mail")
    channel = await until(lambda: rig.gateway.dispatcher.channels.get("sms"))
    send, begun, go_on = channel.adapter.send, asyncio.Event(), asyncio.Event()

    async def slowly(delivery):
        begun.set()
        await go_on.wait()
        return await send(delivery)

    monkeypatch.setattr(channel.adapter, "send", slowly)
    monkeypatch.setattr(channel.adapter, "concurrency", 1)
    product = await rig.submit(office.threat())
    await begun.wait()
    await until(lambda: rig.deliveries(recipient=ANA))
    other = await rig.submit(alert())
    correction = await retract(office, product, settle=False)
    go_on.set()
    await rig.act("resume", channel="mail")
    await rig.settled()

    assert {e.address for e in rig.deliveries(product=correction)} == {DUTY_PHONE, ""}
    assert {e.state for e in rig.deliveries(product=product, channel="mail")} == {"superseded"}
    assert len(office.mails(DUTY)) == 1 and rig.deliveries(product=other, recipient=DUTY)
    texts = office.texts(DUTY_PHONE)
    assert texts[0].startswith("TSUNAMI THREAT") and any("IN ERROR" in t for t in texts[1:])
    assert [text for text in office.texts(ANA_PHONE) if "THREAT" in text or "ERROR" in text] == []


async def test_whoever_heard_of_it_from_another_product_is_corrected_too(office):
    await office.start('products = ["WEPA42"]')
    product = await office.send(office.threat())
    await office.send(information(wmo_id="WEPA42"))
    assert "Threat still in force" in office.subjects(ANA)[0]
    correction = await retract(office, product)
    assert "SENT IN ERROR" in office.subjects(ANA)[1]
    assert not office.rig.deliveries(product=correction, channel="news")


async def test_it_goes_before_older_alerts_in_the_queue_and_is_not_held_for_approval(office):
    rig = await office.start("approvals = 1")
    product = await office.send(office.threat())
    await office.do("approve", id=product)
    await rig.act("pause", channel="gts")
    await rig.submit(alert())
    correction = await retract(office, product, settle=False)
    await rig.act("resume", channel="gts")
    await rig.settled()
    await until(lambda: len(rig.gts.arrivals) == 3)
    assert [each.text[:6] for each in rig.gts.arrivals] == ["WEPA40", "NOXX03", "WEPA41"]
    assert rig.deliveries(product=correction, recipient=ANA)
    assert "It is not certain whether another alert applies" in office.mails(ANA)[1].text


async def test_the_alert_before_a_false_end_stands_again(office):
    rig = await office.start()
    await office.send(office.threat(places="FIJI"))
    correction = await retract(office, await office.send(office.threat(2, final=True)))
    assert await in_force(rig) == ["threat"]
    assert "Tsunami Threat still in force: Fiji" in office.subjects(ANA)[-1]
    assert "TSUNAMI THREAT still in force" in office.texts(ANA_PHONE)[-1]
    assert (await office.verdict()).startswith("Tsunami Threat for")
    made = rig.query(cap.of_product, "alerts", correction)[0]
    assert [json.loads(each.message)["msg_type"] for each in made] == ["Cancel", "Alert"]
    assert [call.contact for call in office.calls()] == ["Duty officer"]

    await office.send(office.threat(3, final=True))
    assert "Cancellation" in office.subjects(ANA)[-1] and not await in_force(rig)


async def test_a_true_message_that_gave_way_to_the_false_one_goes_after_all(office):
    rig = await office.start()
    await rig.act("pause", channel="sms")
    true = await rig.submit(office.threat())
    false = await rig.submit(office.threat(2, final=True))
    await until(lambda: len(rig.deliveries(product=true, state=State.SUPERSEDED)) == 3)
    await retract(office, false, settle=False)
    await rig.act("resume", channel="sms")
    await rig.settled()
    assert [text[:20] for text in office.texts(ANA_PHONE)] == ["TSUNAMI THREAT: Fiji"]


async def test_a_wait_ends_unsent_and_the_one_that_it_replaced_comes_back(office):
    rig = await office.start("approvals = 1")
    first = await office.send(office.threat())
    correction = await retract(office, await office.send(office.threat(2)))
    assert [each.id for each in office.waiting()] == [first]
    assert (await rig.get(f"/products/{correction}")).status == 404
    await retract(office, first)
    assert not office.waiting() and not office.mails(ANA) and not rig.alarms()


async def test_twins_are_retracted_together_and_a_later_one_is_held(office):
    rig = await office.start(contacts=OREGON)
    await office.send(cascadia(office.now))
    await retract(office, await office.send(spanish_twin(office.now)))
    assert not await in_force(rig)
    assert ["IN ERROR" in text for text in office.texts(DUTY_PHONE)] == [False, True]

    late = spanish_twin(office.now).replace("WEAK61", "WEAK51")
    assert (await rig.post(late))[1]["state"] == "held" and not await in_force(rig)
    await office.do("release", id=rig.query(held.latest)[0].id)
    assert await in_force(rig)


async def test_one_twin_can_be_retracted_alone(office):
    rig = await office.start(contacts=OREGON)
    await office.send(cascadia(office.now))
    await retract(office, await office.send(spanish_twin(office.now)), alone=True)
    assert await in_force(rig) == ["warning", "advisory"]
    assert "sigue vigente" in office.subjects(DUTY)[-1]


async def test_steps_stop_and_the_deputy_who_was_told_is_corrected(office):
    contacts = f"name,email,deputy\nDuty officer,{DUTY},Deputy\n"
    (office.rig.folder / "deputies.csv").write_text("name,email\nDeputy,deputy@example.org\n")
    steps = [f'{{ after_minutes = {n}, to = "deputy", channels = ["mail"] }}' for n in (1, 5)]
    rig = await office.start(
        duty=f"steps = [{', '.join(steps)}]",
        contacts=contacts,
        more='[lists.deputies]\nfile = "deputies.csv"',
    )
    product = await office.send(office.threat())
    await rig.duties.escalator.advance(time.time() + 90)
    await rig.settled()
    await retract(office, product)
    await rig.duties.escalator.advance(time.time() + 400)
    await rig.settled()
    assert ["IN ERROR" in each for each in office.subjects("deputy@example.org")] == [False, True]
    assert rig.query(escalations.still_open)[0].reason == "the product was retracted"
    assert not office.calls()


async def test_another_earthquake_still_stands_and_a_test_stays_a_test(office):
    await office.start()
    await office.send(office.threat(places="TONGA", quake=KURILS))
    await retract(office, await office.send(office.threat()))
    assert "Amenaza de Tsunami sigue vigente: Tonga" in office.subjects(BEN)[-1]
    assert "vigente" not in office.subjects(ANA)[-1] and "still" not in office.subjects(ANA)[-1]
    await retract(
        office, await office.send(alert(test=True, issued=office.now - timedelta(minutes=1)))
    )
    assert office.subjects(DUTY)[-1].startswith("TEST - CORRECTION")
    assert office.texts(DUTY_PHONE)[-1].startswith("TEST - ")
