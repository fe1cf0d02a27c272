"""Alarms the operator while a channel keeps a primary recipient waiting, whatever the cause."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from operator import itemgetter

from gateway.delivery.lanes import Job
from gateway.monitoring.alarms import Alarms, Kind
from gateway.store.outbox import Audience, step_of

_LONGEST_WAIT_SECONDS = 6
_LOOK_SECONDS = 0.5


class Delays:
    """Delays watches the deliveries to primary recipients in one channel's queue."""

    def __init__(self, channel: str, alarms: Alarms, is_paused: Callable[[], bool]) -> None:
        self._channel = channel
        self._alarms = alarms
        self._is_paused = is_paused
        self._primary: dict[Job, float] = {}  # with the time when each was first queued
        self._timer: asyncio.TimerHandle | None = None
        self._is_alarmed: bool | None = None  # An earlier run may have left the alarm open.
        self._look_soon()

    def add(self, jobs: Iterable[Job]) -> None:
        """A wait that began before a restart, or on another node, still counts.

        A step of an escalation does not: it waits for a person, who is expected to be slow.
        """
        now, wall_clock = time.monotonic(), time.time()
        for job in jobs:
            is_watched = job.target.audience is Audience.PRIMARY and not job.product.notice
            if is_watched and not step_of(job.target.reader):
                self._primary[job] = now - max(0.0, wall_clock - job.committed)
        self._look_soon()

    def remove(self, job: Job) -> None:
        self._primary.pop(job, None)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._alarms.release(Kind.DELAYED, self._channel)

    def _look(self) -> None:
        trouble = self._trouble(time.monotonic() - _LONGEST_WAIT_SECONDS)
        if trouble and not self._is_alarmed:
            self._alarms.hold(Kind.DELAYED, self._channel, trouble)
        elif not trouble and self._is_alarmed is not False:
            self._alarms.clear(Kind.DELAYED, self._channel)
        self._is_alarmed = bool(trouble)
        self._timer = None
        if self._primary:
            self._look_soon()

    def _look_soon(self) -> None:
        loop = asyncio.get_running_loop()
        self._timer = self._timer or loop.call_later(_LOOK_SECONDS, self._look)

    def _trouble(self, since: float) -> str | None:
        job, queued = min(self._primary.items(), key=itemgetter(1), default=(None, math.inf))
        if job and queued <= since:
            why = job.detail or ("no answer yet" if job.attempts else "its turn has not come")
            why = "the channel is paused" if self._is_paused() else why
            others = len(self._primary) - 1
            more = (
                f" Other deliveries to primary recipients that wait: {others:,}." if others else ""
            )
            who = job.target.contact or "the far end"
            return (
                f"{job.product.id} is still waiting to reach {who} on {self._channel}: {why}.{more}"
            )
        return None
