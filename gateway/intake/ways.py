"""Keeps the spool and the sources running as the configuration says."""

import asyncio

from gateway.alarms import Alarms, Kind
from gateway.config.plugins import SourceConfig
from gateway.intake.accept import Intake
from gateway.intake.sources import Feeder
from gateway.intake.spool import Spool
from gateway.setup import Current
from gateway.store import Topic
from gateway.workers import Worker, Workers


class WaysIn:
    def __init__(self, current: Current, intake: Intake, alarms: Alarms, workers: Workers) -> None:
        self._current = current
        self._intake = intake
        self._alarms = alarms
        self._workers = workers
        self._running: dict[str, tuple[object, list[Worker]]] = {}
        self._turn = asyncio.Lock()
        workers.start("ways in", self.reconcile, Topic.RECONFIGURED)

    async def reconcile(self) -> None:
        """Only what has changed is stopped, so a reload breaks no other link."""
        async with self._turn:
            setup = self._current.setup
            wanted: dict[str, object] = {f"source {n}": s for n, s in setup.sources.items()}
            wanted["spool"] = setup.config.intake
            for name, (settings, workers) in list(self._running.items()):
                if settings != wanted.get(name):
                    del self._running[name]
                    await asyncio.gather(*(worker.stop() for worker in workers))
                    self._alarms.release(Kind.SOURCE_DOWN, name)
            for name in wanted.keys() - self._running.keys():
                self._running[name] = wanted[name], await self._start(wanted[name])

    async def _start(self, settings: object) -> list[Worker]:
        if isinstance(settings, SourceConfig):
            return Feeder(settings, self._intake, self._alarms).start(self._workers)
        config = self._current.setup.config
        if (folder := config.intake.spool) is None:
            return []
        await asyncio.to_thread(folder.mkdir, parents=True, exist_ok=True)
        quarantine = config.gateway.state_dir / "quarantine"
        spool = Spool(folder, quarantine, config.intake.settle_seconds, self._intake, self._alarms)
        return spool.start(self._workers)
