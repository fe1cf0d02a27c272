"""Sets the daemon's recurring duties going. Each is given the time, so a test can give another."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from gateway.bulletin import Status
from gateway.drills.exercises.player import ExercisePlayer
from gateway.drills.filing import ReportFiler
from gateway.drills.schedule import Scheduler
from gateway.escalation.escalator import Escalator
from gateway.monitoring.workers import Worker, Workers
from gateway.operations.alarm_notices import AlarmNotices
from gateway.operations.source_watch import SourceWatch
from gateway.operations.watchdog import Watchdog
from gateway.products.product import Product
from gateway.runtime.gateway import Gateway
from gateway.store import Topic

_LONGEST_SLEEP_SECONDS = 60  # so that a step of the clock is soon noticed
_WATCH_SECONDS = 2


class Duties:
    """Duties holds the work that the daemon does by the clock, such as tests, steps and alarms."""

    def __init__(self, gateway: Gateway) -> None:
        self._database = database = gateway.database
        live, alerts = gateway.live, gateway.alerts
        self.tests = gateway.tests
        self.roll_calls = gateway.roll_calls
        self.approvals = gateway.approvals
        self.retractor = gateway.retractor
        self.scheduler = Scheduler(database, live, alerts, gateway.tests)
        self.filer = ReportFiler(database, live, gateway.site)
        self.player = ExercisePlayer(
            database, live, gateway.product_cache, gateway.intake, gateway.dispatcher, gateway.site
        )
        self.escalator = Escalator(database, live, gateway.product_cache, alerts)
        self.watchdog = Watchdog(database, live, alerts)
        self.source_watch = SourceWatch(database, live, gateway.product_cache)
        self.alarm_notices = AlarmNotices(database, live)

    def start(self, workers: Workers, spool_is_read: asyncio.Event) -> None:
        def start(
            name: str,
            duty: Callable[[float], Awaitable[float | None]],
            *topics: Topic,
            every: float = _LONGEST_SLEEP_SECONDS,
        ) -> Worker:
            async def work() -> float:
                return min(await duty(time.time()) or every, every)

            return workers.start(name, work, Topic.RECONFIGURED, *topics)

        async def escalate(_: float) -> float | None:
            await spool_is_read.wait()  # The alert may have ended while the daemon was down.
            return await self.escalator.advance(time.time())

        self.retractor.start(workers)
        start("approvals", self.approvals.advance, Topic.WAITS)
        start("schedules", self.scheduler.run)
        start("commtests", self.tests.follow_up, Topic.COMMTESTS)
        start("reports", self.filer.file_reports, Topic.COMMTESTS, Topic.ACKNOWLEDGED)
        start("roll calls", self.roll_calls.clear_finished, Topic.COMMTESTS, Topic.EXERCISES)
        start("watchdog", self.watchdog.check, Topic.CLOSED, every=_WATCH_SECONDS)
        start("source watch", self.source_watch.check, every=_WATCH_SECONDS)
        start("alarm notices", self.alarm_notices.send, Topic.ALARMS)
        adoption = start("adoption", lambda _: self.tests.adopt())
        exercises = start("exercises", self.player.play, Topic.EXERCISES)
        changes = Topic.ESCALATIONS, Topic.CLOSED, Topic.COMMTESTS, Topic.EXERCISES
        escalation = start("escalation", escalate, *changes)

        def on_accepted(product: Product | None) -> None:
            """Another node's product is announced as None."""
            if product is None or product.bulletin.status is Status.TEST:
                adoption.wake()
            if self.player.is_needed:
                exercises.wake()
            if self.escalator.is_needed:
                escalation.wake()

        self._database.listen(Topic.ACCEPTED, on_accepted)
