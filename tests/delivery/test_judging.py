"""Whose fault a failure is, judged by what gets through and never by its words."""

import asyncio
import time
from collections import Counter

import pytest

from gateway.contract import Declined, Receipt, Refused, Retry, State, Unreachable
from tests.rig import until
from tests.samples import alert

FAILURES = [Refused("no"), Declined("no"), Retry("no"), Unreachable("no"), KeyError("no")]


def desks(count, name="desk"):
    return [f"{name}{n}@example.org" for n in range(count)]


def listing(addresses):
    return "email\n" + "\n".join(addresses)


async def is_well(rig):
    return (await rig.call("GET", "/api/status"))[1]["well"]


@pytest.mark.parametrize("failure", FAILURES, ids=lambda failure: type(failure).__name__)
async def test_when_all_are_turned_away_nobody_fails_and_the_channel_is_down(
    rig, scripted, failure
):
    rig.configure(contacts=listing(desks(20)))
    trouble = [failure]

    async def script(_):
        if trouble:
            raise failure

    adapter = await scripted(script)
    await rig.submit(alert())
    await until(lambda: rig.alarms("channel-down"))
    assert {entry.state for entry in rig.deliveries(channel="mail")} == {"queued"}
    assert not await is_well(rig)
    probed = [delivery.address for delivery in adapter.attempts[-4:]]
    assert len(set(probed)) > 2
    trouble.clear()
    assert {entry.state for entry in await rig.settled(channel="mail")} == {"sent"}
    await until(lambda: not rig.alarms("channel-down") and not rig.alarms("delayed"))


@pytest.mark.parametrize(("count", "refusals"), [(2, 6), *((20, n) for n in range(5, 9))])
async def test_the_last_refusal_before_a_far_end_is_mended_is_not_final(
    rig, scripted, count, refusals
):
    rig.configure(contacts=listing(desks(count)))
    left = [Refused("no such mailbox")] * refusals

    async def script(_):
        if left:
            raise left.pop()

    await scripted(script, own={"concurrency": 1})
    await rig.submit(alert())
    assert {entry.state for entry in await rig.settled(channel="mail")} == {"sent"}


@pytest.mark.parametrize("count", [1, 2, 20])
@pytest.mark.parametrize("failure", [Declined("no"), Retry("no")], ids=["declined", "retry"])
async def test_the_standby_is_tried_when_nothing_gets_through(rig, scripted, failure, count):
    rig.configure(contacts=listing(desks(count)))
    switched = []

    async def script(_):
        if not switched:
            raise failure

    await scripted(script, own={"fall_back": lambda _, reason: not switched.append(reason)})
    await rig.submit(alert())
    assert {entry.state for entry in await rig.settled(channel="mail")} == {"sent"}
    assert switched == ["no"]


@pytest.mark.parametrize("concurrency", [1, 8])
@pytest.mark.parametrize("bad", [{0}, {29}, set(range(8)), set(range(22, 30))], ids=min)
async def test_dead_addresses_fail_alone_wherever_they_stand(rig, scripted, bad, concurrency):
    addresses = desks(30)
    rig.configure(contacts=listing(addresses))

    async def script(delivery):
        await asyncio.sleep(0)
        if addresses.index(delivery.address) in bad:
            raise Refused("no such mailbox")

    await scripted(script, own={"concurrency": concurrency})
    await rig.submit(alert())
    states = [entry.state for entry in await rig.settled(channel="mail")]
    assert states == ["failed" if n in bad else "sent" for n in range(30)]
    await until(lambda: not rig.alarms("channel-down"))


@pytest.mark.parametrize("failure", [Retry("no"), Unreachable("no")], ids=["retry", "unreachable"])
async def test_addresses_that_keep_failing_hold_up_nobody_and_are_not_silent(
    rig, scripted, failure
):
    addresses = desks(20)
    rig.configure(contacts=listing(addresses))

    async def script(delivery):
        if delivery.address in addresses[:4]:
            raise failure

    adapter = await scripted(script, own={"concurrency": 1})
    for text in (alert(), alert(None, ends="warning")):
        await rig.submit(text)
    await until(lambda: len(adapter.arrived) == 32)
    assert Counter(address for address, _ in adapter.arrived) == dict.fromkeys(addresses[4:], 2)
    assert (
        "desk0@example.org on mail: no" in (await until(lambda: rig.alarms("delayed")))[0].message
    )
    assert not rig.alarms("channel-down")


async def test_the_alarm_of_a_delay_says_when_the_channel_is_paused(rig):
    await rig.start()
    await rig.act("pause", channel="mail")
    await rig.submit(alert())
    assert "the channel is paused" in (await until(lambda: rig.alarms("delayed")))[0].message


