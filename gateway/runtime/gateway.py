"""The running gateway: its parts, and how they are joined."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import structlog

from gateway.config.load import LiveConfig, Setup
from gateway.config.reloading import Reloader
from gateway.contract import CapDocument, Delivery, State
from gateway.delivery.cap_series import CapSeries
from gateway.delivery.confirmations import confirm
from gateway.delivery.dispatcher import Dispatcher
from gateway.delivery.journal import Journal
from gateway.delivery.lanes import Job
from gateway.delivery.links import Links
from gateway.delivery.ownership import Ownership, SharedOwnership
from gateway.delivery.recorder import Recorder
from gateway.delivery.services import Services
from gateway.intake.accept import Intake
from gateway.intake.fanout import Fanouts
from gateway.intake.replies import take_reply
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.metrics import Metrics
from gateway.monitoring.workers import Workers, backoff
from gateway.products.product import Product
from gateway.right_of_way import RightOfWay
from gateway.routing.pending import PendingFanouts
from gateway.site.feeds.cache import FeedCache
from gateway.store import Database, StoreDamaged, StoreError, products, schema
from gateway.store.cache import ProductCache
from gateway.store.outbox import Audience
from gateway.store.tracker import AlertTracker

log = structlog.get_logger()


class Gateway:
    """Gateway holds the store, intake and delivery. The daemon adds listeners and the spool."""

    def __init__(self, setup: Setup, database: Database, secret: str) -> None:
        self.live = live = LiveConfig(setup)
        self.database = database
        self.fault: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        """Set by a crash that only a restart mends. Everything accepted is safe in the store."""
        database.on_fault = self._crashed
        self.workers = workers = Workers(database)
        self.metrics = metrics = Metrics()
        self.alarms = alarms = Alarms(database, workers)
        self.right_of_way = way = RightOfWay()
        self.links = Links(secret, live)
        self.product_cache = product_cache = ProductCache(database, live)
        self.alerts = AlertTracker(product_cache, live, products.accepted)
        self.site = FeedCache(database, live, product_cache, workers, way)
        self.cap = CapSeries(database, live, product_cache)
        self.recorder = Recorder(database, workers)
        self._journal = Journal(database, workers, alarms, metrics, self.recorder, way)
        pending = PendingFanouts()
        fanouts = Fanouts(database, live, product_cache, self.alerts, pending, workers, way)
        self.intake = Intake(database, live, product_cache, self.alerts, fanouts, metrics, way)
        services = Services(
            database=database,
            product_cache=product_cache,
            workers=workers,
            alarms=alarms,
            recorder=self.recorder,
            ownership=SharedOwnership(database, node, workers)
            if (node := database.node)
            else Ownership(),
            pending=pending,
            right_of_way=way,
            on_fault=self._crashed,
            context_for=lambda channel: _Context(self, channel),
            prepare=self._prepare,
        )
        self.dispatcher = Dispatcher(services, live)
        self.reloader = Reloader(live, database, alarms)

    @classmethod
    async def open(cls, setup: Setup, database: Database) -> "Gateway":
        """The store must be up to date, as `StoreGuard.open` leaves it."""
        gateway = cls(setup, database, await database.write(schema.secret, schema.LINKS_SECRET))
        database.follow()
        with suppress(StoreDamaged):  # It is alarmed, and what can still be read is sent.
            await gateway.reloader.start(gateway.workers)
            await gateway.site.refresh()
            await database.read(gateway.alerts.history)  # so that the first bulletin need not wait
        return gateway

    @property
    def setup(self) -> Setup:
        return self.live.setup

    async def reload(self) -> None:
        await self.reloader.reload()

    async def close(self) -> None:
        await self.dispatcher.drain(self.setup.config.gateway.drain_seconds)
        await self.workers.stop()
        self._journal.report()
        with suppress(StoreError, TimeoutError):
            await asyncio.wait_for(self.alarms.flush(), 1)

    def _crashed(self, error: BaseException) -> None:
        log.critical("internal fault", exc_info=error)
        self.alarms.raise_alarm(
            Kind.INTERNAL, "daemon", f"the daemon stopped after a fault: {error!r}"
        )
        if not self.fault.done():
            self.fault.set_result(error)

    def _prepare(self, job: Job) -> Delivery:
        product, target = job.product, job.target
        asked = target.audience is Audience.PRIMARY and target.address and product.wants_confirming
        may_leave = target.audience is Audience.SUBSCRIBER
        return Delivery(
            product=product,
            key=self.links.sign("key", f"{job.id} {product.id}"),
            summary=job.summary,
            address=target.address,
            contact=target.contact,
            attachments=product.attachments if target.attachments else (),
            acknowledge_url=self.links.url("ack", f"{job.id} {product.id[-6:]}") if asked else None,
            unsubscribe_url=self.links.url("subscription", target.address) if may_leave else None,
        )


@dataclass(frozen=True, slots=True)
class _Context:
    """The gateway's side of `contract.Context`."""

    _gateway: Gateway
    channel: str

    @property
    def public_url(self) -> str:
        return self._gateway.setup.config.http.base_url

    @property
    def state_dir(self) -> Path:
        return self._gateway.setup.config.gateway.state_dir

    async def next_number(self, counter: str) -> int:
        return await self._gateway.database.write(schema.count, f"{self.channel} {counter}")

    async def cap(self, product: Product, channel: str | None = None) -> Sequence[CapDocument]:
        if product.notice:
            return ()
        return await self._gateway.cap.documents(product, channel or self.channel)

    async def publish(self, product: Product) -> None:
        await self._gateway.site.publish(product, self.channel)

    async def confirm(self, reference: str, state: State, detail: str = "") -> None:
        # A confirmation can come before the answer that names its reference has been recorded.
        for attempt in range(1, 5):
            await self._gateway.recorder.flush()
            database, product_cache = self._gateway.database, self._gateway.product_cache
            if await database.write(confirm, product_cache, self.channel, reference, state, detail):
                return
            await asyncio.sleep(backoff(attempt))

    async def reply(self, address: str, text: str) -> None:
        await self._gateway.recorder.flush()
        await self._gateway.database.write(take_reply, self.channel, address, text, time.time())

    def alarm(self, message: str) -> None:
        self._gateway.alarms.raise_alarm(Kind.CHANNEL, self.channel, message)

    def down(self, reason: str) -> None:
        message = f"channel {self.channel} is down: {reason}"
        self._gateway.alarms.hold(Kind.CHANNEL_DOWN, self.channel, message, cause="check")

    def up(self) -> None:
        self._gateway.alarms.clear(Kind.CHANNEL_DOWN, self.channel, cause="check")

    def addresses(self) -> Iterable[str]:
        return self._gateway.setup.router.addresses(self.channel)
