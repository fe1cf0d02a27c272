import time

import pytest

from gateway.operations.calls import unacknowledged
from tests.drills.support import link_in, with_operators
from tests.rig import until
from tests.samples import alert

pytestmark = pytest.mark.both_stores

PROMISE = "\n\nThe next message will be issued in 30 minutes."


@pytest.fixture
def no_real_clock(monkeypatch):
    monkeypatch.setattr("gateway.runtime.duties.Duties.start", lambda *_: None)


async def after(rig, minutes, kind):
    await rig.duties.watchdog.check(time.time() + 60 * minutes)
    return rig.alarms(kind)


async def test_an_overdue_message_alarms_until_it_comes(rig, no_real_clock):
    await rig.start()
    await rig.submit(alert(extra=PROMISE))
    assert not await after(rig, 29, "overdue")
    assert "is overdue" in (await after(rig, 33, "overdue"))[0].message
    assert await after(rig, 300, "overdue")
    await rig.submit(alert(None, ends="warning"))
    assert not await after(rig, 301, "overdue")


async def test_a_tests_promise_is_not_watched(rig, no_real_clock):
    await rig.start()
    await rig.submit(alert(extra=PROMISE, test=True))
    assert not await after(rig, 33, None)


async def test_who_has_not_acknowledged_a_warning_is_on_the_call_list(rig, no_real_clock):
    contacts = "name,email,phone\nPoint,point@example.org,\nGuard,guard@example.org,555 0143\n"
    rig.configure(contacts=contacts)
    await rig.start()
    product = await rig.submit(alert())
    await rig.http.post(link_in((await rig.smtp.wait_for(lambda m: m.address[0] == "p"))[0]))
    await rig.submit(alert())  # an update, which needs no second acknowledgement
    assert not await after(rig, 9, "unacknowledged")
    assert (await after(rig, 11, "unacknowledged"))[0].message.endswith("Oregon: Guard")
    (call,) = rig.query(
        unacknowledged, rig.query(rig.gateway.alerts.history), rig.gateway.setup, time.time()
    )
    assert (call.contact, call.phone) == ("Guard", "555 0143")

    await rig.act("acknowledge", recipient="guard", product=product)
    assert not await after(rig, 12, "unacknowledged")


async def test_someone_whose_every_path_failed_is_due_at_once(rig, no_real_clock):
    rig.configure(contacts="name,email\nPoint,point@example.org\nGuard,guard@example.org\n")
    rig.smtp.refusals["guard@example.org"] = "550 5.1.1 No such mailbox"
    await rig.start()
    product = await rig.submit(alert())
    await rig.settled()
    assert (await after(rig, 0, "unacknowledged"))[0].message.endswith("Oregon: Guard")
    said = (await rig.run("calls")).out
    assert "every message to them failed: Guard." in said and "commtest ack" in said
    assert f"1 has not acknowledged {product} so far, and will be due" in said
    assert len(await after(rig, 11, "unacknowledged")) == 2  # The other still gets an alarm.


async def test_the_running_daemon_tells_its_operators_whom_to_call(rig):
    with_operators(rig, "acknowledge_minutes = 0.001")
    await rig.start()
    await rig.submit(alert())
    (mail,) = await rig.smtp.wait_for(lambda mail: mail.address == "watch@example.org")
    assert mail.subject.startswith("Gateway alarm: 2 to call")
    assert len((await rig.run("calls", "--json")).lines) == 2
    await rig.submit(alert(None, ends="warning"))
    await until(lambda: not rig.alarms())


async def test_alarms_go_out_together_and_no_oftener_than_the_gap(rig, no_real_clock):
    with_operators(rig)
    await rig.start()
    now = time.time()
    await rig.post("The first text with no heading at all, which must be quarantined.")
    await rig.duties.alarm_notices.send(now)
    for number in range(3):
        await rig.post(f"Another text with no heading at all, which is number {number}.")
    assert await rig.duties.alarm_notices.send(now + 20) == pytest.approx(40)
    for seconds in (61, 200):
        await rig.duties.alarm_notices.send(now + seconds)
    await rig.settled()
    assert [m.subject.split(":")[0] for m in rig.smtp.arrivals] == [
        "Gateway alarm",
        "Gateway alarms (3)",
    ]
    assert b"alarm" not in (await rig.get("/feeds/news.atom")).body
