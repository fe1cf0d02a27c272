"""Calls as the whole gateway makes them, through the mock of Twilio."""

import asyncio
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode
from xml.etree.ElementTree import tostring

import pytest
from twilio.request_validator import RequestValidator

from adapters.voice import VoiceAdapter
from gateway.contract import Callback, State
from gateway.mocks.voice import VoiceReceiver
from gateway.products.announcement import Kind
from gateway.store import acknowledgements
from gateway.testing import make_delivery, make_product, running
from tests.decisions.support import Office
from tests.rig import until
from tests.samples import alert, information

NUMBERS = [f"+180855501{n:02}" for n in range(6)]
ANA, BEN, CAI, DEE, *_ = NUMBERS


@pytest.fixture
async def twilio():
    async with VoiceReceiver() as made:
        yield made
    assert made.errors == []


@pytest.fixture
def start(rig, twilio):
    async def started(people, keys="", contacts=None, redial=0.05):
        twilio.people = people
        rows = "".join(f"Officer {number[-1]},{number}\n" for number in people)
        channel = f"""
            [channels.calls]
            adapter = "voice"
            redial_seconds = {redial}
            {keys}
            [channels.calls.twilio]
            base_url = "{twilio.url}"
            account_sid = "ACmock"
            auth_token = "mock-token"
            caller = "+18085550199"
            [[routes]]
            statuses = ["actual", "test"]
            channels = ["calls"]
            lists = ["focal"]
        """
        rig.configure(routes=channel, contacts=f"name,phone\n{contacts or rows}")
        await rig.start()

    return started


def rung(twilio):
    return Counter(arrival.address for arrival in twilio.arrivals)


async def test_each_person_is_rung_until_they_press_1_or_the_calls_are_used_up(rig, twilio, start):
    await start(
        {
            ANA: ["busy", "no-answer", "51"],
            BEN: ["listen"],
            CAI: ["no-answer"],
            DEE: ["hang-up", "1"],
        }
    )
    product = await rig.submit(alert())
    await rig.settled()
    await until(lambda: len(rig.deliveries(state=State.ACKNOWLEDGED)) == 2)
    found = {each.address: each for each in rig.deliveries()}
    assert [found[n].state for n in (ANA, BEN, CAI, DEE)] == [
        *("acknowledged", "sent", "failed", "acknowledged")
    ]
    assert rung(twilio) == {ANA: 3, BEN: 3, CAI: 3, DEE: 2}
    assert found[ANA].detail == (
        "call 3: answered, and key 1 was pressed; call 2: nobody answered; "
        "call 1: the line was busy"
    )
    assert "may have been voicemail" in found[BEN].detail
    said = rig.query(acknowledgements.of_product, product)
    assert {each.contact for each in said} == {"Officer 0", "Officer 3"}
    assert "Officer 2" in (await until(lambda: rig.alarms("undelivered")))[0].message
    last = [call for call in twilio.calls.values() if call.to == ANA][-1]
    await twilio.wait_until(lambda: b"You have confirmed" in tostring(last.twiml))


async def test_when_nobody_at_all_answers_the_channel_is_still_well(rig, twilio, start):
    await start({number: ["no-answer"] for number in NUMBERS}, "calls = 5")
    await rig.submit(alert())

    def all_have_failed():
        assert not rig.alarms("channel-down")
        return len(rig.deliveries(state=State.FAILED)) == len(NUMBERS)

    await until(all_have_failed)
    assert set(rung(twilio).values()) == {5}


async def test_a_dead_trunk_alarms_and_uses_up_nobodys_calls(rig, twilio, start):
    await start({number: ["failed"] for number in (ANA, BEN, CAI)}, "calls = 1")
    await rig.submit(alert())
    assert "put the call through" in (await until(lambda: rig.alarms("channel-down")))[0].message
    twilio.people = {ANA: ["no-answer"], BEN: ["1"], CAI: ["failed"]}
    await until(lambda: rig.deliveries(state=State.ACKNOWLEDGED) and not rig.alarms("channel-down"))


async def test_the_lines_are_limited_and_a_warning_goes_before_a_test(rig, twilio, start):
    await start({number: ["hold"] for number in (ANA, BEN, CAI)}, "lines = 2")
    await rig.act("pause", channel="calls")
    await rig.submit(alert(test=True))
    await rig.submit(alert())
    await rig.act("resume", channel="calls")
    for count in (2, 3):
        arrivals = await twilio.wait_for(count)
        live = [call for call in twilio.calls.values() if call.status == "in-progress"]
        assert len(live) == 2 and "test" not in arrivals[count - 1].text
        await twilio.press(live[0], "1")


