"""The order in which one channel serves its deliveries. No clock, disk or network.

Deliveries that must arrive in order share a lane, and only the first of a lane can be taken.
A lane has the rank of its most urgent delivery, so a warning hurries what is ahead of it.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.bulletin import Level, Status
from gateway.contract import LineKind, Summary
from gateway.product import Product
from gateway.store.outbox import Audience, Target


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
    rank: int = field(init=False)

    def __post_init__(self) -> None:
        self.rank = 2 * urgency(self.product) + (self.target.audience is not Audience.PRIMARY)


def urgency(product: Product) -> int:
    """0 for actual alerts and their ends, 1 for information, 2 for tests and exercises."""
    if product.bulletin.status is not Status.ACTUAL:
        return 2
    return int(product.bulletin.level in (Level.INFORMATION, Level.NONE))


def gives_way(old: Job, new: Job) -> bool:
    """Whether a short message is no longer worth sending once `new` is queued behind it.

    It is not if a newer bulletin of its event speaks, whole, of all the same places.
    """
    first, second = old.product.bulletin, new.product.bulletin
    if old.product.id == new.product.id or old.product.event_id != new.product.event_id:
        return False
    if second.issued < first.issued or second.damaged or second.level is Level.NONE:
        return False
    if second.level is Level.INFORMATION and first.level is not Level.INFORMATION:
        return False
    return _places(old.summary) <= _places(new.summary)


def _places(summary: Summary) -> set[str]:
    return {name for line in summary.own for name in line.places}


_Key = tuple[str, str, Status]
_Ticket = tuple[int, int, int, "Lane"]


@dataclass(slots=True, eq=False)
class Lane:
    key: _Key
    jobs: list[Job] = field(default_factory=list)
    taken: bool = False
    """Out of the running until it is given back."""
    sending: bool = False
    """Its first job is with the adapter."""
    failing: bool = False
    ticket: int = 0
    """Tells its entry in a heap from the outdated ones."""


class Lanes:
    def __init__(self, *, short_messages: bool = False) -> None:
        self._short_messages = short_messages
        self.size = 0
        self._lanes: dict[_Key, Lane] = {}
        self._sound: list[_Ticket] = []
        self._failing: list[_Ticket] = []
        self._tickets = 0

    def add(self, job: Job) -> Lane:
        key = self._key(job)
        lane = self._lanes.get(key) or self._lanes.setdefault(key, Lane(key))
        lane.jobs.append(job)
        self.size += 1
        if not lane.taken and (len(lane.jobs) == 1 or job.rank < lane.jobs[0].rank):
            self._enter(lane)
        return lane

    def peek(self, *, failing_too: bool) -> Lane | None:
        """The lane to serve next."""
        best = _top(self._sound)
        if failing_too and (other := _top(self._failing)) and (best is None or other < best):
            best = other
        return best[3] if best else None

    def take(self, lane: Lane) -> None:
        lane.taken = lane.sending = True
        lane.ticket = 0

    def finish_first(self, lane: Lane) -> None:
        del lane.jobs[0]
        self.size -= 1

    def give_back(self, lane: Lane) -> None:
        lane.taken = False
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
        if self._short_messages and any(line.kind is not LineKind.MESSAGE for line in lines):
            return job.target.address, "", Status.ACTUAL
        return job.target.address, job.product.family, status

    def _enter(self, lane: Lane) -> None:
        if not lane.jobs:
            lane.ticket = 0
            del self._lanes[lane.key]
            return
        self._tickets += 1
        lane.ticket = self._tickets
        ticket = (min(job.rank for job in lane.jobs), lane.jobs[0].id, lane.ticket, lane)
        heapq.heappush(self._failing if lane.failing else self._sound, ticket)


def _top(heap: list[_Ticket]) -> _Ticket | None:
    while heap and heap[0][2] != heap[0][3].ticket:
        heapq.heappop(heap)
    return heap[0] if heap else None
