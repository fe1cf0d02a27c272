"""Writes the results of attempts to the store in groups, then to the log and the metrics."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable

import structlog

from gateway.alarms import Alarms, Kind
from gateway.contract import State
from gateway.delivery.lanes import Job
from gateway.metrics import Metrics
from gateway.right_of_way import RightOfWay
from gateway.store import Database, Transaction, outbox, subscribers
from gateway.store.outbox import Audience, Result
from gateway.times import milliseconds
from gateway.workers import Workers

log = structlog.get_logger()

_GATHER_SECONDS = 0.003
# In a rush, sending gets the time that smaller commits and log lines would take.
_RUSH_RESULTS = 8
_RUSH_GATHER_SECONDS = 0.025
_MOST_UNREPORTED = 2000
_REPORTS_AT_ONCE = 50
_HANDED_OVER = (State.SENT, State.DELIVERED, State.SIMULATED)


class Recorder:
    def __init__(
        self,
        database: Database,
        workers: Workers,
        alarms: Alarms,
        metrics: Metrics,
        way: RightOfWay,
    ) -> None:
        self._database = database
        self._alarms = alarms
        self._metrics = metrics
        self._unwritten: dict[int, Result] = {}
        self._way = way
        self._new: list[tuple[Job, Result]] = []
        self._unreported: deque[tuple[Job, Result]] = deque()
        self._waiting: list[Callable[[], None]] = []
        self._writing = asyncio.Lock()
        self._rush = False
        self._worker = workers.start("recorder", self._gather_and_flush)
        self._reporter = workers.start("delivery log", self._report_in_turn)

    def record(self, job: Job, state: State, reference: str | None = None) -> None:
        """`QUEUED` records an attempt that will be repeated."""
        now = time.time()
        result = Result(
            job.id,
            state.value,
            job.attempts,
            job.committed,
            job.first_attempt,
            now if state in _HANDED_OVER else None,
            now if state is State.DELIVERED else None,
            job.detail,
            reference,
        )
        self._unwritten[job.id] = result
        self._new.append((job, result))
        self._worker.wake()

    def then(self, callback: Callable[[], None]) -> None:
        """Call back once what was recorded is on disk, or could not be put there.

        A full disk must not hold back what has already been accepted.
        """
        self._waiting.append(callback)

    async def flush(self) -> None:
        async with self._writing:
            results, self._unwritten = self._unwritten, {}
            new, self._new = self._new, []
            waiting, self._waiting = self._waiting, []
            try:
                if results:
                    await self._database.write(_write, list(results.values()), new)
            except BaseException:
                self._unwritten = results | self._unwritten
                raise
            finally:
                for callback in waiting:
                    callback()
                self._unreported += new
                self._reporter.wake()

    def report(self, most: float = math.inf) -> None:
        """Log and count the results that have been flushed."""
        for _ in range(int(min(most, len(self._unreported)))):
            self._report(*self._unreported.popleft())

    async def _report_in_turn(self) -> None:
        while len(self._unreported) > (_MOST_UNREPORTED if self._rush else 0):
            await self._way.given_up()
            self.report(_REPORTS_AT_ONCE)
            await asyncio.sleep(0)

    async def _gather_and_flush(self) -> float | None:
        await asyncio.sleep(_RUSH_GATHER_SECONDS if self._rush else _GATHER_SECONDS)
        self._rush = len(self._new) >= _RUSH_RESULTS
        await self.flush()
        return 0 if self._rush else None

    def _report(self, job: Job, result: Result) -> None:
        channel, address, contact, audience, *_ = job.target
        about = {"product": job.product.id, "channel": channel, "address": address}
        if result.state == State.QUEUED:
            self._metrics.retries.labels(channel).inc()
            if result.attempts.bit_count() == 1:  # the 1st, 2nd, 4th and so on
                log.warning("retry", **about, attempts=result.attempts, detail=result.detail)
            return
        self._metrics.deliveries.labels(channel, result.state).inc()
        if result.handed_over:
            self._metrics.latency.labels(channel).observe(result.handed_over - job.received)
        log.info(
            "delivery",
            **about,
            state=result.state,
            attempts=result.attempts,
            commit_ms=milliseconds(job.received, result.committed),
            queue_ms=milliseconds(result.committed, result.first_attempt),
            send_ms=milliseconds(result.first_attempt, result.handed_over),
            latency_ms=milliseconds(job.received, result.handed_over),
            detail=result.detail,
        )
        lost = result.state in (State.FAILED, State.EXPIRED)
        if lost and audience is Audience.PRIMARY and not job.product.notice:
            message = f"{job.product.id} to {contact or channel} {result.state}: {result.detail}"
            self._alarms.sound(Kind.UNDELIVERED, channel, message)


def _write(tx: Transaction, results: list[Result], new: list[tuple[Job, Result]]) -> None:
    outbox.record(tx, results)
    attempts = [
        subscribers.Attempt(job.target.address, job.product.event_id, not result.handed_over)
        for job, result in new
        if job.target.audience is Audience.SUBSCRIBER
        and (result.handed_over or result.state == State.FAILED)
    ]
    subscribers.note_attempts(tx, attempts)