async def test_one_who_has_pressed_1_is_not_rung_again_on_another_number(rig, twilio, start):
    await start({ANA: ["1"], BEN: ["no-answer"]}, "calls = 10", f"Officer,{ANA};{BEN}\n")
    await rig.submit(alert())
    await rig.settled()
    (other,) = rig.deliveries(recipient=BEN)
    assert other.state == "superseded" and "they have acknowledged it" in other.detail


async def test_an_outdated_bulletin_makes_no_call(rig, twilio, start):
    await start({ANA: ["1"]})
    now = datetime.now(UTC)
    warning = alert(issued=now - timedelta(minutes=5))
    await rig.submit(alert(None, ends="warning", issued=now))
    await rig.settled()
    calls = len(twilio.arrivals)
    outdated = await rig.submit(warning)
    await rig.submit(information())
    await twilio.wait_for(lambda arrival: "information" in arrival.text.lower())
    assert len(twilio.arrivals) == calls + 1
    assert {each.state for each in rig.deliveries(product=outdated)} <= {"superseded"}


async def test_a_callback_that_twilio_did_not_sign_is_refused(rig, twilio, start):
    await start({ANA: ["hold"]})
    await rig.submit(alert())
    (arrival,) = await twilio.wait_for(1)
    action = twilio.calls[arrival.key].twiml.find("Gather").get("action")
    async with rig.http.post(action, data={"CallSid": arrival.key, "Digits": "1"}) as response:
        assert response.status == 403


def account(twilio):
    login = {"account_sid": "ACmock", "auth_token": "mock-token"}
    return {"base_url": twilio.url, "caller": "+18085550199"} | login


async def test_a_key_that_another_node_takes_still_counts(twilio):
    twilio.people[ANA] = ["hold"]
    async with (
        running(VoiceAdapter, twilio=account(twilio)) as caller,
        running(VoiceAdapter, caller.context, twilio=account(twilio)) as other,
    ):
        sending = asyncio.create_task(caller.send(make_delivery(address=ANA, acknowledge_url="x")))
        call = twilio.calls[(await twilio.wait_for(1))[0].key]
        url, fields = call.twiml.find("Gather").get("action"), {"CallSid": call.sid, "Digits": "1"}
        signature = RequestValidator("mock-token").compute_signature(url, fields)
        await other.callback(
            Callback(url, {"X-Twilio-Signature": signature}, urlencode(fields).encode())
        )
        call.status = "completed"
        assert (await sending).state is State.DELIVERED


async def test_a_long_message_with_markup_fits_and_stays_text(twilio):
    places = [f"<Dial>{n * 7919:x}</Dial> & {'the long coast ' * 12}" for n in range(40)]
    delivery = make_delivery(product=make_product(places=places), address=ANA, acknowledge_url="x")
    delivery.summary = replace(delivery.summary, elsewhere=delivery.summary.own * 3)
    async with running(VoiceAdapter, twilio=account(twilio), calls=1) as adapter:
        await adapter.send(delivery)
    assert twilio.arrivals[0].text.lower().count("tsunami warning") >= 2


async def test_the_wait_to_ring_again_is_no_delay_and_holds_up_no_news(
    rig, twilio, start, monkeypatch
):
    monkeypatch.setattr("gateway.delivery.delays._LONGEST_WAIT_SECONDS", 0)
    monkeypatch.setattr("gateway.delivery.delays._LOOK_SECONDS", 0.01)
    await start({ANA: ["no-answer", "1"]}, redial=600)
    await rig.submit(alert("advisory"))
    await until(lambda: "rung again" in rig.deliveries()[0].detail and not rig.alarms("delayed"))
    warning = await rig.submit(alert())
    (confirmed,) = await until(lambda: rig.deliveries(state=State.ACKNOWLEDGED))
    assert confirmed.product == warning
    assert not rig.alarms("reply")
    assert rung(twilio) == {ANA: 2}


@pytest.mark.parametrize("first", [{"level": "advisory"}, {"test": True}])
async def test_a_warning_hangs_up_on_a_lesser_call_which_is_not_made_again(
    rig, twilio, start, first
):
    await start({ANA: ["hold", "1"]})
    lesser = await rig.submit(alert(**first))
    (held,) = await twilio.wait_for(1)
    await until(lambda: twilio.calls[held.key].status == "in-progress")
    warning = await rig.submit(alert())
    await rig.settled()
    (cut,) = rig.deliveries(product=lesser)
    assert cut.state == "superseded" and warning in cut.detail
    assert rung(twilio) == {ANA: 2} and twilio.calls[held.key].status != "in-progress"


async def test_an_end_waits_for_the_call_about_its_warning(rig, twilio, start):
    await start({ANA: ["hold", "listen"]})
    await rig.submit(alert())
    (held,) = await twilio.wait_for(1)
    await rig.submit(alert(None, ends="warning"))
    await twilio.press(twilio.calls[held.key], "1")
    warning, end = await rig.settled()
    assert "key 1 was pressed" in warning.detail and end.state == "sent"


