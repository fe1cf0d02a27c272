import time

import pytest

from gateway.common.times import moment
from gateway.drills.terms import Terms
from gateway.store import acknowledgements, commtests
from tests.drills.support import link_in
from tests.rig import until
from tests.samples import alert

pytestmark = pytest.mark.both_stores

CONTACTS = """\
name,email,gts,areas,levels
Warning point,point@example.org,RJTD,,
Coast guard,guard@example.org,,Hawaii,warning
"""


async def started(rig, more=""):
    """A running test, and each recipient's mail."""
    rig.configure(more, contacts=CONTACTS)
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    await rig.gts.wait_for(1)  # a socket write is `sent` before the far end has read it
    return rig.query(commtests.latest), {m.address.split("@")[0]: m for m in rig.smtp.arrivals}


def said(rig, test):
    found = rig.query(acknowledgements.of_product, test.id)
    return {(word.contact, word.channel): word for word in found}


@pytest.mark.parametrize("product", ["WEPA40", "WEPA41"])
async def test_a_test_takes_every_path_to_everyone_labelled(rig, product):
    _, mails = await started(rig, f'[commtest]\nproducts = ["{product}"]')
    assert [mail.subject[:4] for mail in mails.values()] == ["TEST", "TEST"]
    assert "TEST..." in rig.gts.arrivals[0].text
    assert b"<cap:status>Test<" in (await rig.get("/feeds/alerts.atom")).body
    assert not rig.alarms()


async def test_opening_a_link_confirms_nothing_and_pressing_its_button_does(rig):
    test, mails = await started(rig)
    link = link_in(mails["point"])
    assert b"<button" in (await rig.get(link)).body
    assert (await rig.http.post(link[:-1] + "x")).status == 404
    assert not said(rig, test)

    now = f"{moment(time.time()):%H:%M}"
    late = f"{moment(time.time() + 7200):%H:%M}"
    assert (await rig.http.post(link, data={"time-mail": late})).status == 400
    assert (await rig.http.post(link, data={"time-mail": now, "failed-gts": "on"})).status == 200
    words = said(rig, test)
    assert f"{moment(words['Warning point', 'mail'].received):%H:%M}" == now
    assert words["Warning point", "gts"].failed
    states = {entry.address: entry.state for entry in rig.deliveries(product=test.id)}
    assert (states["point@example.org"], states["guard@example.org"]) == ("acknowledged", "sent")


@pytest.mark.parametrize("order", ["{0} {1} {2}", "{0} {2} {1}"])
async def test_a_gts_receipt_acknowledges_and_goes_no_further(rig, order):
    test, _ = await started(rig)
    heading = rig.gts.arrivals[0].subject.split()
    await rig.submit(f"BMBB01 ZZZZ {heading[2]}\nRJTD\nQSL {order.format(*heading)} {heading[2]}\n")
    word = said(rig, test)["Warning point", "gts"]
    assert (word.via, f"{moment(word.received):%d%H%M}") == ("QSL", heading[2])
    assert (len(rig.deliveries()), rig.alarms()) == (5, [])


async def test_only_a_plain_yes_in_a_reply_acknowledges(rig):
    test, _ = await started(rig)
    context = rig.gateway.dispatcher.adapter("mail").context
    await context.reply("point@example.org", "ok, thanks")
    await context.reply("guard@example.org", "I am driving and will answer later")
    assert list(said(rig, test)) == [("Warning point", "mail")]
    assert "I am driving" in rig.alarms("reply")[0].message


async def test_the_operator_records_a_call(rig):
    test, _ = await started(rig)
    assert "Coast guard acknowledged" in (await rig.run("commtest", "ack", "coast")).out
    await rig.act("acknowledge", recipient="point@example.org", channel="gts", failed=True)
    assert {key: word.failed for key, word in said(rig, test).items()} == {
        ("Coast guard", ""): False,
        ("Warning point", "gts"): True,
    }
    status, answer = await rig.call("POST", "/api/actions/acknowledge", json={"recipient": "navy"})
    assert (status, "not a primary recipient" in answer["error"]) == (400, True)


async def test_the_silent_get_one_reminder_and_the_test_closes_at_its_deadline(rig):
    test, mails = await started(rig)
    await rig.http.post(link_in(mails["point"]))
    for minutes in (59, 61, 62, 200):
        await rig.gateway.tests.follow_up(test.started + 60 * minutes)
    await rig.settled()
    (reminder,) = rig.smtp.arrivals[2:]
    assert (reminder.address, reminder.subject[:15]) == ("guard@example.org", "TEST - Reminder")
    assert rig.query(commtests.latest).closed is None

    await rig.gateway.tests.follow_up(test.deadline)
    assert rig.query(commtests.latest).closed == test.deadline
    await rig.http.post(link_in(reminder))
    assert ("Coast guard", "") in said(rig, test)


async def test_a_generators_test_and_its_twin_become_one_communication_test(rig):
    await rig.start()
    ids = [await rig.submit(alert(test=True, wmo_id=wmo_id)) for wmo_id in ("WEPA41", "WEHW40")]
    await until(lambda: rig.query(commtests.of_product, ids[1]))
    (test,) = rig.query(commtests.every)
    assert (test.id, test.origin) == (ids[0], "generator")


async def test_no_test_starts_while_an_actual_alert_is_in_force(rig):
    await rig.start()
    await rig.submit(alert())
    status, answer = await rig.call("POST", "/api/actions/start-commtest")
    assert (status, "Tsunami Warning: Oregon" in answer["error"]) == (400, True)
    assert len(rig.query(commtests.postponements)) == 1
    await rig.submit(alert(None, ends="warning"))
    assert "Started" in await rig.act("start-commtest")


async def test_one_answer_covers_the_paths_of_all_a_tests_products(rig):
    route = '[[routes]]\nstatuses = ["test"]\nproducts = ["{}"]\nchannels = ["{}"]\n'
    lists = 'lists = ["focal"]\n'
    rig.configure(routes=route.format("WEPA40", "mail") + lists + route.format("WEHW40", "gts"))
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    await rig.act("acknowledge", recipient="point", channel="gts")
    (carried,) = rig.deliveries(channel="gts")
    (word,) = rig.query(acknowledgements.of_product, carried.product)
    assert (word.contact, word.channel) == ("Warning point", "gts")


async def test_a_generators_test_expects_those_who_have_no_path_at_all(rig):
    rig.configure(contacts="name,email,sms\nPort,port@example.org,\nIsland,,+18085550123\n")
    await rig.start()
    await rig.submit(alert(test=True))
    test = await until(lambda: rig.query(commtests.latest))
    assert Terms.from_json(test.terms).recipients == ["Port", "Island"]


async def test_a_warning_too_damaged_for_cap_also_puts_a_test_off(rig):
    await rig.start()
    await rig.submit(alert(zones="ORZO21-022"))
    assert (await rig.call("POST", "/api/actions/start-commtest"))[0] == 400
