"""The steps, and all that stops them."""

import time

import pytest

from gateway.contract import MailReply
from gateway.store import pruning, recovery
from tests.drills.support import link_in
from tests.escalation.support import ANA, BEN, CHO, CONTACTS, STEPS
from tests.rig import until
from tests.samples import alert


@pytest.mark.both_stores
async def test_each_step_is_taken_once_at_its_time(desk):
    rig = await desk.start(
        STEPS + '{ after_minutes = 9, to = "second deputy", channels = ["mail"] }'
    )
    await rig.submit(alert())
    await desk.after(1.9)
    assert len(desk.mails("ana")) == 1 and not desk.sms.arrivals
    await desk.after(2)
    await desk.after(4.9)
    (text,) = desk.texts(ANA)
    assert text.startswith("TSUNAMI WARNING: Oregon") and not desk.mails("ben")

    await desk.after(5)
    (mail,) = desk.mails("ben")
    assert mail.subject == "Tsunami Warning: Oregon (in part). To you as deputy for Ana (no answer)"
    assert mail.text.startswith("You get this message as the deputy for Ana. It was meant")
    assert "Oregon" in desk.texts(BEN)[0]

    for minutes, alarms in ((7.9, 0), (8, 1)):
        await rig.duties.watchdog.check(time.time() + 60 * minutes)
        assert len(rig.alarms("unacknowledged")) == alarms
    assert [call.contact for call in desk.calls()] == ["Ana"]

    await desk.after(9)
    await desk.after(30)
    assert "suplente de Ana" in desk.mails("cho")[0].subject
    assert [entry.step for entry in rig.deliveries()] == [None, 1, 2, 2, 4]


async def by_link(desk, who, product):
    await desk.rig.http.post(link_in(desk.mails(who)[-1]))


async def by_mail(desk, who, product):
    key = desk.mails(who)[-1].key.strip("<>").partition("@")[0]
    reply = MailReply(
        envelope_ids=[key], address="a@example.org", name="", words="OK", time=time.time()
    )
    await desk.rig.gateway.source_services.returns.take_reply(reply)


async def by_sms(desk, who, product):
    await desk.sms.reply({"ana": ANA, "ben": BEN}[who])


async def by_operator(desk, who, product):
    await desk.rig.act("acknowledge", recipient=who, product=product)


@pytest.mark.parametrize("who", ["ana", "ben"])
@pytest.mark.parametrize("answer", [by_link, by_mail, by_sms, by_operator])
async def test_any_answer_of_contact_or_deputy_stops_it(desk, answer, who):
    rig = await desk.start(
        STEPS + '{ after_minutes = 9, to = "second deputy", channels = ["sms"] }'
    )
    product = await rig.submit(alert())
    await desk.after(5)
    await answer(desk, who, product)
    await until(lambda: desk.states() == ["acknowledged"])
    await desk.after(10)
    assert not desk.texts(CHO) and not desk.calls()


async def test_word_that_it_did_not_arrive_stops_nothing(desk):
    rig = await desk.start()
    product = await rig.submit(alert())
    await rig.settled()
    await rig.act("acknowledge", recipient="Ana", product=product, failed=True)
    await desk.after(2)
    assert desk.texts(ANA)


@pytest.mark.both_stores
async def test_an_answer_takes_back_what_is_queued_and_nobody_is_told_of_the_end_for_it(desk):
    rig = await desk.start()
    await rig.act("pause", channel="sms")
    product = await rig.submit(alert())
    await rig.settled()
    await desk.at(2)
    await by_link(desk, "ana", product)
    await rig.act("resume", channel="sms")
    await rig.submit(alert(None, ends="warning"))
    await desk.after(6)
    (entry,) = rig.deliveries(channel="sms")
    assert (entry.state, entry.detail) == ("superseded", "Ana has acknowledged")
    assert not desk.sms.arrivals and not desk.mails("ben")


async def test_an_answer_takes_back_what_is_being_retried(desk):
    rig = await desk.start()
    desk.sms.retry_after = 1
    product = await rig.submit(alert())
    await rig.settled()
    await desk.at(2)
    await until(lambda: rig.deliveries(channel="sms")[0].attempts)
    await by_link(desk, "ana", product)
    desk.sms.retry_after = None
    await rig.act("test-channel", channel="sms", address=ANA)  # It takes its turn behind any retry.
    await rig.settled()
    assert [text[:4] for text in desk.texts(ANA)] == ["TEST"]
    assert rig.deliveries(channel="sms")[0].state == "superseded"


