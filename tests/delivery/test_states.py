"""Every change of a delivery's state is stored, logged, counted and alarmed alike."""

import pytest
from structlog.testing import capture_logs

from gateway.contract import Receipt, Refused, State
from tests.rig import until
from tests.samples import alert

pytestmark = pytest.mark.both_stores


async def with_reference(delivery):
    return Receipt(reference=delivery.key)


async def report(rig, adapter, state, nth=0):
    """The far end's later word on the nth message to the warning point."""
    own = [each for each in adapter.attempts if each.address == "point@example.org"]
    context = rig.gateway.dispatcher.adapter("mail").context
    await context.confirm(own[nth].key, state, "the handset is off")


async def test_a_failure_that_is_reported_later_is_like_any_other(rig, scripted):
    adapter = await scripted(with_reference)
    await rig.settled(product=await rig.submit(alert()))
    with capture_logs() as logged:
        await report(rig, adapter, State.FAILED)
        (alarm,) = await until(lambda: rig.alarms("undelivered"))
        await until(lambda: any(line.get("state") == "failed" for line in logged))
    assert "Warning point failed: the handset is off" in alarm.message
    metrics = (await rig.call("GET", "/metrics"))[1]
    assert 'deliveries_total{channel="mail",state="failed"} 1' in metrics


async def test_a_failure_that_can_pass_is_sent_again_twice_at_most(rig, scripted):
    adapter = await scripted(with_reference)
    await rig.settled(product=await rig.submit(alert()))
    for nth in range(3):
        await report(rig, adapter, State.QUEUED, nth)
        await rig.settled()
    assert [entry.state for entry in rig.deliveries(recipient="point@")] == ["failed"] * 3


async def test_it_is_not_sent_again_after_a_later_bulletin(rig, scripted):
    adapter = await scripted(with_reference)
    for text in (alert(), alert(None, ends="warning")):
        await rig.settled(product=await rig.submit(text))
    await report(rig, adapter, State.QUEUED)
    assert [entry.state for entry in rig.deliveries(recipient="point@")] == ["failed", "sent"]


@pytest.mark.parametrize(("dead", "alarmed"), [(2, False), (20, True)])
async def test_losing_a_large_share_of_the_public_is_an_alarm(rig, scripted, dead, alarmed):
    rig.configure(contacts="email\n" + "".join(f"{n}@example.org\n" for n in range(60)))
    rig.path.write_text(rig.path.read_text().replace('.csv"', '.csv"\nprimary = false'))

    async def script(delivery):
        number = int(delivery.address.partition("@")[0])
        if number % 3 == 1 and number < 3 * dead:
            raise Refused("no such mailbox")

    await scripted(script)
    await rig.settled(product=await rig.submit(alert()))
    await rig.gateway.alarms.flush()
    assert bool(rig.alarms("undelivered")) is alarmed
