"""Compares what arrived with what was accepted. No clock, disk or network."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lxml import etree

from benchmarks.faults.receivers import Copy

SILENCE_SECONDS = 10
"""How long `status` may be well while a primary recipient waits."""
TAKEOVER_SECONDS = {"kill": 3, "frozen node": 10}
_IN_FLIGHT_SECONDS = 3  # from an arrival to its record in the store, on a busy machine
_CAP_TYPES = ("Alert", "Update", "Cancel")


class Span(NamedTuple):
    began: float
    ended: float


class Owed(NamedTuple):
    """One bulletin for one address."""

    channel: str
    address: str
    thread: int
    number: int

    def __str__(self) -> str:
        return f"{self.channel} {self.address}: thread {self.thread}, bulletin {self.number}"


@dataclass(eq=False)
class Fault:
    kind: str
    node: str
    began: float
    ended: float = math.inf
    thawed: float | None = None
    takeover: float | None = None
    interrupts: bool = True
    """It can leave a sender unsure of what arrived. No other fault excuses a repeat."""
    detail: str = ""
    failed: set[Owed] = field(default_factory=set)
    """What it refused for good, and the gateway logged as failed with an alarm."""

    def __str__(self) -> str:
        about = " ".join(filter(None, [self.kind, self.node, self.detail]))
        return f"{about} at {self.began:.3f} for {self.ended - self.began:.1f} s"


@dataclass
class Verdict:
    lost: list[str] = field(default_factory=list)
    out_of_order: list[str] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)
    """Repeats of what was not in flight at any fault."""
    changed_keys: list[str] = field(default_factory=list)
    silences: list[str] = field(default_factory=list)
    second_connections: list[str] = field(default_factory=list)
    cap_mistakes: list[str] = field(default_factory=list)
    other_mistakes: list[str] = field(default_factory=list)
    repeats: list[tuple[Fault, Copy]] = field(default_factory=list)
    late_repeats: list[tuple[Fault, Copy]] = field(default_factory=list)
    """Those of the repeats that came after a later bulletin of their thread."""

    @property
    def failures(self) -> dict[str, list[str]]:
        return {
            "lost": self.lost,
            "out of order": self.out_of_order,
            "repeated, and not in flight": self.unexplained,
            "repeated with another key": self.changed_keys,
            "unserved while status was well": self.silences,
            "two GTS connections at once": self.second_connections,
            "CAP mistakes": self.cap_mistakes,
            "crashes and other mistakes": self.other_mistakes,
        }


def judge(
    places: Sequence[tuple[str, str]],
    accepted: Sequence[int],
    copies: Sequence[Copy],
    faults: Sequence[Fault],
) -> Verdict:
    """`accepted` gives the number of bulletins in each thread."""
    verdict = Verdict()
    lanes: defaultdict[tuple[str, str, int], list[Copy]] = defaultdict(list)
    for copy in copies:
        lanes[copy[:3]].append(copy)
    failed = {owed for fault in faults for owed in fault.failed}
    for channel, address in places:
        for thread, count in enumerate(accepted):
            lane = lanes[channel, address, thread]
            absent = sorted(set(range(count)) - {copy.number for copy in lane})
            missing = (Owed(channel, address, thread, number) for number in absent)
            verdict.lost += (str(owed) for owed in missing if owed not in failed)
            _judge_lane(lane, faults, verdict)
    return verdict


def _judge_lane(lane: list[Copy], faults: Sequence[Fault], verdict: Verdict) -> None:
    seen: dict[int, Copy] = {}
    newest = -1
    for copy in lane:
        late = copy.number < newest
        if earlier := seen.get(copy.number):
            _judge_repeat(earlier, copy, late, faults, verdict)
        elif late:
            verdict.out_of_order.append(f"{copy} came after bulletin {newest}")
        seen[copy.number], newest = copy, max(newest, copy.number)


def _judge_repeat(
    earlier: Copy, copy: Copy, late: bool, faults: Sequence[Fault], verdict: Verdict
) -> None:
    # A circuit has no key, and a new owner gives a repeat the next sequence number.
    if copy.key != earlier.key and copy.channel != "gts":
        verdict.changed_keys.append(f"{copy} had the key {earlier.key}")
    causes = [fault for fault in faults if _may_cause(fault, earlier, copy, late)]
    if not causes:
        verdict.unexplained.append(f"{copy} repeats {earlier}")
        return
    cause = min(causes, key=lambda fault: (fault.ended < earlier.time, fault.began))
    verdict.repeats.append((cause, copy))
    if late:
        verdict.late_repeats.append((cause, copy))


def _may_cause(fault: Fault, earlier: Copy, copy: Copy, late: bool) -> bool:
    if not fault.interrupts or fault.began > copy.time:
        return False
    # Of one thread, only the latest bulletin to an address can be in flight at a kill.
    if fault.kind == "kill" and (late or earlier.node not in ("", fault.node)):
        return False
    if copy.channel == "gts" and copy.key == earlier.key:  # the circuit's own, after a reset
        return fault.began <= copy.time <= fault.ended + _IN_FLIGHT_SECONDS
    return fault.began - _IN_FLIGHT_SECONDS <= earlier.time <= fault.ended + _IN_FLIGHT_SECONDS


def waits(
    places: Sequence[tuple[str, str]],
    accepted_at: Mapping[tuple[int, int], float],
    copies: Sequence[Copy],
    faults: Sequence[Fault],
) -> dict[Owed, Span]:
    """The longest wait for each bulletin, which has no end if it never came.

    The wait for a delivery that was rightly failed ends with the fault that refused it.
    """
    served = {owed: fault.ended for fault in faults for owed in fault.failed}
    served |= {Owed(*copy[:4]): copy.time for copy in reversed(copies)}
    longest = {}
    for bulletin, began in accepted_at.items():
        everyone = (Owed(*place, *bulletin) for place in places)
        ended, last = max((served.get(owed, math.inf), owed) for owed in everyone)
        longest[last] = Span(began, ended)
    return longest


def seconds_well(wait: Span, well: Mapping[str, Sequence[Span]]) -> float:
    """For how much of a wait, in all, the most hopeful node said that all was well."""
    return max(
        sum(max(0, min(wait.ended, span.ended) - max(wait.began, span.began)) for span in spans)
        for spans in well.values()
    )


def second_connections(knock_outs: Sequence[float], faults: Sequence[Fault]) -> Iterator[str]:
    """A frozen node cannot close its connection, so its successor knocks that one out."""
    excuses = [fault for fault in faults if fault.thawed]
    for moment in knock_outs:
        if excuse := next((f for f in excuses if f.began < moment < (f.thawed or 0)), None):
            excuses.remove(excuse)
        else:
            yield f"at {moment:.3f}"


def cap_mistakes(
    accepted: Sequence[int], messages: Mapping[tuple[int, int], bytes]
) -> Iterator[str]:
    """Each thread is Alert, Update, Cancel over and over, and the last two cite the one before."""
    identifiers: Counter[str] = Counter()
    for thread, count in enumerate(accepted):
        before = ""
        for number in range(count):
            if not (xml := messages.get((thread, number))):
                yield f"thread {thread}, bulletin {number} has no message"
                continue
            fields = {etree.QName(e).localname: e.text or "" for e in etree.fromstring(xml)}
            kind = _CAP_TYPES[number % len(_CAP_TYPES)]
            expected = kind, "" if kind == "Alert" else before
            if (found := (fields["msgType"], fields.get("references", ""))) != expected:
                yield f"thread {thread}, bulletin {number} is {found}, not {expected}"
            before = ",".join(fields[name] for name in ("sender", "identifier", "sent"))
            identifiers[fields["identifier"]] += 1
    yield from (f"{name} names {n} messages" for name, n in identifiers.items() if n > 1)
