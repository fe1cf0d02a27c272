"""What each path did, for one recipient and for all."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gateway.contract import State
from gateway.drills.report.model import Cell, Nature, Path, PathKind, Reply, Timing
from gateway.drills.terms import Terms
from gateway.store.log import Entry, percentile

REPORTED_FAILED = "reported failed"

_ON_THE_ROLL = "on the roll"
_CARRIED = (State.ACKNOWLEDGED, State.DELIVERED, State.SENT)
_BEST_FIRST = (*_CARRIED, State.SIMULATED, State.QUEUED, State.FAILED, State.EXPIRED)
_POINTS_IN_A_CURVE = 100
_URL = re.compile(r"(?P<scheme>[\w+]+://)(?:[^/?#]*@)?(?P<host>[^/?#]*)")


def nature_of(channel: str, states: Iterable[str], terms: Terms) -> Nature:
    seen = set(states)
    if State.SIMULATED in seen and seen.isdisjoint(_CARRIED):
        return Nature.STUB
    return Nature.MOCK if channel in terms.mock_channels else Nature.REAL


@dataclass(frozen=True, slots=True)
class Traffic:
    """One channel's deliveries to primary recipients."""

    channel: str
    kind: PathKind
    nature: Nature
    entries: list[Entry]

    @classmethod
    def of(cls, channel: str, entries: list[Entry], terms: Terms) -> "Traffic":
        if channel in terms.voice_channels:
            kind = PathKind.VOICE
        elif channel in terms.feed_channels:
            kind = PathKind.FEED
        else:
            kind = PathKind.ADDRESSED if any(e.contact for e in entries) else PathKind.CIRCUIT
        return cls(channel, kind, nature_of(channel, (e.state for e in entries), terms), entries)

    def carried(self, entry: Entry) -> bool:
        on_the_roll = self.kind is PathKind.VOICE and entry.state == State.SENT
        return entry.state in _CARRIED and not on_the_roll

    def cell(self, entries: Sequence[Entry], replies: Sequence[Reply]) -> Cell:
        """Of one recipient's deliveries and what they said of this path, which outweighs those."""
        yes = [reply for reply in replies if not reply.failed]
        no = [reply for reply in replies if reply.failed]
        simulated = all(entry.state == State.SIMULATED for entry in entries)
        nature = Nature.STUB if simulated else self.nature
        works = bool(yes) or (not no and any(map(self.carried, entries)))
        handed = [] if nature is Nature.STUB else self._handed_over(entries)
        return Cell(
            channel=self.channel,
            nature=nature,
            addresses=sorted({printable(entry.address) for entry in entries} - {""}),
            state=State.SIMULATED if nature is Nature.STUB else self._state(entries, yes, no),
            works=works and nature is not Nature.STUB,
            deliveries=len(entries),
            sent=_first(entry.handed_over for entry in handed),
            delivered=_first(entry.confirmed for entry in handed),
            acknowledged=_first(reply.replied for reply in yes),
            received=_first(reply.received for reply in yes),
            slowest_seconds=max(_waits(handed, "handed_over"), default=None),
            fault=self._fault(entries, no),
        )

    def path(self, replies: Sequence[Reply], accepted: Mapping[str, float]) -> Path:
        """`accepted` has the time of receipt of each product."""
        handed, total = self._handed_over(self.entries), len(self.entries)
        first_yes = {r.recipient: r for r in reversed(replies) if not r.failed}.values()
        people = len({e.contact for e in self.entries} - {""} | {r.recipient for r in replies})
        given = [r.received - accepted[r.product] for r in first_yes if r.received]
        addressless = [entry for entry in self.entries if not entry.contact]
        return Path(
            channel=self.channel,
            kind=self.kind,
            nature=self.nature,
            deliveries=total,
            carried=sum(map(self.carried, self.entries)),
            sent=_timing(_waits(handed, "handed_over"), total),
            delivered=_timing(_waits(handed, "confirmed"), total),
            acknowledged=_timing([r.replied - accepted[r.product] for r in first_yes], people),
            received=_timing(given, people),
            shared=self.cell(addressless, []) if addressless else None,
        )

    def _handed_over(self, entries: Sequence[Entry]) -> list[Entry]:
        if self.kind is PathKind.VOICE:
            return []
        return [e for e in entries if e.handed_over and e.state != State.SIMULATED]

    def _state(self, entries: Sequence[Entry], yes: list[Reply], no: list[Reply]) -> str:
        if yes:
            return "late" if all(reply.late for reply in yes) else State.ACKNOWLEDGED
        if no:
            return State.FAILED if no[-1].via == "roll call" else REPORTED_FAILED
        states = {entry.state for entry in entries}
        best = next((state for state in _BEST_FIRST if state in states), State.SUPERSEDED)
        return _ON_THE_ROLL if self.kind is PathKind.VOICE and best is State.SENT else best

    def _fault(self, entries: Sequence[Entry], no: list[Reply]) -> str:
        if no:
            how = "failed at the roll call" if no[-1].via == "roll call" else REPORTED_FAILED
            return f"{how}: {no[-1].note}" if no[-1].note else how
        lost = [e for e in entries if e.state in (State.FAILED, State.EXPIRED, State.QUEUED)]
        if not lost:
            return ""
        last = lost[-1]
        share = f"{len(lost)} of {len(entries)} " if len(lost) < len(entries) else ""
        state = "still queued" if last.state == State.QUEUED else last.state
        tries = f" after {last.attempts} attempts" if last.attempts > 1 else ""
        return f"{share}{state}{tries}" + (f": {last.detail}" if last.detail else "")


def printable(address: str) -> str:
    """A report leaves the centre, and all of a URL but a web server's name may be a secret."""
    if url := _URL.match(address):
        return url["scheme"] + (url["host"] if url["scheme"].lower().startswith("http") else "")
    return address


def _first(times: Iterable[float | None]) -> float | None:
    return min(filter(None, times), default=None)


def _waits(entries: Iterable[Entry], until: str) -> list[float]:
    return [_span(end - e.received) for e in entries if (end := getattr(e, until))]


def _span(seconds: float) -> float:
    """A time of receipt is given to the minute, and so may seem to come before the message."""
    return round(max(0.0, seconds), 4)


def _timing(seconds: list[float], of: int) -> Timing | None:
    if not seconds:
        return None
    ordered, count = sorted(map(_span, seconds)), len(seconds)
    points = min(count, _POINTS_IN_A_CURVE)
    return Timing(
        count=count,
        of=of,
        p50=percentile(ordered, 50),
        p95=percentile(ordered, 95),
        max=ordered[-1],
        curve=[ordered[math.ceil(count * n / points) - 1] for n in range(1, points + 1)],
    )
