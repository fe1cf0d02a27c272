"""Pass or fail. In a rehearsal the mock paths are judged, to show what the result would be."""

import math
from collections.abc import Sequence

from gateway.common.times import duration
from gateway.contract import State
from gateway.drills.report.model import (
    Criterion,
    Grade,
    Nature,
    PathKind,
    Recipient,
    RecipientResult,
    Reply,
)
from gateway.drills.report.paths import Traffic
from gateway.drills.terms import Terms


def delivery(
    traffic: Sequence[Traffic], replies: Sequence[Reply], terms: Terms, rehearsal: bool
) -> Criterion:
    counted = (Nature.REAL, Nature.MOCK) if rehearsal else (Nature.REAL,)
    timed = [p for p in traffic if p.nature in counted and p.kind is not PathKind.VOICE]
    due = [
        (entry, path.carried(entry))
        for path in timed
        for entry in path.entries
        if entry.state not in (State.SUPERSEDED, State.SIMULATED) and not entry.step
    ]
    waits = [e.handed_over - e.received for e, carried in due if carried and e.handed_over]
    in_time = sum(wait <= terms.delivery_seconds for wait in waits)
    # A circuit's delivery stays `sent` when one of its listeners says that nothing came.
    circuits = {path.channel for path in timed if path.kind is PathKind.CIRCUIT}
    denied = {(r.recipient, r.channel) for r in replies if r.failed and r.channel in circuits}
    facts = [f"{in_time:,} of {len(due):,} deliveries in time"]
    if lost := len(due) - len(waits):
        facts.append(f"{lost:,} failed or not sent")
    if denied:
        facts.append(f"{len(denied):,} reported failed on a circuit")
    if waits:
        facts.append(f"slowest {duration(max(waits))}")
    untimed = (
        entry
        for path in traffic
        for entry in path.entries
        if path.nature in counted and (path.kind is PathKind.VOICE or entry.step)
    )
    if missed := sum(entry.state in (State.FAILED, State.EXPIRED) for entry in untimed):
        facts.append(f"calls and steps are not judged here, and {missed:,} of them failed")
    by_voice_alone = not due and any(path.nature in counted for path in traffic if path.entries)
    return _criterion(
        "Every path carries it in time",
        f"sent within {terms.delivery_seconds:g} s",
        "; ".join(facts),
        by_voice_alone or (0 < in_time == len(due) and not denied),
    )


def reach(recipients: Sequence[Recipient], rehearsal: bool) -> Criterion:
    reached = sum(r.seen(rehearsal) is not RecipientResult.NOT_REACHED for r in recipients)
    return _criterion(
        "Every primary recipient is reached",
        "all, on at least one path",
        f"{reached:,} of {len(recipients):,}",
        0 < reached == len(recipients),
    )


def confirmation(
    recipients: Sequence[Recipient], terms: Terms, rehearsal: bool, *, has_deadline: bool
) -> Criterion:
    outcomes = [recipient.seen(rehearsal) for recipient in recipients if recipient.asked]
    confirmed, late = (
        outcomes.count(RecipientResult.CONFIRMED),
        outcomes.count(RecipientResult.LATE),
    )
    # Rounded down, so that a failure never shows the figure that would have passed.
    percent = math.floor(1000 * confirmed / len(outcomes)) / 10
    return _criterion(
        "Primary recipients confirm",
        f"at least {terms.confirmed_percent:g}%" + (" by the deadline" if has_deadline else ""),
        f"{confirmed:,} of {len(outcomes):,} ({percent:g}%)"
        + (f"; {late:,} late, not counted" if late else ""),
        100 * confirmed >= terms.confirmed_percent * len(outcomes),
    )


def undecided(criterion: Criterion) -> Criterion:
    return criterion.model_copy(update={"result": Grade.OPEN})


def verdict(criteria: Sequence[Criterion], rehearsal: bool) -> Grade:
    results = {criterion.result for criterion in criteria}
    if rehearsal:
        return Grade.OPEN if results == {Grade.OPEN} else Grade.REHEARSAL
    return next(v for v in (Grade.FAIL, Grade.OPEN, Grade.PASS) if v in results)


def _criterion(name: str, limit: str, measured: str, met: bool) -> Criterion:
    result = Grade.PASS if met else Grade.FAIL
    return Criterion(name=name, limit=limit, measured=measured, result=result)
