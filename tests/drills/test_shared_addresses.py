import time

from gateway.drills.report import as_html, commtest_report
from gateway.store import commtests
from tests.drills.scenes import Scene
from tests.drills.support import link_in
from tests.rig import until
from tests.samples import alert

CONTACTS = "name,email\nPolice,ops@example.org\nFire,OPS@example.org\nPort,port@example.org\n"
SHARED = {"mail": {"police@example.org": ["Fire", "Police"]}}


def outcomes(report):
    return {recipient.name: recipient.outcome for recipient in report.recipients}


def latest_report(rig):
    return rig.query(lambda tx: commtest_report(tx, commtests.latest(tx), time.time()))


async def started(rig):
    rig.configure(contacts=CONTACTS)
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()


async def test_one_copy_reaches_both_and_its_link_confirms_both(rig):
    await started(rig)
    (mail,) = (mail for mail in rig.smtp.arrivals if mail.address == "ops@example.org")
    assert set(outcomes(latest_report(rig)).values()) == {"unconfirmed"}
    async with rig.http.post(link_in(mail), raise_for_status=True):
        report = latest_report(rig)
    assert outcomes(report) == {"Fire": "confirmed", "Police": "confirmed", "Port": "unconfirmed"}
    assert {path.channel: path.deliveries for path in report.paths}["mail"] == 2
    assert "shares an address with Police" in as_html(report)


async def test_the_operator_can_record_the_seconds_word_on_the_shared_path(rig):
    await started(rig)
    await rig.act("acknowledge", recipient="Fire", channel="mail", failed=True)
    found = outcomes(latest_report(rig))
    assert (found["Fire"], found["Police"]) == ("not reached", "not reached")


async def test_a_generators_test_counts_both(rig):
    rig.configure(contacts=CONTACTS)
    await rig.start()
    await rig.submit(alert(test=True))
    await until(lambda: rig.query(commtests.latest))
    assert "Fire acknowledged" in await rig.act("acknowledge", recipient="Fire")


def test_a_dead_shared_address_reaches_neither(tx):
    scene = Scene(tx, shared_addresses=SHARED)
    scene.send("Police", state="failed", detail="550")
    assert [(r.outcome, r.reason) for r in scene.close().recipients] == 2 * [
        ("not reached", "mail: failed: 550")
    ]


def test_a_reply_that_may_speak_of_another_address_confirms_only_its_sender(tx):
    scene = Scene(tx, shared_addresses=SHARED)
    scene.send("Police")
    scene.send("Police", address="chief@example.org")
    scene.send("Police", "sms")
    for channel in ("mail", "sms", ""):
        scene.reply("Police", channel)
    assert outcomes(scene.close()) == {"Fire": "unconfirmed", "Police": "confirmed"}


def test_a_call_that_names_no_path_confirms_only_the_caller(tx):
    scene = Scene(tx, shared_addresses=SHARED)
    scene.send("Police")
    scene.reply("Police", "", via="operator")
    assert outcomes(scene.close()) == {"Fire": "unconfirmed", "Police": "confirmed"}
