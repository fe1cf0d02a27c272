"""Chooses the faults of a run, and their order."""

import asyncio
import math
import random
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, islice

from benchmarks.faults.faults import Faults, Step
from benchmarks.faults.nodes import Damage, faketime_library
from benchmarks.faults.relay import NO_SUCH_USER, PERMANENT, TEMPORARY
from benchmarks.faults.stage import Stage
from benchmarks.faults.verdict import SILENCE_SECONDS
from gateway.mocks.receiver import Behaviour

_KILLS_PER_ROUND = 70
_BRIEF_SECONDS = 0.5
_LONG_SECONDS = SILENCE_SECONDS + 3


def plan(faults: Faults, stage: Stage, seed: int, kills: int) -> list[Step]:
    """So many plain kills, shuffled with a number of other faults that grows with them."""
    chance = random.Random(seed)
    others: list[Step] = []
    for round_ in range(math.ceil(kills / _KILLS_PER_ROUND)):
        others += _outages(faults, stage, severity=round_ % 3)
    for kills_for_each, variants in _families(faults, stage):
        shuffled = chance.sample(variants, len(variants))
        others += islice(cycle(shuffled), math.ceil(kills / kills_for_each))
    if kills >= _KILLS_PER_ROUND:
        others += _long_faults(faults)
    steps: list[Step] = [faults.kill] * kills
    steps += (partial(faults.with_alarms_cleared, step) for step in others)
    return chance.sample(steps, len(steps))


def _outages(faults: Faults, stage: Stage, severity: int) -> Iterator[Step]:
    """At the worst, a stall outlasts the channels' time-out and an outage the leases."""
    yield partial(faults.upset_receivers, Behaviour.STALL, 1 + 8 * severity)
    for behaviour in (Behaviour.REFUSE, Behaviour.HALF_CLOSE, Behaviour.DROP):
        yield partial(faults.upset_receivers, behaviour, 0.3 * (1 + severity))
    if faketime_library():
        yield faults.step_clock
    if stage.disk.mounted or not stage.postgres:
        yield faults.fill_disk
    if stage.postgres:
        yield from (faults.lose_node, faults.freeze_node, faults.freeze_database)
        yield partial(faults.crash_database, 0.5 + 4 * severity)


def _families(faults: Faults, stage: Stage) -> Iterator[tuple[int, Sequence[Step]]]:
    """Each family of brief faults, after the number of kills for which one of it is drawn."""
    brief = partial(asyncio.sleep, _BRIEF_SECONDS)
    replies = (TEMPORARY, PERMANENT)
    yield 50, [partial(faults.refuse_all, c, r, brief) for c in ("RCPT", "DATA") for r in replies]
    yield 200, [partial(faults.fail_webhooks, brief)]
    yield 100, [partial(faults.throttle, command, brief) for command in ("MAIL", "DATA")]
    yield 100, [partial(faults.refuse_one, [NO_SUCH_USER], brief)]
    yield 70, [partial(faults.break_list, damage, faults.restart) for damage in Damage]
    yield 25, list(_pairs(faults, stage))


def _pairs(faults: Faults, stage: Stage) -> Iterator[Step]:
    """The second fault of a pair strikes while the first lasts."""
    kill = faults.kill_now
    yield partial(faults.refuse_all, "RCPT", PERMANENT, kill)
    yield partial(faults.throttle, "RCPT", kill)
    yield partial(faults.refuse_one, PERMANENT, kill)
    yield partial(faults.break_list, Damage.HALF_SAVED, faults.kill)
    yield partial(faults.fail_webhooks, kill)
    yield partial(faults.stall_relay, kill)
    if stage.postgres:
        crash = partial(faults.crash_database_now, _BRIEF_SECONDS)
        yield partial(faults.stall_relay, crash)
        yield partial(faults.refuse_all, "DATA", TEMPORARY, crash)
    else:
        yield partial(faults.refuse_all, "DATA", TEMPORARY, kill)
        yield partial(faults.break_list, Damage.MISSING, faults.kill)


def _long_faults(faults: Faults) -> Iterator[Step]:
    """These keep primary recipients waiting for longer than `status` may stay well."""
    long = partial(asyncio.sleep, _LONG_SECONDS)
    yield partial(faults.refuse_all, "DATA", TEMPORARY, long)
    yield partial(faults.fail_webhooks, long)
    yield partial(faults.throttle, "RCPT", long, per_second=2)
    yield partial(faults.stall_relay, partial(_kill_midway, faults))
    yield partial(faults.refuse_one, TEMPORARY, long)
    yield partial(faults.refuse_one, PERMANENT, long)


async def _kill_midway(faults: Faults) -> None:
    """The wait that began before the kill must still count after it."""
    await asyncio.sleep(SILENCE_SECONDS / 2 - 0.5)
    await faults.kill_now()
    await asyncio.sleep(_LONG_SECONDS - SILENCE_SECONDS / 2)
