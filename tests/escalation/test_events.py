"""Escalation through the twins, updates and end of an event."""

import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from tests.drills.support import link_in
from tests.escalation.support import ANA, BEN, CONTACTS
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import cascadia, spanish_twin, threat

ADVISORIES_TOO = '[operators]\nacknowledge_levels = ["warning", "advisory"]\n'


async def test_twins_and_updates_keep_one_chain_and_its_clock(desk):
    second = '[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\n'
    second += 'steps = [{ after_minutes = 1, channels = ["sms"] }]\n'
    rig = await desk.start(more=second)
    issued = datetime.now(UTC)
    await rig.submit(spanish_twin(issued))
    (first,) = desk.escalations()
    await rig.submit(cascadia(issued))
    await rig.submit(cascadia(issued).replace("Number 1", "Number 2"))
    await desk.after(2)
    (last,) = desk.escalations()
    assert (last.id, last.started) == (first.id, first.started) and len(desk.texts(ANA)) == 1


async def test_a_step_sends_the_newest_bulletin_and_not_one_that_came_late(desk):
    rig = await desk.start()
    now = datetime.now(UTC)
    await rig.submit(alert(issued=now - timedelta(minutes=20)))
    newest = await rig.submit(alert(issued=now))
    await rig.submit(alert(issued=now - timedelta(minutes=10)))
    await desk.after(5)
    assert {entry.product for entry in rig.deliveries() if entry.step} == {newest}


async def test_a_step_after_the_alert_expired_says_that_it_is_not_certain(desk):
    rig = await desk.start()
    await rig.submit(alert())
    await desk.after(180)
    assert desk.mails("ben")[0].subject.startswith("Not certain for Oregon")
    assert desk.texts(ANA)[0].startswith("NOT CERTAIN for Oregon")


async def test_a_queued_step_gives_way_to_an_update_and_an_answer_takes_that_back_too(desk):
    rig = await desk.start()
    await rig.act("pause", channel="sms")
    await rig.submit(alert())
    await rig.settled()
    await desk.at(2)
    update = await rig.submit(alert())
    await until(lambda: rig.deliveries(channel="sms", product=update))
    assert [entry.state for entry in rig.deliveries(channel="sms")] == ["superseded", "queued"]
    await rig.http.post(link_in(desk.mails("ana")[0]))
    assert {entry.state for entry in rig.deliveries(channel="sms")} == {"superseded"}


async def test_a_rise_needs_a_new_answer_and_a_fall_does_not(desk):
    rig = await desk.start(more=ADVISORIES_TOO)
    await rig.submit(alert("advisory"))
    await rig.settled()
    await rig.http.post(old := link_in(desk.mails("ana")[0]))
    await rig.submit(alert("advisory"))
    assert desk.states() == ["acknowledged"]
    await rig.submit(alert("warning", ends="advisory"))
    await rig.http.post(old)
    await desk.after(2)
    assert desk.texts(ANA)[0].startswith("TSUNAMI WARNING")
    await desk.sms.reply(ANA)
    await until(lambda: desk.states() == ["acknowledged"] * 2)
    await rig.submit(alert("advisory", ends="warning"))
    assert desk.states() == ["acknowledged"] * 2
    await rig.submit(alert("warning", ends="advisory"))
    assert desk.states()[-1] == "running"


async def test_a_rise_keeps_the_clock_of_someone_who_never_answered(desk):
    rig = await desk.start(more=ADVISORIES_TOO)
    await rig.submit(alert("advisory"))
    (first,) = desk.escalations()
    await rig.settled()
    await rig.submit(alert("warning", ends="advisory"))
    await rig.http.post(link_in(desk.mails("ana")[0]))  # This answers only the advisory.
    (last,) = desk.escalations()
    assert (last.state, last.level, last.started) == ("running", "warning", first.started)


async def test_only_an_alert_on_their_own_coast_at_a_level_that_asks_starts_it(desk):
    rig = await desk.start()
    for text in (information(), alert("advisory"), alert(zones="WAZ001")):
        await rig.submit(text)
    assert not desk.escalations()


async def test_the_end_for_one_coast_stops_only_that_coasts_steps(desk):
    other = "+18085550104"
    rig = await desk.start(contacts=CONTACTS + f"Dev,dev@example.org,{other},Washington,\n")
    await rig.submit(alert(zones="ORZ021-WAZ001"))
    await rig.submit(alert(None, ends="warning", zones="ORZ021"))
    await desk.after(5)
    assert desk.states() == ["stopped", "running"]
    assert [message.address for message in desk.sms.arrivals] == [other] and not desk.mails("ben")


