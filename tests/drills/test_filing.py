import email
import json
import time

from gateway.drills.report import Report
from gateway.store import commtests
from tests.drills.exercises.support import scenario, with_players
from tests.drills.support import link_in, with_operators
from tests.rig import until
from tests.samples import alert


async def running_test(rig, **options):
    with_operators(rig, **options)
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    return {mail.address.split("@")[0]: link_in(mail) for mail in rig.smtp.arrivals}


def stored(rig):
    text = rig.query(commtests.latest).report
    return text and Report.from_json(text)


def reports_mailed(rig):
    return [mail for mail in rig.smtp.arrivals if "test report" in mail.subject]


async def test_the_close_stores_and_mails_the_report_and_a_late_reply_joins_it(rig):
    links = await running_test(rig)
    await rig.http.post(links["point"])
    await rig.act("close-commtest")
    await until(lambda: stored(rig))
    assert (stored(rig).verdict, stored(rig).tally.confirmed) == ("fail", 1)
    assert "closed it early" in stored(rig).remarks[0]
    await rig.http.post(links["guard"])
    await until(lambda: stored(rig).tally.late == 1)
    await rig.settled()
    (mail,) = reports_mailed(rig)
    assert mail.address == "watch@example.org"
    assert mail.subject == "TEST - Communication test report: FAIL, 2 of 2 reached"
    parts = [p for p in email.message_from_bytes(mail.raw).walk() if p.get_filename()]
    assert [part.get_content_type() for part in parts] == ["text/html", "text/csv"]
    assert all(b"Coast guard" in part.get_payload(decode=True) for part in parts)

    await rig.stop()
    report = json.loads((await rig.run("commtest", "report", "--format", "json")).out)
    assert [each["outcome"] for each in report["recipients"]] == ["late", "confirmed"]
    assert (await rig.run("commtest", "report", report["id"])).out.startswith("<!doctype html>")
    quarter = (await rig.run("commtest", "list", "--json")).lines[-1]
    assert (quarter["state"], quarter["tests"][0]["result"]) == ("documented", "fail")


async def test_a_fault_in_the_report_does_not_keep_the_test_open(rig, monkeypatch):
    await running_test(rig)
    monkeypatch.setattr("gateway.drills.writer.as_attachments", lambda *_: 1 / 0)
    await rig.act("close-commtest")
    assert rig.query(commtests.latest).closed
    assert "could not be made" in (await until(lambda: rig.alarms("commtest")))[0].message
    monkeypatch.undo()
    await rig.act("clear-alarms")
    await rig.duties.filer.file_reports(time.time())
    assert stored(rig)


async def test_a_real_alert_and_its_whole_event_get_the_same_report(rig):
    await rig.start()
    ids = [await rig.submit(text) for text in (alert(), alert(None, ends="warning"))]
    await rig.settled()
    for who in ("point", "guard"):
        await rig.act("acknowledge", recipient=who, product=ids[0])
    report = json.loads((await rig.run("report", ids[1], "--event", "--format", "json")).out)
    assert [message["id"] for message in report["messages"]] == ids
    assert (report["verdict"], report["deadline"], len(report["criteria"])) == ("pass", None, 3)
    for arguments, complaint in [
        (("report", "nothing"), 'no product "nothing"'),
        (("commtest", "report"), "no communication test"),
    ]:
        ran = await rig.run(*arguments)
        assert (ran.code, ran.out, complaint in ran.err) == (1, "", True)


async def test_the_event_of_an_exercises_product_is_the_exercise(rig):
    await with_players(rig).start()
    await rig.act("start-exercise", scenario=scenario())
    product = (await rig.settled())[0].product
    report = json.loads((await rig.run("report", product, "--event", "--format", "json")).out)
    assert report["title"].startswith("Exercise wave")
