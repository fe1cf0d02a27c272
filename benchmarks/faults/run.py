"""One run: the faults, then a look at all that the receivers and the public were given."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from benchmarks.faults.faults import Faults
from benchmarks.faults.plan import plan
from benchmarks.faults.receivers import Receivers, marked
from benchmarks.faults.stage import Stage, staged
from benchmarks.faults.verdict import (
    SILENCE_SECONDS,
    TAKEOVER_SECONDS,
    Fault,
    Owed,
    Verdict,
    cap_mistakes,
    judge,
    second_connections,
    seconds_well,
    waits,
)

_NEWEST_IN_FEED = 20


@dataclass
class Report:
    bulletins: int
    deliveries: int
    answers: Counter[str]
    faults: list[Fault]
    verdict: Verdict
    seconds: float
    longest_silence: float
    """The most seconds for which `status` was well while one primary recipient waited."""
    cleared: Counter[str]

    def takeovers(self, kind: str) -> list[float]:
        return sorted(f.takeover for f in self.faults if f.takeover and f.kind == kind)

    @property
    def slow_takeovers(self) -> list[float]:
        limits = TAKEOVER_SECONDS.items()
        return [s for kind, limit in limits for s in self.takeovers(kind) if s > limit]

    def lines(self) -> Iterator[str]:
        verdict = self.verdict
        yield f"{self.bulletins:,} bulletins, {self.deliveries:,} deliveries, {self.seconds:.0f} s"
        yield f"answers of intake: {dict(sorted(self.answers.items()))}"
        yield f"{'fault':22}times  with repeats  repeats  most at once  after a later one"
        repeats = Counter(fault for fault, _ in verdict.repeats)
        late = Counter(fault.kind for fault, _ in verdict.late_repeats)
        for kind in sorted({fault.kind for fault in self.faults}):
            each = [repeats[fault] for fault in self.faults if fault.kind == kind]
            yield (
                f"{kind:22}{len(each):5}{sum(map(bool, each)):14}{sum(each):9}"
                f"{max(each):14}{late[kind]:19}"
            )
        by_channel = Counter(f"{copy.channel} ({f.kind})" for f, copy in verdict.late_repeats)
        yield f"repeats after a later one: {dict(by_channel)}"
        pairs = Counter(
            f"{first.kind} + {second.kind}"
            for first, second in pairwise(self.faults)
            if second.began < first.ended
        )
        yield f"two at once: {dict(sorted(pairs.items()))}"
        yield f"refused for good, with an alarm: {sum(len(f.failed) for f in self.faults)}"
        yield f"alarms open after faults: {dict(sorted(self.cleared.items()))}"
        yield f"longest wait while status was well: {self.longest_silence:.1f} s"
        for kind, limit in TAKEOVER_SECONDS.items():
            if times := ", ".join(f"{seconds:.1f}" for seconds in self.takeovers(kind)):
                yield f"seconds to take over ({kind}, at most {limit}): {times}"
        yield f"slow take-overs: {len(self.slow_takeovers)}"
        for name, cases in verdict.failures.items():
            yield f"{name}: {len(cases)}"
            yield from (f"    {case[:2000]}" for case in cases[:5])


async def run(
    receivers: Receivers,
    programs: Path | None,
    *,
    seed: int,
    kills: int,
    deliveries: int,
    keep: Path | None = None,
    progress: Callable[[str], object] = lambda line: None,
) -> Report:
    """On PostgreSQL if given the folder of its `programs`."""
    began = time.monotonic()
    per_bulletin = len(receivers.places) + 2  # the feed and public CAP
    async with staged(receivers, programs, seed, keep) as stage:
        faults, load = Faults(stage, seed), stage.load
        bulletins = math.ceil(deliveries / per_bulletin)
        steps = plan(faults, stage, seed, kills)
        faults.bulletins_each = bulletins / max(1, len(steps))
        gave_up = []
        try:
            for done, step in enumerate(steps, 1):
                before = len(faults.history)
                await step()
                progress(f"{done}/{len(steps)} {' + '.join(map(str, faults.history[before:]))}")
            load.release_up_to(bulletins)
            await faults.recover()
            await stage.monitor.clear_until_well()
        except (AssertionError, TimeoutError) as error:  # what arrived is still worth judging
            gave_up.append(f"the run was cut short: {error!r}, after {faults.history[-1:]}")
        silences = await _silences(stage, faults.history)
        verdict = judge(receivers.places, load.accepted, receivers.copies, faults.history)
        verdict.silences += (
            f"{owed}, for {seconds:.1f} s from {load.accepted_at[owed[2:]]:.3f}"
            for owed, seconds in silences.items()
            if seconds > SILENCE_SECONDS
        )
        verdict.other_mistakes += gave_up + await _unfinished(stage, faults.history)
        verdict.other_mistakes += await _mixed_events(stage)
        verdict.second_connections += second_connections(receivers.gts.knock_outs, faults.history)
        verdict.cap_mistakes += cap_mistakes(load.accepted, receivers.cap)
        verdict.cap_mistakes += cap_mistakes(load.accepted, await _public_cap(stage))
        verdict.lost += await _unpublished(stage)
    verdict.other_mistakes += [crash for node in stage.nodes for crash in node.crashes]
    verdict.other_mistakes += [error for receiver in receivers.all for error in receiver.errors]
    return Report(
        bulletins=sum(load.accepted),
        deliveries=sum(load.accepted) * per_bulletin,
        answers=load.answers,
        faults=faults.history,
        verdict=verdict,
        seconds=time.monotonic() - began,
        longest_silence=max(silences.values(), default=0),
        cleared=stage.monitor.cleared,
    )


async def _silences(stage: Stage, faults: list[Fault]) -> dict[Owed, float]:
    """For how long `status` was well while the last recipient of each bulletin waited.

    If someone is still waiting, the monitor first gets the time to see whether `status` says so.
    """
    receivers, well = stage.receivers, stage.monitor.well
    longest = waits(receivers.places, stage.load.accepted_at, receivers.copies, faults)
    endless = [wait for wait in longest.values() if wait.ended == math.inf]
    deadline = time.monotonic() + 2 * SILENCE_SECONDS
    while time.monotonic() < deadline and any(
        seconds_well(wait, well) <= SILENCE_SECONDS for wait in endless
    ):
        await asyncio.sleep(0.2)
    return {owed: seconds_well(wait, well) for owed, wait in longest.items()}


async def _unfinished(stage: Stage, faults: list[Fault]) -> list[str]:
    """The deliveries that the log does not show as handed over, less those rightly failed."""
    sql = "SELECT channel, state, COUNT(*) FROM deliveries WHERE handed_over IS NULL GROUP BY 1, 2"
    counts = Counter({(channel, state): n for channel, state, n in await stage.rows(sql)})
    counts -= Counter((owed.channel, "failed") for fault in faults for owed in fault.failed)
    return [f"{channel}: {n} {state}" for (channel, state), n in counts.items()]


async def _mixed_events(stage: Stage) -> list[str]:
    """Each life cycle of the load must have been taken as one event, and none of it as old news."""
    sql = "SELECT COUNT(DISTINCT event_id), SUM(outdated) FROM products WHERE notice IS NULL"
    [(events, outdated)] = await stage.rows(sql)
    if events == stage.load.events and not outdated:
        return []
    return [f"{stage.load.events} events were taken as {events}, with {outdated} outdated"]


async def _public_cap(stage: Stage) -> dict[tuple[int, int], bytes]:
    """Fetched from each node in turn."""
    messages = {}
    names = await stage.rows("SELECT identifier FROM cap_messages WHERE channel = 'alerts'")
    for turn, (name,) in enumerate(names):
        if xml := await stage.get(stage.nodes[turn % len(stage.nodes)], f"/cap/{name}.xml"):
            messages[marked(xml.decode())] = xml
    return messages


async def _unpublished(stage: Stage) -> list[str]:
    """Every bulletin of the feed must be served, and every node's feed must show the newest."""
    rows = await stage.rows(
        "SELECT product FROM routings WHERE channel = 'news' AND published > 0 ORDER BY number"
    )
    missing = {(t, n) for t, count in enumerate(stage.load.accepted) for n in range(count)}
    for turn, (name,) in enumerate(rows):
        if text := await stage.get(stage.nodes[turn % len(stage.nodes)], f"/products/{name}.txt"):
            missing.discard(marked(text.decode()))
    lost = [f"news: thread {thread}, bulletin {number}" for thread, number in sorted(missing)]
    for node in stage.nodes:
        feed = (await stage.get(node, "/feeds/news.atom") or b"").decode()
        lost += [f"{node.name}'s feed: {n}" for (n,) in rows[-_NEWEST_IN_FEED:] if n not in feed]
    return lost