async def test_a_message_that_was_under_way_when_the_answer_came_is_logged_as_sent(desk):
    rig = await desk.start()
    desk.sms.delay = 0.3
    product = await rig.submit(alert())
    await rig.settled()
    await desk.at(2)
    await until(lambda: desk.sms.connections)
    await by_link(desk, "ana", product)
    await until(lambda: rig.deliveries(channel="sms")[0].state in ("sent", "delivered"))


async def test_a_deputy_of_several_gets_one_message_and_answers_for_all(desk):
    rig = await desk.start(contacts=CONTACTS + "Dev,dev@example.org,+18085550104,Washington,Ben\n")
    product = await rig.submit(alert(zones="ORZ021-WAZ001"))
    await desk.after(5)
    (mail,) = desk.mails("ben")
    assert "Oregon (in part), Washington" in mail.subject and "deputy for Ana, Dev" in mail.subject
    await by_sms(desk, "ben", product)
    await until(lambda: desk.states() == ["acknowledged"] * 2)


async def test_a_deputy_who_answered_for_their_own_coast_has_not_answered_for_another(desk):
    contacts = CONTACTS + f"Ben,ben@example.org,{BEN},Washington,\n"
    rig = await desk.start(contacts=contacts)
    product = await rig.submit(alert(zones="ORZ021-WAZ001"))
    await rig.settled()
    await by_link(desk, "ben", product)
    await desk.after(5)
    assert desk.states() == ["running", "acknowledged"]
    assert desk.mails("ben")[-1].subject.startswith("Tsunami Warning: Oregon")
    await by_link(desk, "ben", product)
    assert desk.states() == ["acknowledged"] * 2


async def test_contacts_who_share_a_mailbox_are_each_tried_and_one_answer_counts_for_both(desk):
    rig = await desk.start(contacts=CONTACTS + "Dev,ana@example.org,+18085550104,Oregon,\n")
    product = await rig.submit(alert())
    await desk.after(2)
    assert len(desk.sms.arrivals) == 2 and len(desk.calls()) == 2
    await by_link(desk, "ana", product)
    assert desk.states() == ["acknowledged"] * 2 and not desk.calls()


async def test_a_step_that_has_nobody_says_why_and_the_next_is_taken(desk):
    rig = await desk.start(contacts="name,email,deputy\nAna,ana@example.org,Ben\n")
    assert (
        'Ana has no "sms" address' in (await until(lambda: rig.alarms("configuration")))[0].message
    )
    await rig.submit(alert())
    await desk.after(5)
    assert desk.escalations()[0].steps[0].note == "Ana has no address for sms"
    assert desk.mails("ben")


async def test_latency_counts_from_the_step_and_a_waiting_step_is_no_delay(desk, monkeypatch):
    monkeypatch.setattr("gateway.delivery.delays._LONGEST_WAIT_SECONDS", 0)
    monkeypatch.setattr("gateway.delivery.delays._LOOK_SECONDS", 0.01)
    rig = await desk.start('{ after_minutes = 0.005, channels = ["sms"] }')
    await rig.act("pause", channel="sms")
    await rig.act("pause", channel="mail")
    await rig.submit(alert())
    (step,) = await until(lambda: rig.deliveries(channel="sms"))
    assert step.received >= rig.deliveries(channel="mail")[0].received + 0.3
    await rig.act("resume", channel="mail")
    await until(lambda: desk.mails("ana") and not rig.alarms("delayed"))


@pytest.mark.both_stores
async def test_it_is_pruned_with_its_product_once_it_is_closed(desk):
    rig = await desk.start()
    first = await rig.submit(alert())
    await desk.after(5)
    await rig.submit(alert(None, ends="warning"))
    await desk.after(6)
    later = time.time() + 86400
    assert first not in rig.query(pruning.old_products, later)
    await desk.after(70)
    for product in rig.query(pruning.old_products, later):
        await rig.gateway.database.write(pruning.delete_batch, product, later)
    for table in ("escalations", "escalation_messages"):
        assert not rig.query(lambda tx, table=table: tx.rows(f"SELECT 1 FROM {table}"))


async def test_a_restored_backup_takes_no_old_steps(desk):
    rig = await desk.start()
    await rig.submit(alert())
    await rig.settled()
    await rig.gateway.database.write(recovery.abandon_unsent, time.time())
    await desk.after(5)
    assert not desk.sms.arrivals and [call.contact for call in desk.calls()] == ["Ana"]
