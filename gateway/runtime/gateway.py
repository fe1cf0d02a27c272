"""Makes the parts of the daemon, and gives each of them the others that it needs."""

import asyncio
from contextlib import suppress
from functools import partial

import structlog

from gateway.config.reloading import Reloader
from gateway.config.setup import LiveConfig, Setup
from gateway.delivery.cap_series import CapSeries
from gateway.delivery.context import ChannelContext
from gateway.delivery.dispatcher import Dispatcher
from gateway.delivery.journal import Journal
from gateway.delivery.links import Links
from gateway.delivery.ownership import Ownership, SharedOwnership
from gateway.delivery.publisher import Publisher
from gateway.delivery.recorder import Recorder
from gateway.delivery.services import Services
from gateway.drills.channel_test import ChannelTester
from gateway.drills.commtests import CommTests
from gateway.drills.exercises.control import ExerciseControl
from gateway.intake.accept import Intake
from gateway.intake.approving import Approvals
from gateway.intake.fanout import Fanouts
from gateway.intake.sources import SourceServices
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.metrics import Metrics
from gateway.monitoring.workers import Workers
from gateway.operations.acknowledgements import Acknowledgements
from gateway.operations.actions import Actions
from gateway.operations.actions.absences import AbsenceBook
from gateway.operations.actions.alerts import AlertCloser
from gateway.operations.actions.channels import ChannelSwitch
from gateway.operations.actions.resend import Resender
from gateway.operations.health import HealthCheck
from gateway.operations.issuing import Issuer
from gateway.operations.retracting import Retractor
from gateway.operations.returned_mail import ReturnedMail
from gateway.operations.rollcall import RollCallDesk
from gateway.operations.site_requests import SiteRequests
from gateway.routing.pending import PendingFanouts
from gateway.runtime.child import Launch
from gateway.runtime.supervisor import SiteSupervisor
from gateway.store import Database, StoreDamaged, StoreError, products
from gateway.store.cache import ProductCache
from gateway.store.tracker import AlertTracker

log = structlog.get_logger()


class Gateway:
    """Gateway holds the store, intake and delivery. The daemon adds the listeners and the spool.

    Only this package sees it whole.
    """

    def __init__(
        self, setup: Setup, database: Database, secret: str, launch: Launch, *, site_only: bool
    ) -> None:
        self.live = live = LiveConfig(setup)
        self.database = database
        self.fault: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        """Set by a crash that only a restart fixes. Everything accepted is safe in the store."""
        database.on_fault = self._crashed
        self.workers = Workers(database)
        self.metrics = Metrics()
        self.alarms = alarms = Alarms(database, self.workers)
        self.links = Links(secret, live)
        self.product_cache = cache = ProductCache(database, lambda: live.setup)
        self.alerts = alerts = AlertTracker(cache, products.accepted)
        self.site = SiteSupervisor(database, live, alarms, secret, launch)
        self.reloader = Reloader(live, database, alarms, self.site.ready)

        pending = PendingFanouts()
        self.fanouts = Fanouts(database, live, cache, alerts, pending)
        self.intake = Intake(database, live, cache, alerts, self.fanouts, self.metrics)
        self.approvals = Approvals(database, live, cache, alerts, self.fanouts)
        self.recorder = Recorder(database, self.workers)
        self.dispatcher = Dispatcher(self._services(pending), live, delivers=not site_only)
        self.retractor = Retractor(database, live, cache, alerts, self.dispatcher, self.recorder)
        self._journal = Journal(database, alarms, self.metrics, self.workers)

        self.health = HealthCheck(database, live, alarms, self._starting, site_only)
        self.tests = CommTests(database, live, cache, alerts, self.intake, self.recorder)
        self.exercises = ExerciseControl(database, live, alerts)
        self.roll_calls = RollCallDesk(database, live, cache, self.dispatcher.adapter)
        self.actions = self._actions()
        returns = ReturnedMail(
            database, live, cache, self.links, self.recorder, self.dispatcher.adapter
        )
        self.source_services = SourceServices(database, self.intake, alarms, returns)
        self.site.offer(SiteRequests(database, self.recorder, alarms, self.dispatcher.adapter))

    @property
    def setup(self) -> Setup:
        return self.live.setup

    async def start(self) -> None:
        """The store must be up to date, as `StoreGuard.open` leaves it."""
        self.database.follow()
        await self.site.start(self.workers)
        with suppress(StoreDamaged):  # It is alarmed, and what can still be read is sent.
            await self.reloader.start(self.workers)
            await self.database.read(self.alerts.history)  # so the first bulletin need not wait

    async def close(self) -> None:
        """The site process stops after the channels, since the feeds are delivered to it."""
        await self.dispatcher.drain(self.setup.config.gateway.drain_seconds)
        await self.workers.stop()
        with suppress(StoreError, TimeoutError):
            await asyncio.wait_for(self._journal.flush(), 1)
        with suppress(StoreError, TimeoutError):
            await asyncio.wait_for(self.alarms.flush(), 1)

    def _starting(self) -> list[str]:
        channels = self.dispatcher.channels.items()
        parts = [f"the first check of channel {name}" for name, c in channels if c.is_starting]
        return parts if self.site.has_answered else ["the public site", *parts]

    def _services(self, pending: PendingFanouts) -> Services:
        database, live, cache, node = (
            self.database,
            self.live,
            self.product_cache,
            self.database.node,
        )
        cap, publisher = (
            CapSeries(database, live, cache),
            Publisher(database, live, self.site.served),
        )
        return Services(
            database=database,
            product_cache=cache,
            workers=self.workers,
            alarms=self.alarms,
            links=self.links,
            recorder=self.recorder,
            ownership=SharedOwnership(database, node, self.workers) if node else Ownership(),
            pending=pending,
            on_fault=self._crashed,
            context_for=partial(
                ChannelContext, database, live, cache, self.alarms, self.recorder, cap, publisher
            ),
        )

    def _actions(self) -> Actions:
        database, live, cache = self.database, self.live, self.product_cache
        return Actions(
            database,
            self.intake,
            self.approvals,
            self.retractor,
            Issuer(database, live, self.alerts, self.intake),
            self.reloader,
            self.tests,
            self.exercises,
            self.roll_calls,
            Acknowledgements(database, live, cache, self.recorder, self.tests),
            AbsenceBook(database, live, self.reloader),
            AlertCloser(database, live, self.alerts),
            ChannelSwitch(database, live),
            ChannelTester(database, live, cache, self.intake),
            Resender(database, live, cache, self.alerts, self.recorder),
        )

    def _crashed(self, error: BaseException) -> None:
        log.critical("internal fault", exc_info=error)
        message = f"the daemon stopped after a fault: {error!r}"
        self.alarms.raise_alarm(Kind.INTERNAL, "daemon", message)
        if not self.fault.done():
            self.fault.set_result(error)
