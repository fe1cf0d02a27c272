"""A queue that is longer than the head that memory holds."""

import asyncio
import gc

import pytest

from gateway.contract import Retry
from gateway.delivery.lanes import Job, rank_of
from tests.drills.exercises.support import scenario
from tests.rig import until
from tests.samples import alert, information, parsed

pytestmark = pytest.mark.both_stores

HEAD, PAGE = 10, 4
READERS = [f"reader{number}@example.org" for number in range(90)]
PUBLIC = '[lists.public]\nfile = "public.csv"\nprimary = false\n'
ROUTE = '[[routes]]\nchannels = ["mail"]\nlists = {}\nlevels = {}\n'.format


@pytest.fixture(autouse=True)
def short_head(rig, monkeypatch):
    monkeypatch.setattr("gateway.delivery.sender.HEAD", HEAD)
    monkeypatch.setattr("gateway.delivery.backlog.PAGE", PAGE)
    monkeypatch.setattr("gateway.intake.public.PAGE", 7)
    (rig.folder / "public.csv").write_text("\n".join(["email", *READERS]))
    rig.configure(PUBLIC, routes=ROUTE(["public"], []))


async def queued(rig, *texts):
    """Submit each, and wait until all its deliveries are in the store."""
    for text in texts:
        await rig.submit(text)
        await until(lambda: not rig.query(lambda tx: tx.rows("SELECT 1 FROM fanouts")))


async def held_until(rig, scripted, **options):
    go = asyncio.Event()

    async def script(_):
        await go.wait()

    return await scripted(script, **options), go


def levels_of(adapter, address):
    return [level for to, level in adapter.arrived if to == address]


@pytest.mark.parametrize("restart", [False, True])
async def test_memory_holds_only_the_head_and_everyone_gets_each_once_in_order(rig, restart):
    await rig.start()
    await rig.act("pause", channel="mail")
    await queued(rig, alert(), alert("advisory", ends="warning"), alert(None, ends="advisory"))
    if restart:
        await rig.stop()
        await rig.start()
    await until(lambda: (mail := rig.gateway.dispatcher.channels.get("mail")) and not mail.working)
    gc.collect()
    product = rig.deliveries()[0].product
    in_memory = sum(isinstance(o, Job) and o.product.id == product for o in gc.get_objects())
    assert HEAD <= in_memory <= 2 * (HEAD + 7)
    await rig.act("resume", channel="mail")
    await rig.settled()
    for address in READERS:
        subjects = [
            mail.subject.split()[1] for mail in rig.smtp.arrivals if mail.address == address
        ]
        assert subjects == ["Warning:", "Advisory:", "Cancellation:"]


async def test_a_warning_passes_a_statement_that_fills_the_head(rig, scripted):
    adapter, go = await held_until(rig, scripted)
    await queued(rig, information(), alert())
    public_alert = rank_of(rig.gateway.product_cache.make(parsed(alert()), 0), is_primary=False)
    await until(lambda: not rig.gateway.dispatcher.channels["mail"].sender.has_room(public_alert))
    go.set()
    await rig.settled()
    levels = [level for _, level in adapter.arrived]
    assert levels.count("warning") == levels.count("information") == len(READERS)
    assert levels[: len(READERS)].count("information") <= adapter.concurrency


async def test_an_end_for_a_primary_recipient_follows_their_warning_out_of_the_store(rig, scripted):
    routes = ROUTE(["public"], ["warning"]) + ROUTE(["focal"], ["cancellation"])
    rig.configure(PUBLIC, routes=routes, contacts=f"email\n{READERS[-1]}\n")
    adapter, go = await held_until(rig, scripted)
    await queued(rig, alert(), alert(None, ends="warning"))
    go.set()
    await rig.settled()
    assert levels_of(adapter, READERS[-1]) == ["warning", "cancellation"]
    assert adapter.arrived.index((READERS[-1], "warning")) < len(READERS) / 2
    assert len(adapter.arrived) == 2 * len(READERS)


async def test_a_short_message_gives_way_to_a_newer_one_however_long_the_queue(rig, scripted):
    adapter, go = await held_until(rig, scripted, short=True)
    await queued(rig, alert(), alert(None, ends="warning"))
    go.set()
    await rig.settled()
    assert all(levels_of(adapter, address)[-1] == "cancellation" for address in READERS)
    assert sum(level == "warning" for _, level in adapter.arrived) <= adapter.concurrency


async def test_a_head_of_failing_addresses_does_not_hide_the_rest(rig, scripted):
    bad = set(READERS[: 3 * HEAD])

    async def script(delivery):
        if delivery.address in bad:
            raise Retry("greylisted")

    adapter = await scripted(script)
    await rig.submit(alert())
    await until(lambda: len(adapter.arrived) == len(READERS) - len(bad), 60)


async def test_what_waits_in_the_store_expires_too(rig):
    rig.configure(PUBLIC, routes=ROUTE(["public"], []), mail="expire_minutes = 0.01")
    await rig.start()
    await rig.act("pause", channel="mail")
    await queued(rig, alert())
    assert [entry.state for entry in await rig.settled()] == ["expired"] * len(READERS)


async def test_a_stopped_exercise_is_withdrawn_from_the_store_too(rig):
    await rig.start()
    await rig.act("pause", channel="mail")
    timeline = [{"minutes": 0, "text": alert()}, {"minutes": 60, "text": alert()}]
    wave = scenario(lists=["public"], channels=["mail"], opening=[], timeline=timeline)
    await rig.act("start-exercise", scenario=wave)
    first = (await until(rig.deliveries))[0].product
    await rig.act("stop-exercise", exercise="wave")
    assert {entry.state for entry in await rig.settled(product=first)} == {"superseded"}