async def test_a_warning_by_sms_stops_the_redialling_of_a_test(rig, twilio, start):
    await start({ANA: ["no-answer"]}, redial=600)
    await rig.stop()
    sms = '[channels.sms]\nadapter = "sms"\n[[routes]]\nchannels = ["sms"]\nlists = ["focal"]\n'
    rig.path.write_text(rig.path.read_text().replace('["actual", "test"]', '["test"]') + sms)
    (rig.folder / "focal.csv").write_text(f"name,phone,sms\nOfficer,{ANA},{ANA}\n")
    await rig.start()
    test = await rig.submit(alert(test=True))
    await until(lambda: "rung again" in rig.deliveries()[0].detail)
    warning = await rig.submit(alert())
    (call,) = await rig.settled(product=test)
    assert (call.state, call.detail) == ("superseded", f"gave way to the actual alert {warning}")


async def test_the_end_for_one_coast_asks_for_no_key_and_rings_once(rig, twilio, start):
    await start({ANA: ["1", "listen"]})
    (rig.folder / "focal.csv").write_text(f"name,phone,areas\nOfficer,{ANA},ORZ021\n")
    await rig.gateway.reloader.reload()
    await rig.submit(alert())
    await rig.settled()
    goes_on = alert(zones="ORZ022").partition("\nORZ022")
    await rig.submit(alert(None, ends="warning", zones="ORZ021") + "".join(goes_on[1:]))
    await rig.settled()
    _, end = twilio.arrivals
    assert "has ended" in end.text and "On other coasts" in end.text and "Press 1" not in end.text


async def test_a_warnings_losses_have_their_own_alarm_that_outlives_a_restart(rig, twilio, start):
    await start({ANA: ["no-answer"], BEN: ["no-answer", "hold", "no-answer"]}, "calls = 1")
    await rig.submit(alert(test=True))
    await rig.settled()
    warning = await rig.submit(alert())
    await twilio.wait_for(4)
    await until(lambda: len(rig.alarms("undelivered")) == 2)
    await rig.stop()
    await rig.start()
    await until(lambda: "Officer 1" in rig.alarms("undelivered")[0].message)
    newest, _ = rig.alarms("undelivered")
    assert warning in newest.subject and "1 more: Officer 0" in newest.message


async def in_a_call(twilio):
    (held,) = await twilio.wait_for(1)
    await until(lambda: twilio.calls[held.key].status == "in-progress")
    return twilio.calls[held.key]


async def order(rig, kind):
    asked = {"kind": kind, "status": "actual", "confirm": Kind(kind).confirmation}
    await Office(rig, None).do("message", settle=False, areas=["Oregon"], **asked)


@pytest.mark.parametrize(("level", "kind"), [("warning", "evacuate"), ("watch", "stay-out")])
async def test_the_offices_order_hangs_up_a_call(rig, twilio, start, level, kind):
    await start({ANA: ["hold", "1"]})
    await rig.submit(alert(level))
    call = await in_a_call(twilio)
    await order(rig, kind)
    cut, ordered = await rig.settled()
    assert cut.state == "superseded" and ordered.product in cut.detail
    assert call.status != "in-progress" and f"tsunami {level}" in twilio.arrivals[1].text


async def test_an_order_to_stay_out_of_the_water_lets_a_warning_be_heard(rig, twilio, start):
    await start({ANA: ["hold", "1"]})
    await rig.submit(alert())
    call = await in_a_call(twilio)
    await order(rig, "stay-out")
    await twilio.press(call, "1")
    assert all("key 1 was pressed" in each.detail for each in await rig.settled())


async def test_no_bulletin_hangs_up_an_order_to_evacuate(rig, twilio, start):
    await start({ANA: ["hold", "1"]})
    (rig.folder / "focal.csv").write_text(f"name,phone,areas\nOfficer,{ANA},Oregon\n")
    await rig.gateway.reloader.reload()
    await order(rig, "evacuate")
    call = await in_a_call(twilio)
    await rig.submit(alert())
    await twilio.press(call, "1")
    assert all("key 1 was pressed" in each.detail for each in await rig.settled())


async def test_a_retraction_hangs_up_on_the_false_alert_and_rings_again(rig, twilio, start):
    await start({ANA: ["hold", "1"]})
    false = await rig.submit(alert())
    call = await in_a_call(twilio)
    await Office(rig, None).do("retract", id=false, reason="A wrong button", confirm=True)
    cut, _ = rig.deliveries()
    assert cut.state == "superseded" and "retracted" in cut.detail
    assert call.status != "in-progress" and "A wrong button" in twilio.arrivals[1].text
