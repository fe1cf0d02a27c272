"""Serves one channel's queue: attempts, retries and expiry."""

import asyncio
import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import structlog

from gateway.alarms import Kind
from gateway.contract import (
    AnyAdapter,
    DeliveryError,
    Receipt,
    Retry,
    State,
    Unreachable,
)
from gateway.delivery.fence import fenced
from gateway.delivery.lanes import Job, Lane, Lanes, gives_way
from gateway.delivery.services import Services
from gateway.right_of_way import HEAD_START_SECONDS
from gateway.store import StoreError
from gateway.store.outbox import Audience
from gateway.workers import backoff

log = structlog.get_logger()

_FAILURES_BEFORE_ALARM = 3
_LONGEST_DETAIL = 500

Outcome = Receipt | DeliveryError


class Sender:
    def __init__(self, adapter: AnyAdapter, services: Services) -> None:
        self.lanes = Lanes(short_messages=adapter.short_messages)
        self._adapter = adapter
        self._channel = adapter.context.channel
        self._prepare = services.prepare
        self._recorder = services.recorder
        self._alarms = services.alarms
        self._is_owner = services.ownership.is_sure
        self._way = services.right_of_way
        self._giving_way = False
        self._on_fault = services.on_fault
        self._loop = asyncio.get_running_loop()
        self._couriers: set[asyncio.Task[None]] = set()
        self._busy = 0
        self._retrying = 0
        self.paused = False
        self._stopped = False
        self._outage = 0  # attempts in a row that found the far end unreachable
        self._maybe_alarmed = True  # by an earlier run
        self._resting: asyncio.TimerHandle | None = None
        self._asked_to_wait = False
        self._sweep: asyncio.TimerHandle | None = None
        self._next_deadline = math.inf

    def add(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            lane = self.lanes.add(job)
            if self._adapter.short_messages:
                self._supersede(lane, job)
            if job.deadline < self._next_deadline:
                self._sweep_at(job.deadline)
        if self._adapter.publishes:
            self._loop.call_later(HEAD_START_SECONDS, self._end_rest)
        else:
            self._end_rest()  # something new is worth trying at once

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._start_couriers()

    @property
    def working(self) -> bool:
        """Whether waiting would see more sent."""
        return bool(self._couriers) or self._giving_way

    def halt(self, *, cut_short: bool) -> None:
        """Start no more attempts. What is cut short stays queued in the store."""
        self._stopped = True
        if self._sweep:
            self._sweep.cancel()
        for courier in self._couriers if cut_short else ():
            courier.cancel()

    async def stop(self, grace: float) -> None:
        """Give attempts under way some time to finish."""
        for seconds, cut_short in ((grace, False), (1, True)):
            self.halt(cut_short=cut_short)
            if self._couriers:
                await asyncio.wait(self._couriers, timeout=seconds)

    def _slots(self) -> int:
        if self._stopped or self.paused or self._resting or not self._is_owner():
            return 0
        return 1 if self._outage else self._adapter.concurrency

    def _next_lane(self) -> Lane | None:
        # Addresses that have failed share half the slots, so that they cannot crowd out the rest.
        lane = self.lanes.peek(failing_too=self._retrying < max(1, self._adapter.concurrency // 2))
        if lane is None or any(job.target.audience is Audience.PRIMARY for job in lane.jobs):
            return lane
        if not (seconds := self._way.remaining()):
            return lane
        if not self._giving_way:
            self._giving_way = True
            self._loop.call_later(seconds + 0.001, self._stop_giving_way)
        return None

    def _stop_giving_way(self) -> None:
        self._giving_way = False
        self._start_couriers()

    def _start_couriers(self) -> None:
        """Start one more if there is work and room. Each that finds work starts the next."""
        if len(self._couriers) == self._busy < self._slots() and self._next_lane():
            self._couriers.add(asyncio.create_task(self._courier()))

    async def _courier(self) -> None:
        try:
            while self._busy < self._slots() and (lanes := self._take()):
                retry = lanes[0].failing
                self._busy += 1
                self._retrying += retry
                self._start_couriers()
                outcomes = await self._attempt([lane.jobs[0] for lane in lanes])
                self._busy -= 1
                self._retrying -= retry
                self._note_reachability(outcomes)
                for lane, outcome in zip(lanes, outcomes, strict=True):
                    self._settle(lane, outcome)
                if self._adapter.concurrency == 1:  # a circuit is first in, first out across lanes
                    with suppress(StoreError):
                        await self._recorder.flush()
        except Exception as error:
            self._on_fault(error)  # its lanes are stuck, and only a restart reads them again
        finally:
            self._couriers.discard(asyncio.current_task())

    def _take(self) -> list[Lane]:
        """The next lane, with as many more for the same product as the adapter takes at once."""
        batch: list[Lane] = []
        while len(batch) < self._adapter.batch_size and (lane := self._next_lane()):
            if lane.jobs[0].deadline <= time.monotonic():
                self._expire(lane)
            elif batch and lane.jobs[0].product.id != batch[0].jobs[0].product.id:
                break
            else:
                self.lanes.take(lane)
                batch.append(lane)
        return batch

    async def _attempt(self, jobs: list[Job]) -> Sequence[Outcome]:
        is_urgent = not (jobs[0].rank or jobs[0].attempts)
        for job in jobs:
            job.attempts += 1
            job.first_attempt = job.first_attempt or time.time()
        adapter, seconds = self._adapter, self._adapter.settings.timeout_seconds
        try:
            async with asyncio.timeout(seconds):
                outcomes = await fenced(
                    self._send(jobs), self._hurry if is_urgent else self._is_owner
                )
            if len(outcomes) == len(jobs) and all(isinstance(o, Outcome) for o in outcomes):
                return outcomes
            raise TypeError("an adapter must return a Receipt for each delivery")
        except DeliveryError as error:
            failure = error
        except StoreError as error:
            failure = Unreachable(f"the store is unavailable: {error}")
        except TimeoutError:
            kind = Retry if adapter.address_column else Unreachable
            failure = kind(f"no answer in {seconds:g} s")
        except (Exception, asyncio.CancelledError) as error:
            if self._stopped and isinstance(error, asyncio.CancelledError):
                raise
            failure = Retry(f"the adapter failed: {type(error).__name__}")
            if jobs[0].attempts == 1:
                log.exception("adapter failed", channel=self._channel)
                self._alarms.sound(Kind.CHANNEL, self._channel, f"{failure}; see the log")
        return [failure] * len(jobs)

    def _hurry(self) -> bool:
        """Claims the right of way at each step, so a far end that keeps silent does not hold it."""
        self._way.claim()
        return self._is_owner()

    async def _send(self, jobs: list[Job]) -> Sequence[Outcome]:
        if self._adapter.batch_size == 1:
            return [await self._adapter.send(self._prepare(jobs[0]))]
        return await self._adapter.send_batch([self._prepare(job) for job in jobs])

    def _settle(self, lane: Lane, outcome: Outcome) -> None:
        job = lane.jobs[0]
        lane.sending = False
        detail = outcome.detail if isinstance(outcome, Receipt) else str(outcome)
        job.detail = detail[:_LONGEST_DETAIL]
        if isinstance(outcome, Retry):
            self._retry(lane, outcome)
            return
        if isinstance(outcome, Receipt):
            self._recorder.record(job, outcome.state, outcome.reference)
        else:
            self._recorder.record(job, State.FAILED)
        lane.failing = False
        self.lanes.finish_first(lane)
        # The lane waits for the disk, or a crash could repeat a warning after its cancellation.
        self._recorder.then(partial(self._give_back, lane))

    def _retry(self, lane: Lane, failure: Retry) -> None:
        job = lane.jobs[0]
        self._recorder.record(job, State.QUEUED)
        if self._adapter.short_messages:
            self._supersede(lane, lane.jobs[-1])
        self._expire(lane)
        if isinstance(failure, Unreachable):
            self.lanes.give_back(lane)
        else:
            lane.failing = True
            wait = max(backoff(job.attempts), failure.after or 0)
            self._loop.call_later(wait, self._give_back, lane)

    def _give_back(self, lane: Lane) -> None:
        self.lanes.give_back(lane)
        self._start_couriers()

    def _note_reachability(self, outcomes: Sequence[Outcome]) -> None:
        failure = outcomes[-1]
        if not isinstance(failure, Unreachable):
            self._outage = 0
            if self._maybe_alarmed:
                self._maybe_alarmed = False
                self._alarms.clear(Kind.CHANNEL_DOWN, self._channel)
        elif not self._resting:
            self._outage += 1
            wait = max(backoff(self._outage), failure.after or 0)
            self._resting = self._loop.call_later(wait, self._end_rest, True)
            self._asked_to_wait = failure.after is not None
            if self._outage == _FAILURES_BEFORE_ALARM:
                self._maybe_alarmed = True
                message = f"channel {self._channel} is down: {failure}"
                self._alarms.hold(Kind.CHANNEL_DOWN, self._channel, message)

    def _end_rest(self, due: bool = False) -> None:
        if self._resting and (due or not self._asked_to_wait):
            self._resting.cancel()
            self._resting = None
        self._start_couriers()

    def _supersede(self, lane: Lane, newer: Job) -> None:
        for job in self.lanes.remove(lane, lambda job: gives_way(job, newer)):
            job.detail = f"gave way to {newer.product.id}"
            self._recorder.record(job, State.SUPERSEDED)

    def _expire(self, lane: Lane) -> None:
        now = time.monotonic()
        for job in self.lanes.remove(lane, lambda job: job.deadline <= now):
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
        for lane in self.lanes:
            self._expire(lane)
        deadlines = (job.deadline for lane in self.lanes for job in lane.jobs)
        self._sweep_at(min((d for d in deadlines if d > now), default=math.inf))
