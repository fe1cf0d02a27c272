"""Keeps the spool and the sources running as the configuration says."""

import asyncio

from gateway.config.plugins import SourceConfig
from gateway.config.setup import LiveConfig
from gateway.intake.sources import SourceRunner, SourceServices
from gateway.intake.spool import Spool
from gateway.monitoring.alarms import Kind
from gateway.monitoring.workers import Worker, Workers
from gateway.store import Topic

_RETRY_SECONDS = 1


class SourceManager:
    """SourceManager starts and stops the spool and the sources as the configuration changes."""

    def __init__(self, live: LiveConfig, services: SourceServices, workers: Workers) -> None:
        self._live = live
        self._services = services
        self._alarms = services.alarms
        self._workers = workers
        self._running: dict[str, tuple[object, list[Worker]]] = {}
        self._failed: set[str] = set()
        self._turn = asyncio.Lock()
        self.spool_is_read = asyncio.Event()
        """Set once what lay in the spool at the start has been taken, or cannot be."""
        workers.start("ways in", self.reconcile, Topic.RECONFIGURED)

    async def reconcile(self) -> float | None:
        """Only what has changed is stopped, so a reload breaks no other link."""
        async with self._turn:
            setup = self._live.setup
            wanted: dict[str, object] = {f"source {n}": s for n, s in setup.sources.items()}
            wanted["spool"] = setup.config.intake
            for name, (settings, workers) in list(self._running.items()):
                if settings != wanted.get(name):
                    del self._running[name]
                    await asyncio.gather(*(worker.stop() for worker in workers))
                    self._release_alarms(name)
            for name in wanted.keys() - self._running.keys():
                await self._try_to_start(name, wanted[name])
            for name in self._failed - (wanted.keys() - self._running.keys()):
                self._alarms.clear(Kind.CONFIGURATION, name)
            self._failed = wanted.keys() - self._running.keys()
            if "spool" in self._failed or not setup.config.intake.spool:
                self.spool_is_read.set()
            return _RETRY_SECONDS if self._failed else None

    def _release_alarms(self, name: str) -> None:
        self._alarms.release(Kind.SOURCE_DOWN, name)
        if name == "spool":
            for path in self._alarms.held_subjects(Kind.INTAKE):
                self._alarms.release(Kind.INTAKE, path)

    async def _try_to_start(self, name: str, settings: object) -> None:
        try:
            self._running[name] = settings, await self._start(settings)
        except Exception as error:  # One way in must not keep the others from starting.
            reason = str(error) if isinstance(error, OSError) else type(error).__name__
            self._alarms.hold(Kind.CONFIGURATION, name, f"the {name} cannot start: {reason}")

    async def _start(self, settings: object) -> list[Worker]:
        if isinstance(settings, SourceConfig):
            return SourceRunner(settings, self._services).start(self._workers)
        config = self._live.setup.config
        if (folder := config.intake.spool) is None:
            return []
        await asyncio.to_thread(folder.mkdir, parents=True, exist_ok=True)
        quarantine = config.gateway.state_dir / "quarantine"
        settle_seconds, intake = config.intake.settle_seconds, self._services.intake
        spool = Spool(folder, quarantine, settle_seconds, intake, self._alarms, self.spool_is_read)
        return spool.start(self._workers)