async def test_an_attempt_that_hangs_is_an_alarm_long_before_it_times_out(rig, scripted):
    await scripted(lambda _: asyncio.Event().wait(), timeout_seconds=600)
    await rig.submit(alert())
    assert "no answer yet" in (await until(lambda: rig.alarms("delayed")))[0].message
    assert not await is_well(rig)


@pytest.mark.parametrize("failure", [Retry("later"), Declined("quota")], ids=["retry", "declined"])
@pytest.mark.parametrize("burst", [True, False], ids=["by the second", "evenly"])
async def test_a_far_end_that_throttles_serves_primary_recipients_first(
    rig, scripted, burst, failure
):
    (rig.folder / "public.csv").write_text(listing(desks(300, "reader")))
    rig.configure(
        '[lists.public]\nfile = "public.csv"\nprimary = false',
        routes='[[routes]]\nchannels = ["mail"]\nlists = ["focal", "public"]\n',
        contacts=listing(desks(100)),
    )
    rate, taken, start = 40, Counter(), time.monotonic()

    async def script(_):
        await asyncio.sleep(0.005)
        slot = int((time.monotonic() - start) * (1 if burst else rate / 2))
        if taken[slot] >= (rate if burst else 2):
            raise failure
        taken[slot] += 1

    adapter = await scripted(script, own={"concurrency": 32})
    await rig.submit(alert())
    await until(lambda: not rig.deliveries(recipient="desk", state=State.QUEUED), 60)
    assert not rig.deliveries(state=State.FAILED)
    order = [address[:4] for address, _ in adapter.arrived]
    last_primary = len(order) - order[::-1].index("desk")
    assert order[:last_primary].count("read") < 20


async def test_a_ceiling_spaces_attempts_and_keeps_the_order_of_urgency(rig, scripted):
    rig.configure(contacts=listing(desks(20)))

    async def script(_):
        return None

    adapter = await scripted(script, per_second=20, own={"concurrency": 32})
    await rig.submit(alert(test=True))
    await rig.submit(alert())
    entries = await rig.settled(channel="mail")
    assert adapter.attempts[-1].product.label == "TEST"
    times = sorted(entry.first_attempt for entry in entries)
    assert times[-1] - times[0] >= 39 / 20 - 0.1  # A slow machine only lengthens it.


async def test_a_far_end_that_is_down_holds_up_no_other(rig, scripted):
    addresses = [f"{n}@{host}.example.org" for host in ("dead", "well") for n in range(30)]
    rig.configure(contacts=listing(addresses))

    async def script(delivery):
        if "dead" in delivery.address:
            raise Retry("HTTP 500")

    by_host = {"destination": lambda _, address: address.partition("@")[2]}
    adapter = await scripted(script, own=by_host)
    await rig.submit(alert())
    (alarm,) = await until(lambda: rig.alarms("channel-down"))
    assert alarm.message == "channel mail is down for dead.example.org: HTTP 500"
    await rig.submit(alert(None, ends="warning"))
    await until(lambda: len(adapter.arrived) == 60)
    assert rig.alarms("channel-down")


async def test_the_refusal_of_a_batch_is_final_only_for_whoever_is_refused_alone(rig, scripted):
    addresses = desks(30)
    rig.configure(contacts=listing(addresses))

    async def send_batch(_, deliveries):
        if any(delivery.address == addresses[3] for delivery in deliveries):
            raise Declined("no")
        return [Receipt()] * len(deliveries)

    await scripted(None, own={"batch_size": 10, "send_batch": send_batch})
    await rig.submit(alert())
    await until(lambda: len(rig.deliveries(channel="mail", state=State.SENT)) == 29)


async def test_many_addresses_that_are_put_off_do_not_starve_the_others(rig, scripted):
    addresses = desks(100)
    rig.configure(contacts=listing(addresses))

    async def script(delivery):
        if addresses.index(delivery.address) % 10 < 7:
            raise Retry("greylisted")

    adapter = await scripted(script)
    await rig.submit(alert())
    await until(lambda: len(adapter.arrived) == 30)
    assert len(adapter.attempts) < 400


async def test_the_alarm_names_all_whom_a_product_did_not_reach(rig, scripted):
    rig.configure(contacts=listing(desks(8)))

    async def script(delivery):
        if delivery.address < "desk3":
            raise Refused("no such mailbox")

    await scripted(script)
    await rig.settled(product=await rig.submit(alert()))
    await rig.gateway.alarms.flush()
    assert all(address in rig.alarms("undelivered")[0].message for address in desks(3))


async def test_nobody_fails_for_good_when_the_far_end_recovers_just_before_the_probe(rig, scripted):
    rig.configure(contacts=listing(desks(6)))
    refusals = iter(range(3))

    async def script(_):
        if next(refusals, None) is not None:
            raise Declined("550 Rejected by policy")

    await scripted(script, own={"concurrency": 1})
    await rig.submit(alert())
    assert [entry.state for entry in await rig.settled(channel="mail")] == ["sent"] * 6
