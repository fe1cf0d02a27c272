"""Background work that is woken by events, and never dies in silence."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import structlog

from gateway.common.errors import Unavailable
from gateway.store import Database, StoreError, Topic

log = structlog.get_logger()

Work = Callable[[], Awaitable[float | None]]
"""Does what is due. May return the seconds after which more will be."""


def backoff(failures: int) -> float:
    """Seconds to wait after so many failures in a row: 0.25, 0.5, 1 and so on up to 30."""
    return min(30.0, 0.25 * 2.0 ** min(failures - 1, 10))


class Worker:
    """Worker does its work at the start, whenever it is woken, and again after a failure."""

    def __init__(
        self, name: str, work: Work, on_crash: Callable[[str, BaseException], None]
    ) -> None:
        self._name = name
        self._work = work
        self._on_crash = on_crash
        self._due = asyncio.Event()
        self.task = asyncio.create_task(self._run(), name=name)

    def wake(self, _news: Any = None) -> None:
        self._due.set()

    async def stop(self) -> None:
        self.task.cancel()
        await asyncio.wait([self.task])

    async def _run(self) -> None:
        failures = 0
        while True:
            self._due.clear()
            try:
                delay = await self._work()
            except (Exception, asyncio.CancelledError) as error:
                if self.task.cancelling():
                    raise
                failures += 1
                await asyncio.sleep(self._after(error, failures))
            else:
                failures = 0
                with suppress(TimeoutError):
                    async with asyncio.timeout(delay):
                        await self._due.wait()

    def _after(self, error: BaseException, failures: int) -> float:
        if not isinstance(error, Unavailable):
            log.exception("worker crashed", worker=self._name)
            self._on_crash(self._name, error)
            return backoff(failures)
        if failures == 1:
            what = "store" if isinstance(error, StoreError) else "process"
            log.error(f"{what} unavailable", worker=self._name, reason=str(error))
        return min(1.0, backoff(failures))


class Workers:
    """Workers starts workers, has the store's announcements wake them, and stops them together."""

    def __init__(self, database: Database) -> None:
        self.on_crash: Callable[[str, BaseException], None] = lambda name, error: None
        self._database = database
        self._running: set[Worker] = set()

    def start(self, name: str, work: Work, *woken_by: Topic) -> Worker:
        worker = Worker(name, work, lambda name, error: self.on_crash(name, error))
        for topic in woken_by:
            self._database.listen(topic, worker.wake)
        self._running.add(worker)
        worker.task.add_done_callback(lambda _: self._running.discard(worker))
        return worker

    async def stop(self) -> None:
        await asyncio.gather(*(worker.stop() for worker in self._running))
