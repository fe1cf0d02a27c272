"""Escalation in tests and exercises, and how it is shown."""

import time

from gateway.drills.report import as_csv, as_html, commtest_report
from gateway.store import commtests
from tests.admin.console.support import Visitor
from tests.drills.exercises.support import scenario, state_of
from tests.escalation.support import ANA, BEN
from tests.rig import until
from tests.samples import alert


async def test_a_communication_test_takes_the_steps_marked_and_reports_them(desk):
    rig = await desk.start(more='[commtest]\nproducts = ["WEPA40", "WECA41"]\n')
    await rig.act("start-commtest")
    await desk.after(5)
    assert len(desk.texts(ANA)) == len(desk.mails("ben")) == 1
    assert desk.mails("ben")[0].subject.startswith("TEST - ")
    assert desk.mails("ben")[0].text.startswith("TEST\n\nYou get this message as the deputy")
    assert all(message.text.startswith("TEST - ") for message in desk.sms.arrivals)
    visitor = Visitor(rig)
    await visitor.log_in()
    await until(lambda: visitor.sees("mail to Ben (deputy)"))
    assert not desk.calls()

    await rig.duties.tests.follow_up(time.time() + 3700)
    await rig.settled()
    assert "Reminder" in desk.mails("ana")[-1].subject and len(desk.mails("ben")) == 1

    await desk.sms.reply(BEN)
    await until(lambda: desk.states() == ["acknowledged"])
    report = rig.query(commtest_report, rig.query(commtests.latest), time.time())
    assert [(each.name, each.outcome) for each in report.recipients] == [("Ana", "unconfirmed")]
    assert report.criteria[0].measured.startswith("2 of 2 deliveries in time")
    assert "acknowledged by Ben as deputy" in as_html(report).replace("&nbsp;", " ")
    assert "step 2 for Ana" in as_csv(report)

    await rig.act("start-commtest")
    assert desk.states() == ["acknowledged", "running"]
    await rig.act("close-commtest")
    await until(lambda: desk.states() == ["acknowledged", "stopped"])


async def test_an_actual_alert_stops_the_steps_of_a_test(desk):
    rig = await desk.start()
    await rig.submit(alert(test=True))
    await rig.submit(alert(test=True))
    await rig.submit(alert(zones="WAZ001"))
    await desk.after(5)
    assert [each.reason for each in desk.escalations()] == ["an actual alert came"]
    assert not desk.sms.arrivals


async def test_a_route_can_keep_its_steps_for_actual_alerts(desk):
    rig = await desk.start(route='step_statuses = ["actual"]')
    await rig.act("start-commtest")
    assert not desk.escalations()


async def test_the_steps_of_an_exercise_stay_marked_and_stop_with_it(desk):
    rig = await desk.start()
    played = scenario(lists=["focal"], timeline=[{"minutes": 0, "text": alert()}])
    await rig.act("start-exercise", scenario=played)
    await until(lambda: state_of(rig).played and desk.escalations())
    await desk.after(2)
    assert desk.texts(ANA)[0].startswith("EXERCISE - ")
    await rig.act("stop-exercise", exercise="wave")
    await desk.after(5)
    assert desk.states() == ["stopped"] and not desk.mails("ben")


async def test_the_console_and_the_export_show_the_steps_of_an_alert(desk):
    rig = await desk.start()
    product = await rig.submit(alert())
    await desk.after(2)
    visitor = Visitor(rig)
    await visitor.log_in()
    for path in ("/console", f"/console/products/{product}"):
        words = (await visitor.get(path)).words
        assert "sms to Ana" in words and "to come: mail and sms to the deputy" in words
    heading, *_, last = (await visitor.get("/console/log.csv")).text.splitlines()
    assert heading.endswith(",step") and last.endswith(",1")
