"""Escalation with the real clock: across a kill of the daemon, and on two nodes."""

import asyncio
from collections import Counter

from gateway.store import escalations
from tests.drills.support import link_in
from tests.escalation.support import with_steps
from tests.rig import Rig, until
from tests.samples import alert


async def test_it_reaches_the_deputy_across_a_kill(rig):
    steps = """
    { after_minutes = 0, channels = ["mail"] },
    { after_minutes = 0.05, to = "deputy", channels = ["mail"] },
    """
    with_steps(rig, steps)
    await rig.spawn()
    await rig.submit(alert())
    await until(lambda: [entry.state for entry in rig.deliveries()] == ["sent"] * 2)
    await rig.stop()  # by SIGKILL
    (waiting,) = rig.query(escalations.still_open)
    assert waiting.next_step.to == "deputy"

    await rig.spawn()
    (mail,) = await rig.smtp.wait_for(lambda mail: mail.address == "ben@example.org")
    assert mail.subject == "Tsunami Warning: Oregon (in part). To you as deputy for Ana (no answer)"
    await until(lambda: all(entry.state == "sent" for entry in rig.deliveries()))
    assert (await rig.http.post(link_in(mail))).status == 200
    (answered,) = rig.query(escalations.still_open)
    assert (answered.answered_by, answered.started) == ("Ben", waiting.started)
    assert Counter(m.address[:3] for m in rig.smtp.arrivals) == {"ana": 2, "ben": 1}


async def test_it_runs_once_on_two_nodes_and_an_answer_on_one_stops_both(tmp_path, postgres):
    numbers = range(12)
    contacts = "name,email,deputy\n" + "".join(f"C{n},c{n}@example.org,D{n}\n" for n in numbers)
    deputies = "name,email\n" + "".join(f"D{n},d{n}@example.org\n" for n in numbers)
    steps = """
    { after_minutes = 0.005, channels = ["mail"] },
    { after_minutes = 0.01, to = "deputy", channels = ["mail"] },
    { after_minutes = 30, channels = ["mail"] },
    """
    database = postgres.new_database()
    (tmp_path / "two").mkdir()
    async with Rig(tmp_path, database) as one, Rig(tmp_path / "two", database) as two:
        for node in (one, two):
            with_steps(node, steps, contacts=contacts, deputies=deputies)
            await node.start()
        sql = "SELECT COUNT(node) FROM leases WHERE channel = 'mail' GROUP BY node"
        await until(lambda: one.query(lambda tx: tx.column(sql)) == [6, 6])

        def mails():
            return Counter(mail.address[0] for node in (one, two) for mail in node.smtp.arrivals)

        product = await one.submit(alert())
        await until(lambda: mails()["d"] >= 12)
        await one.settled()
        assert mails() == {"c": 24, "d": 12} and one.smtp.arrivals and two.smtp.arrivals

        # Both nodes take the last step at the same moment, into queues that are paused.
        await one.act("pause", channel="mail")
        await until(lambda: two.gateway.dispatcher.channels["mail"].sender.paused)
        due = one.query(escalations.still_open)[0].started + 1800
        await asyncio.gather(*(node.duties.escalator.advance(due) for node in (one, two)))
        for n in numbers:
            await one.act("acknowledge", recipient=f"D{n}", product=product)
        await one.act("resume", channel="mail")
        await one.settled(product=await two.submit(alert(None, ends="warning")))
        await until(lambda: mails()["d"] >= 24)
        await one.settled()
        assert mails() == {"c": 36, "d": 24}
        assert [entry.state for entry in one.deliveries() if entry.step == 3] == ["superseded"] * 12
