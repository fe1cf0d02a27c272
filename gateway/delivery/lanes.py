"""The order in which one channel serves its deliveries. No clock, disk or network.

Deliveries that must arrive in order share a lane, and only the first of a lane can be taken.
A lane has the rank of its most urgent delivery, so a warning hurries what is ahead of it.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.alerts import Reader
from gateway.bulletin import Level, Status
from gateway.contract import LineKind, Summary
from gateway.products.announcement import Kind
from gateway.products.product import Product
from gateway.store.outbox import Audience, Target, step_of


@dataclass(slots=True, eq=False)
class Job:
    """A queued delivery."""

    id: int
    product: Product
    target: Target
    summary: Summary
    received: float
    committed: float
    deadline: float
    """On the monotonic clock, so that a step of the wall clock expires nothing."""
    attempts: int = 0
    first_attempt: float | None = None
    detail: str = ""
    unwanted: str = ""
    """Why it is not to be tried again, if that came about while it was being sent."""
    rank: int = field(init=False)

    def __post_init__(self) -> None:
        self.rank = rank_of(self.product, self.target.audience is Audience.PRIMARY)


def rank_of(product: Product, is_primary: bool) -> int:
    """The lowest rank is served first. A retraction goes before all else for its audience."""
    return 4 * product.urgency + 2 * (not is_primary) + (not product.is_retraction)


def may_share_a_lane(one: Product, other: Product) -> bool:
    """On a channel of short messages, any two products may."""
    return (one.family, one.bulletin.status) == (other.family, other.bulletin.status)


def gives_way(old: Job, new: Job) -> bool:
    """Whether a short message is no longer worth sending once `new` is queued behind it.

    It is not if a newer bulletin of its centre and event speaks, whole, of all the same places.
    """
    first, second = old.product.bulletin, new.product.bulletin
    if earlier := old.product.announcement:  # No bulletin takes the place of the office's word.
        later = new.product.announcement
        are_instructions = later and earlier.kind.is_instruction and later.kind.is_instruction
        is_newer = new.product.received > old.product.received and first.status is second.status
        return bool(later and are_instructions and is_newer and {*earlier.areas} <= {*later.areas})
    if old.product.id == new.product.id or old.product.event_id != new.product.event_id:
        return False
    if old.product.centre != new.product.centre:
        return False
    if second.issued < first.issued or second.damaged or second.level is Level.NONE:
        return False
    if second.level is Level.INFORMATION and first.level is not Level.INFORMATION:
        return False
    return _places(old.summary) <= _places(new.summary)


def overtakes(old: Job, new: Job) -> bool:
    """Whether a call is worth hanging up, because `new` replaces it with something graver.

    A message about someone's own coast tells of all its alerts, whichever event raised them. So
    does an order of the office, which is not rung behind a call that tells of nothing more.
    """
    if new.product.urgency or _order_in(old) is Kind.EVACUATE:
        return False
    reader = new.target.reader
    is_same_reader = reader == old.target.reader and not step_of(reader)
    if order := _order_in(new):
        # A warning tells people to leave the coast, which is more than to stay out of the water.
        asks_as_much = _order_in(old) or old.summary.level is Level.WARNING
        is_covered = is_same_reader or _places(old.summary) <= _places(new.summary)
        is_graver = order is Kind.EVACUATE or not asks_as_much
        return is_graver and (is_covered or gives_way(old, new))
    if not new.summary.is_graver_than(old.summary):
        return False
    return bool(is_same_reader and Reader.of(reader).places) or gives_way(old, new)


def _order_in(job: Job) -> Kind | None:
    said = job.product.announcement
    return said.kind if said and job.product.is_order else None


def is_a_drill(job: Job) -> bool:
    return job.product.bulletin.status is not Status.ACTUAL


def gave_way_to(product_id: str) -> str:
    """What the log says of a short message whose place this product took."""
    return f"gave way to {product_id}"


def _places(summary: Summary) -> set[str]:
    return {name for line in summary.own for name in line.places}


_RANKS = 12
_SAMPLE, _STRIDE = 32, 7919
_Key = tuple[str, str, Status]
_Ticket = tuple[int, bool, int, int, "Lane"]


@dataclass(slots=True, eq=False)
class Lane:
    """Lane holds the deliveries to one address that must arrive in order."""

    key: _Key
    jobs: list[Job] = field(default_factory=list)
    taken: bool = False
    """Out of the running until it is given back."""
    sending: bool = False
    """Its first job is with the adapter, or its refusal is being judged."""
    faults: int = 0
    """How often its first job has failed while other addresses got through."""
    failed_at: float = 0
    """When its first job was last tried in vain. It is zero for one that is untried."""
    was_in_a_run: bool = False
    """Its first job has failed among others, so an earlier success says nothing of it."""
    ticket: int = 0
    """Tells its entry in a heap from the outdated ones."""
    rank: int = 0
    is_counted: bool = False
    """It is among those that `Lanes.ready` counts."""

    @property
    def address(self) -> str:
        return self.key[0]

    @property
    def failing(self) -> bool:
        return self.faults > 0

    @property
    def holds_an_alert(self) -> bool:
        return any(job.product.urgency == 0 for job in self.jobs)


class Lanes:
    """Lanes holds the lanes for one far end, and gives the most urgent first."""

    def __init__(self, *, short_messages: bool = False) -> None:
        self._short_messages = short_messages
        self.size = 0
        self._ready = [0] * _RANKS
        self._lanes: dict[_Key, Lane] = {}
        self._healthy: list[_Ticket] = []
        self._failing: list[_Ticket] = []
        self._tickets = 0
        self.with_drills: dict[str, set[Lane]] = {}
        """By address, the lanes of short messages that may hold a test or an exercise."""

    def add(self, job: Job) -> Lane:
        key = self._key(job)
        lane = self._lanes.get(key) or self._lanes.setdefault(key, Lane(key))
        lane.jobs.append(job)
        self.size += 1
        if self._short_messages and is_a_drill(job):
            self.with_drills.setdefault(lane.address, set()).add(lane)
        if not lane.taken and (len(lane.jobs) == 1 or job.rank < lane.jobs[0].rank):
            self._enter(lane)
        return lane

    def peek(self, *, failing_too: bool) -> Lane | None:
        """The lane to serve next."""
        best = _top(self._healthy)
        if failing_too and (other := _top(self._failing)) and (best is None or other < best):
            best = other
        return best[-1] if best else None

    def ready(self, rank: int) -> int:
        """How many lanes of this rank or a lower wait for nothing but their turn."""
        return sum(self._ready[: rank + 1])

    def untried(self) -> Lane | None:
        """An urgent lane that has not failed. Each call looks at another part of a long queue.

        Bad addresses often stand together, as when a list is sorted by domain.
        """
        found = [lane for lane in self._sample(self._healthy) if not lane.failed_at]
        return min(found, key=lambda lane: lane.rank, default=None)

    def longest_waiting(self) -> Lane | None:
        """Of the most urgent lanes, the one that was tried longest ago. A circuit keeps order."""
        first = self.peek(failing_too=True)
        if not (first and first.address):
            return first
        found = self._sample(self._healthy) or self._sample(self._failing)
        return min(found, key=lambda lane: (lane.rank, lane.failed_at, lane.jobs[0].id))

    def _sample(self, heap: list[_Ticket]) -> list[Lane]:
        """Some lanes from all over a heap, and then those at its front."""
        _top(heap)
        spread = (
            heap[(self._tickets + n) * _STRIDE % len(heap)] for n in range(min(len(heap), _SAMPLE))
        )
        return [lane for *_, ticket, lane in (*spread, *heap[:_SAMPLE]) if ticket == lane.ticket]

    def take(self, lane: Lane) -> None:
        lane.taken = lane.sending = True
        self._leave(lane)

    def finish_first(self, lane: Lane) -> Job:
        lane.sending, lane.faults, lane.failed_at = False, 0, 0
        lane.was_in_a_run = False
        self.size -= 1
        return lane.jobs.pop(0)

    def give_back(self, lane: Lane) -> None:
        lane.taken = lane.sending = False
        self._enter(lane)

    def remove(self, lane: Lane, unwanted: Callable[[Job], bool]) -> list[Job]:
        """Take jobs out of a lane, except the one being sent."""
        removed = [job for job in lane.jobs[lane.sending :] if unwanted(job)]
        if removed:
            gone = set(removed)
            lane.jobs = [job for job in lane.jobs if job not in gone]
            self.size -= len(removed)
            if not lane.taken:
                self._enter(lane)
        return removed

    def __iter__(self) -> Iterator[Lane]:
        return iter(list(self._lanes.values()))

    def _key(self, job: Job) -> _Key:
        """A bulletin and its twins share a lane.

        A short message tells of all the alerts on its reader's coast, whichever product raised
        them, so all that speak of actual alerts share one lane.
        """
        summary, status = job.summary, job.product.bulletin.status
        lines = summary.own if status is Status.ACTUAL else summary.actual
        is_official = summary.announced and status is Status.ACTUAL
        if self._short_messages and (
            is_official or any(line.kind is not LineKind.MESSAGE for line in lines)
        ):
            return job.target.address, "", Status.ACTUAL
        return job.target.address, job.product.family, status

    def _leave(self, lane: Lane) -> None:
        self._ready[lane.rank] -= lane.is_counted
        lane.ticket, lane.is_counted = 0, False

    def _enter(self, lane: Lane) -> None:
        self._leave(lane)
        if not lane.jobs:
            del self._lanes[lane.key]
            if self.with_drills and (others := self.with_drills.pop(lane.address, set()) - {lane}):
                self.with_drills[lane.address] = others
            return
        self._tickets += 1
        lane.ticket = self._tickets
        lane.rank = min(job.rank for job in lane.jobs)
        lane.is_counted = not lane.failing
        self._ready[lane.rank] += lane.is_counted
        # Among equals the untried go first. A circuit has no addresses, and keeps its order.
        has_failed = bool(lane.failed_at and lane.address)
        ticket = (lane.rank, has_failed, lane.jobs[0].id, lane.ticket, lane)
        heapq.heappush(self._failing if lane.failing else self._healthy, ticket)


def _top(heap: list[_Ticket]) -> _Ticket | None:
    while heap and heap[0][-2] != heap[0][-1].ticket:
        heapq.heappop(heap)
    return heap[0] if heap else None
