"""The alarms about what has not gone out."""

from tests.drills.support import OPERATORS
from tests.rig import until

WATCH = "watch@example.org"


async def start_with_a_notice_just_sent(office):
    (office.rig.folder / "operators.csv").write_text(f"name,email\nWatch desk,{WATCH}\n")
    rig = await office.start("approvals = 1", more=OPERATORS + "alarm_gap_seconds = 3600")
    rig.gateway.alarms.note_crash("a worker", "a fault")
    await until(lambda: office.mails(WATCH))
    return rig


async def test_a_wait_is_announced_at_once_and_its_alarm_cannot_be_cleared(office):
    rig = await start_with_a_notice_just_sent(office)
    product = await office.send(office.threat())
    await until(lambda: "waits for 1 approval" in office.subjects(WATCH)[-1])
    said = await rig.act("clear-alarms")
    assert said == "Alarms cleared: 1. Still open, until you approve or decline: 1"
    assert [alarm.subject for alarm in rig.alarms()] == [product]
    assert not (await rig.call("GET", "/api/status"))[1]["well"]


async def test_a_held_bulletin_is_announced_at_once_and_by_the_home_coast(office):
    rig = await start_with_a_notice_just_sent(office)
    text = office.threat(places="CHILE... ECUADOR... PERU... JAPAN... SAMOA AND FIJI")
    await rig.gateway.intake.take_text(text, "source mailbox", doubt="it is not signed")
    await until(lambda: len(office.mails(WATCH)) == 2)
    assert "NOT SENT: Tsunami Threat: Fiji, waves 1 to 3 m" in office.subjects(WATCH)[1]
    assert not rig.gts.arrivals and "No tsunami alert" in await office.verdict()