async def test_whom_a_step_told_hears_of_each_change_and_of_the_end(desk):
    rig = await desk.start()
    await rig.submit(alert())
    await desk.after(5)
    await desk.sms.reply(BEN)
    await until(lambda: desk.states() == ["acknowledged"])
    for text in (alert(), alert("advisory", ends="warning"), alert(None, ends="advisory")):
        await rig.submit(text)
        await desk.after(0)
    await desk.after(10)
    assert [mail.subject for mail in desk.mails("ben")[1:]] == [
        f"Tsunami {word}: Oregon{part}. To you as deputy for Ana"
        for word, part in (
            ("Warning", " (in part)"),
            ("Advisory", " (in part)"),
            ("Cancellation", ""),
        )
    ]
    for number in (ANA, BEN):  # An update that changes nothing is not worth an SMS or a call.
        leads = [text.partition(":")[0] for text in desk.texts(number)]
        assert leads == ["TSUNAMI WARNING", "TSUNAMI ADVISORY", "TSUNAMI CANCELLATION"]


async def test_someone_whom_the_route_tells_of_the_end_is_not_told_twice(desk):
    rig = await desk.start('{ after_minutes = 2, channels = ["mail"] }')
    await rig.submit(alert())
    await desk.after(2)
    await rig.submit(alert(None, ends="warning"))
    await desk.after(3)
    assert len(desk.mails("ana")) == 3


async def test_a_deputy_hears_that_the_operator_has_closed_the_alert(desk):
    rig = await desk.start(intake="max_age_hours = 0")
    event = await rig.submit(alert(issued=datetime.now(UTC) - timedelta(hours=3)))
    await desk.after(5)
    await rig.act("close-alert", event=event)
    await desk.after(6)
    assert desk.states() == ["stopped"] and len(desk.mails("ben")) == 2
    assert desk.mails("ben")[-1].subject.startswith("Tsunami alert closed")


async def test_a_deputy_hears_of_a_rise_even_if_the_step_that_held_it_is_taken_back(desk):
    rig = await desk.start(
        '{ after_minutes = 1, to = "deputy", channels = ["sms"] }', more=ADVISORIES_TOO
    )
    desk.sms.retry_after = 1
    await rig.submit(alert("advisory"))
    await desk.at(1)
    await until(lambda: rig.deliveries(channel="sms")[0].attempts)
    await rig.act("pause", channel="sms")
    desk.sms.retry_after = None
    warning = await rig.submit(alert("warning", ends="advisory"))
    await desk.at(1)
    await rig.act("acknowledge", recipient="Ana", product=warning)
    await desk.at(1)
    await rig.act("resume", channel="sms")
    (message,) = await desk.sms.wait_for(1)
    assert message.text.startswith("TSUNAMI WARNING")


async def test_a_step_has_the_latest_wave_height_and_knows_that_the_first_wave_was_due(desk):
    contacts = CONTACTS.replace("Oregon", "Vanuatu")
    rig, now = await desk.start(contacts=contacts), datetime.now(UTC)
    arrivals = [("PORT VILA", "VANUATU", 3)]
    await rig.submit(threat(now, {"0.3 TO 1 METERS": "VANUATU"}, ago=5, arrivals=arrivals))
    await rig.submit(threat(now, {"1 TO 3 METERS": "VANUATU"}, number=2, arrivals=arrivals))
    await desk.after(5)
    assert "waves 1 to 3 m, first wave was due" in desk.mails("ben")[0].subject
    await rig.submit(threat(now, {}, number=3, final=True))
    await desk.after(6)
    assert desk.states() == ["stopped"] and "Cancellation" in desk.mails("ben")[1].subject


async def test_news_of_one_coast_reminds_a_deputy_of_the_warning_on_another(desk):
    rig = await desk.start(contacts=CONTACTS + "Dev,dev@example.org,+18085550104,Washington,Ben\n")
    await rig.submit(alert(zones="ORZ021-WAZ001"))
    await desk.after(5)
    kept = "".join(alert(zones="WAZ001").replace("NEW", "CON").partition("\nWAZ001")[1:])
    await rig.submit(alert("advisory", ends="warning", zones="ORZ021") + kept)
    await desk.after(6)
    _, text = desk.texts(BEN)
    assert text.startswith("TSUNAMI WARNING: Washington")
    assert "ADVISORY: Oregon" in text and "deputy" in text


async def test_an_end_in_the_spool_is_read_before_the_steps_that_are_overdue(desk, monkeypatch):
    rig = await desk.start()
    await rig.submit(alert())
    await rig.settled()
    await rig.stop()
    (rig.spool / "end.txt").write_text(alert(None, ends="warning"))
    later = SimpleNamespace(time=lambda: time.time() + 360)
    monkeypatch.setattr("gateway.runtime.duties.time", later)
    await rig.start()
    await until(lambda: desk.states() == ["stopped"])
    assert not any(entry.step for entry in rig.deliveries())
