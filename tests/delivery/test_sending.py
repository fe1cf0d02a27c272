"""The core's promises, shown with an adapter whose every answer the test decides."""

import asyncio

import pytest

from gateway.contract import Refused, Retry, Unreachable
from tests.rig import until
from tests.samples import alert, information

pytestmark = pytest.mark.both_stores


def failing(error, times, address="point@example.org"):
    left = iter(range(times))

    async def script(delivery):
        if delivery.address == address and next(left, None) is not None:
            raise error

    return script


@pytest.mark.parametrize("error", [Retry("busy"), Unreachable("down"), KeyError("a bug")])
async def test_a_cancellation_never_overtakes_a_warning_that_is_being_retried(rig, scripted, error):
    adapter = await scripted(failing(error, 2))
    await rig.submit(alert())
    await rig.submit(alert(None, ends="warning"))
    await rig.settled()
    levels = [level for address, level in adapter.arrived if address == "point@example.org"]
    assert levels == ["warning", "cancellation"]
    keys = [d.key for d in adapter.attempts if d.address == "point@example.org"]
    assert keys[0] == keys[1] == keys[2] != keys[3]


async def test_a_refusal_is_final_and_alarms(rig, scripted):
    await scripted(failing(Refused("550 no such user"), 1))
    await rig.submit(alert())
    states = {e.address: (e.state, e.attempts, e.detail) for e in await rig.settled(channel="mail")}
    assert states["point@example.org"] == ("failed", 1, "550 no such user")
    assert states["guard@example.org"][0] == "sent"
    assert "Warning point" in (await until(lambda: rig.alarms("undelivered")))[0].message


async def test_a_hung_address_delays_neither_its_channel_nor_others(rig, scripted):
    async def script(delivery):
        if delivery.address == "point@example.org":
            await asyncio.Event().wait()

    adapter = await scripted(script, timeout_seconds=600)
    for text in (alert(), alert(None, ends="warning")):
        await rig.submit(text)
    await rig.gts.wait_for(2)
    await until(lambda: len(adapter.arrived) == 2)
    assert {address for address, _ in adapter.arrived} == {"guard@example.org"}


async def test_an_attempt_that_hangs_is_cut_short_and_expires_with_the_reason(rig, scripted):
    await scripted(lambda _: asyncio.Event().wait(), timeout_seconds=0.05, expire_minutes=0.03)
    await rig.submit(alert())
    for entry in await rig.settled(channel="mail"):
        assert (entry.state, entry.detail) == ("expired", "no answer in 0.05 s")
        assert entry.handed_over is None


async def test_a_channel_that_is_down_alarms_until_it_recovers(rig, scripted):
    down = True

    async def script(_):
        if down:
            raise Unreachable("connection refused")

    await scripted(script)
    await rig.submit(alert())
    assert "connection refused" in (await until(lambda: rig.alarms("channel-down")))[0].message
    assert 'channel_up{channel="mail"} 0' in (await rig.call("GET", "/metrics"))[1]
    down = False
    assert {entry.state for entry in await rig.settled(channel="mail")} == {"sent"}
    await until(lambda: not rig.alarms("channel-down"))


async def test_a_queued_short_message_gives_way_only_to_news_of_its_event(rig, scripted):
    adapter = await scripted(failing(None, 0), short=True)
    await rig.act("pause", channel="mail")
    await until(lambda: rig.gateway.dispatcher.channels["mail"].sender.paused)
    for text in (alert("watch"), information(), information(), alert("warning", ends="watch")):
        await rig.submit(text)
    await rig.act("resume", channel="mail")
    states = [entry.state for entry in await rig.settled(recipient="point@")]
    assert states == ["superseded", "sent", "sent", "sent"]
    assert adapter.arrived[0][1] == "warning"


async def test_deliveries_that_waited_too_long_while_the_daemon_was_down_expire(rig):
    rig.smtp.behaviour = "refuse"
    await rig.start()
    await rig.submit(alert())
    await rig.stop()
    rig.smtp.behaviour = "accept"
    rig.configure(mail="expire_minutes = 0.0001")
    await rig.start()
    assert {entry.state for entry in await rig.settled(channel="mail")} == {"expired"}
    assert not rig.smtp.arrivals


async def test_a_relay_that_never_greets_slows_nothing_else(rig):
    rig.smtp.behaviour = "stall"
    await rig.start()
    await rig.submit(alert())
    for channel in ("gts", "news", "alerts"):
        await rig.settled(channel=channel)
    assert {entry.state for entry in rig.deliveries(channel="mail")} == {"queued"}
