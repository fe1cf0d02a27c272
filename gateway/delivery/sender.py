"""Serves one channel's queue, the most urgent delivery first."""

import asyncio
import heapq
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import structlog

from gateway.contract import (
    AnyAdapter,
    DeliveryError,
    Product,
    Receipt,
    Refused,
    State,
    Summary,
    Unanswered,
)
from gateway.delivery.attempt import Result, attempt
from gateway.delivery.delays import Delays
from gateway.delivery.destination import Destination
from gateway.delivery.lanes import Job, Lane, Lanes
from gateway.delivery.pace import Pace
from gateway.delivery.recalls import Recalls
from gateway.delivery.services import Services
from gateway.monitoring.alarms import Kind
from gateway.store import StoreError
from gateway.store.outbox import Audience

log = structlog.get_logger()

_LONGEST_DETAIL = 500
_HELD_SECONDS = 0.01  # between looks at a backlog that holds the public back
_FAR_ENDS_NAMED = 3
HEAD = 10_000
"""How many of the public may wait in memory for their turn. The rest wait in the store."""


class Sender:
    """Sender makes one channel's attempts, and records what becomes of each delivery.

    Each far end of the channel is a `Destination`, which says when its deliveries may be tried.
    """

    def __init__(
        self, adapter: AnyAdapter, services: Services, on_progress: Callable[[], None]
    ) -> None:
        self._on_progress = on_progress
        self.paused = False
        self.expected: int | None = None
        """The lowest rank that is still in the store. Nothing less urgent is sent before it."""
        self._adapter = adapter
        self._services = services
        self._channel = adapter.context.channel
        self._recorder = services.recorder
        self._withdrawn = services.withdrawn
        self._retracted = services.retracted
        self._loop = asyncio.get_running_loop()
        self._destinations: dict[str, Destination] = {}
        self._offers: list[tuple[int, int, str]] = []  # a heap of rank, delivery and destination
        self._offered: dict[str, tuple[int, int, str]] = {}
        self._down: dict[str, str] = {}
        self._may_be_alarmed = True  # by an earlier run
        self._delays = Delays(self._channel, services.alarms, lambda: self.paused)
        per_second = adapter.settings.per_second
        self._ceiling = Pace(1 / per_second if per_second else 0)
        self._tasks: set[asyncio.Task[None]] = set()
        self._recalls = Recalls(adapter, services, self._remove, self.pass_over)
        self._busy = 0
        self._stopped = False
        self._held: asyncio.TimerHandle | None = None
        self._sweep: asyncio.TimerHandle | None = None
        self._next_deadline = math.inf

    def add(self, jobs: Sequence[Job]) -> None:
        if self._retracted:  # They may have been read from the store just before the retraction.
            jobs = [job for job in jobs if job.product.id not in self._retracted]
        self._delays.add(jobs)
        touched = set()
        for job in jobs:
            touched.add(destination := self._destination(job.target.address))
            lane = destination.lanes.add(job)
            if self._adapter.short_messages:
                self._recalls.supersede(lane, job)
                self._recalls.drop_drills(destination.lanes, lane.address, job.product, job.summary)
            if job.deadline < self._next_deadline:
                self._sweep_at(job.deadline)
        for destination in touched:
            destination.new_work()
            self._rank(destination)
        self._start_task()

    def withdraw(self, unwanted: Callable[[Job], bool], reason: str | None) -> None:
        """Take deliveries out of the queue. One that is being sent cannot be recalled.

        Without a reason nothing is recorded, because the store already has their new state.
        """
        for lane in self._lanes():
            removed = self._remove(lane, unwanted)
            if reason:
                self.pass_over(removed, reason)

    def retract(self, reasons: Mapping[str, str]) -> None:
        """Drop the deliveries of these products, by id. A call that speaks one is hung up."""
        self.withdraw(lambda job: job.product.id in reasons, None)
        self._recalls.hang_up_on(reasons)

    def drop_drills(self, address: str, product: Product, summary: Summary) -> None:
        """For an actual alert or order, take back the drills that are queued for its address."""
        if destination := self._destinations.get(self._adapter.destination(address)):
            self._recalls.drop_drills(destination.lanes, address, product, summary)

    def jobs(self) -> Iterator[Job]:
        """The deliveries that are in memory, including those that are being sent."""
        return (job for lane in self._lanes() for job in lane.jobs)

    def pass_over(self, jobs: Iterable[Job], reason: str) -> None:
        """Record that these deliveries, which are in no lane, are not to be made."""
        for job in jobs:
            job.detail = reason
            self._recorder.record(job, State.SUPERSEDED)

    def has_room(self, rank: int) -> bool:
        """Whether more deliveries to the public, of this rank, should be brought into memory.

        A channel with several far ends takes them all, since the next that is free may be last. So
        does one of short messages, where any of them may have to give way to the last.
        """
        if self._adapter.short_messages or not (destination := self._destinations.get("")):
            return True
        # While nothing gets through, a run of bad addresses may be hiding the good ones.
        return destination.lanes.ready(rank) < HEAD * (10 if destination.is_probing else 1)

    def expect(self, rank: int | None) -> None:
        """Say how urgent the deliveries are that have yet to be loaded, if there are any."""
        self.expected = rank
        self._start_task()

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._start_task()

    @property
    def working(self) -> bool:
        """Whether waiting would see more sent."""
        return bool(self._tasks or self._held)

    def halt(self, *, cut_short: bool) -> None:
        """Start no more attempts. What is cut short stays queued in the store."""
        self._stopped = True
        self._delays.stop()
        if self._sweep:
            self._sweep.cancel()
        for destination in self._destinations.values():
            destination.stop()
        for task in self._tasks if cut_short else ():
            task.cancel()

    async def stop(self, grace: float) -> None:
        """Give attempts under way some time to finish."""
        for seconds, cut_short in ((grace, False), (1, True)):
            self.halt(cut_short=cut_short)
            if self._tasks:
                await asyncio.wait(self._tasks, timeout=seconds)
        self.halt(cut_short=True)

    # The next five are what a destination asks of its owner.

    def offer(self, destination: Destination) -> None:
        self._rank(destination)
        self._start_task()

    def fail(self, lane: Lane) -> None:
        self._finish(self._destination(lane.address), lane, State.FAILED)

    def fall_back(self, reason: str) -> bool:
        try:
            return self._adapter.fall_back(reason)
        except Exception:
            log.exception("adapter failed", channel=self._channel)
            return False

    def knows_of_trouble(self, destination: Destination) -> bool:
        is_down = (Kind.CHANNEL_DOWN, self._channel) in self._services.alarms.held
        return is_down and not destination.name

    def note_health(self, destination: Destination) -> None:
        if destination.down:
            self._down[destination.name] = destination.down
        else:
            self._down.pop(destination.name, None)
        self._may_be_alarmed = bool(self._down)
        if not self._down:
            self._services.alarms.clear(Kind.CHANNEL_DOWN, self._channel)
            return
        named = list(self._down.items())[:_FAR_ENDS_NAMED]
        reasons = ";".join(f"{f' for {name}' if name else ''}: {why}" for name, why in named)
        message = f"channel {self._channel} is down{reasons}"
        self._services.alarms.hold(Kind.CHANNEL_DOWN, self._channel, message)

    def _destination(self, address: str) -> Destination:
        name = self._adapter.destination(address)
        if name not in self._destinations:
            lanes = Lanes(short_messages=self._adapter.short_messages)
            share = self._adapter.concurrency_per_destination
            self._destinations[name] = Destination(
                name, lanes, share or self._adapter.concurrency, self, reserved=(share or 0) // 2
            )
        return self._destinations[name]

    def _lanes(self) -> Iterator[Lane]:
        return (lane for destination in self._destinations.values() for lane in destination.lanes)

    def _rank(self, destination: Destination) -> None:
        """Put a destination among the offers, by the urgency of what it would send next."""
        if lane := destination.peek():
            offer = (lane.rank, lane.jobs[0].id, destination.name)
            if destination.name not in self._offered or offer < self._offered[destination.name]:
                self._offered[destination.name] = offer
                heapq.heappush(self._offers, offer)

    def _next(self) -> tuple[Destination, Lane] | None:
        """The most urgent lane that may be served now."""
        if self._stopped or self.paused or not self._services.ownership.is_sure():
            return None
        while self._offers and self._busy < self._adapter.concurrency:
            offer = rank, _, name = self._offers[0]
            is_current = self._offered.get(name) == offer
            lane = self._destinations[name].peek() if is_current else None
            if lane and lane.rank <= rank:
                return None if self._must_wait(lane) else (self._destinations[name], lane)
            heapq.heappop(self._offers)
            if is_current:
                del self._offered[name]
                self._rank(self._destinations[name])
        return None

    def _must_wait(self, lane: Lane) -> bool:
        """For the channel's ceiling, or for something more urgent that is on its way to it."""
        if self.expected is not None and (
            lane.rank > self.expected or self._adapter.short_messages
        ):
            return True
        seconds = self._ceiling.wait(time.monotonic()) if self._ceiling.interval else 0
        if not any(job.target.audience is Audience.PRIMARY for job in lane.jobs):
            is_held = self._services.pending.is_more_urgent(lane.jobs[-1].product)
            seconds = max(seconds, _HELD_SECONDS * is_held)
        if lane.jobs[0].product.id in self._services.suspended:
            seconds = max(seconds, _HELD_SECONDS)
        if seconds and not self._held:
            self._held = self._loop.call_later(seconds + 0.001, self._look_again)
        return bool(seconds)

    def _look_again(self) -> None:
        self._held = None
        self._start_task()

    def _start_task(self) -> None:
        """Start one more if there is work and room. Each that finds work starts the next."""
        if len(self._tasks) == self._busy and self._next():
            self._tasks.add(asyncio.create_task(self._send_while_there_is_work()))

    async def _send_while_there_is_work(self) -> None:
        try:
            while found := self._next():
                destination, lane = found
                if lanes := self._take(destination, lane):
                    await self._send(destination, lanes)
        except Exception as error:
            self._services.on_fault(error)  # Its lanes are stuck, and only a restart reads them.
        finally:
            self._tasks.discard(asyncio.current_task())

    def _take(self, destination: Destination, first: Lane) -> list[Lane]:
        """The lane, with as many more for the same product as the adapter takes at once."""
        # A delivery that has failed goes alone, so that it cannot cost others theirs.
        most = 1 if destination.is_probing or first.failed_at else self._adapter.batch_size
        if self._ceiling.interval:
            most = min(most, math.ceil(1 / self._ceiling.interval))
        batch: list[Lane] = []
        lane: Lane | None = first
        while lane and (not batch or lane.jobs[0].product.id == batch[0].jobs[0].product.id):
            if batch and lane.failed_at:
                break
            if lane.jobs[0].deadline <= time.monotonic() or self._why_withdrawn(lane.jobs[0]):
                self._expire(lane)
            else:
                destination.lanes.take(lane)
                batch.append(lane)
            lane = destination.peek() if 0 < len(batch) < most else None
        return batch

    async def _send(self, destination: Destination, lanes: list[Lane]) -> None:
        begun = destination.begin(lanes)
        self._ceiling.take(begun.started, len(lanes))
        self._busy += 1
        self._start_task()
        jobs = [lane.jobs[0] for lane in lanes]
        if self._adapter.rings:
            for job in jobs:
                self._delays.remove(job)
            results = await self._recalls.ring(lanes[0], jobs)
        else:
            results = await attempt(self._adapter, jobs, self._services)
        self._busy -= 1
        failed = [
            (lane, failure)
            for lane, result in zip(lanes, results, strict=True)
            if (failure := self._settle(destination, lane, result))
        ]
        sent = len(lanes) - len(failed)
        destination.end(begun, sent, failed)
        self._rank(destination)
        self._on_progress()
        if sent and self._may_be_alarmed and not self._down:
            self.note_health(destination)
        if self._adapter.concurrency == 1:  # A circuit is first in, first out across lanes.
            with suppress(StoreError):
                await self._recorder.flush()

    def _settle(self, destination: Destination, lane: Lane, result: Result) -> DeliveryError | None:
        """Record a result. A failure is returned, for the destination to judge."""
        job = lane.jobs[0]
        job.detail = (result.detail if isinstance(result, Receipt) else str(result))[
            :_LONGEST_DETAIL
        ]
        if isinstance(result, Receipt):
            self._finish(destination, lane, result.state, result.reference)
            return None
        if self._adapter.rings and not isinstance(result, Unanswered):
            self._delays.add([job])
        lane.sending = isinstance(result, Refused)  # It stays first until the refusal is judged.
        job.detail = self._why_withdrawn(job) or job.detail
        self._recorder.record(job, State.QUEUED)
        if job.unwanted:
            self.pass_over(self._remove(lane, lambda each: each is job), job.unwanted)
        if self._adapter.short_messages and lane.jobs:
            self._recalls.supersede(lane, lane.jobs[-1])
        self._expire(lane)
        return result

    def _finish(
        self, destination: Destination, lane: Lane, state: State, reference: str | None = None
    ) -> None:
        job = destination.lanes.finish_first(lane)
        self._recorder.record(job, state, reference)
        self._delays.remove(job)
        # The lane waits for the disk, or a crash could repeat a warning after its cancellation.
        self._recorder.then(partial(self._give_back, destination, lane))

    def _give_back(self, destination: Destination, lane: Lane) -> None:
        destination.lanes.give_back(lane)
        if lane.jobs:
            self.offer(destination)

    def _remove(self, lane: Lane, unwanted: Callable[[Job], bool]) -> list[Job]:
        removed = self._destination(lane.address).lanes.remove(lane, unwanted)
        for job in removed:
            self._delays.remove(job)
            self._on_progress()
        return removed

    def _why_withdrawn(self, job: Job) -> str | None:
        return self._withdrawn.get(job.id) or self._retracted.get(job.product.id)

    def _expire(self, lane: Lane) -> None:
        now = time.monotonic()
        # One that was being sent then could not be taken out until now.
        if self._withdrawn or self._retracted:
            self._remove(lane, lambda job: bool(self._why_withdrawn(job)))
        for job in self._remove(lane, lambda job: job.deadline <= now):
            job.detail = job.detail or "its turn did not come in time"
            self._recorder.record(job, State.EXPIRED)

    def _sweep_at(self, deadline: float) -> None:
        if self._sweep:
            self._sweep.cancel()
        self._next_deadline = deadline
        if deadline < math.inf:
            wait = max(0.05, deadline - time.monotonic())
            self._sweep = self._loop.call_later(wait, self._expire_all)

    def _expire_all(self) -> None:
        now = time.monotonic()
        for lane in self._lanes():
            self._expire(lane)
        deadlines = (job.deadline for lane in self._lanes() for job in lane.jobs)
        self._sweep_at(min((d for d in deadlines if d > now), default=math.inf))
