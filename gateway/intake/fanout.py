"""Queues deliveries to the public after the commit, so that primary recipients never wait for them.

The commit records only that this is still to be done. Doing it twice adds nothing.
"""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import structlog

from gateway.config.setup import LiveConfig
from gateway.intake.public import PublicAudience, follower_groups
from gateway.intake.queueing import alarm_misrouted, queue, queue_plainly
from gateway.intake.telling import wording_of
from gateway.intake.waiting import gate_of
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.monitoring.workers import Workers
from gateway.products.product import Product
from gateway.routing.filters import AreaLevels, dump_area_levels, load_area_levels
from gateway.routing.gate import OPEN
from gateway.routing.pending import PendingFanouts
from gateway.routing.wording import Wording
from gateway.store import (
    Database,
    StoreError,
    Topic,
    Transaction,
    log,
    outbox,
    retractions,
    routings,
    waits,
)
from gateway.store.cache import ProductCache
from gateway.store.outbox import Target
from gateway.store.routings import Fanout
from gateway.store.tracker import AlertTracker

logger = structlog.get_logger()


class _Decided(NamedTuple):
    """The office's latest decisions that bear on a product. After a new one, work begins again."""

    released: float | None
    """When a route last let the product go after a wait."""
    retracted: float | None
    """When any product was last retracted, which may change the wording."""

    @classmethod
    def read(cls, tx: Transaction, product_id: str) -> Self:
        return cls(waits.last_release(tx, product_id), retractions.latest_time(tx))


@dataclass(slots=True)
class _Progress:
    """What is left to queue of one product. Without a wording, each gets the whole bulletin."""

    audience: PublicAudience
    wording: Wording | None
    pages: AsyncIterator[set[str]]
    decided: _Decided
    """As the work began."""


class Fanouts:
    """Fanouts queues each product's deliveries to the public, the most urgent product first."""

    def __init__(
        self,
        database: Database,
        live: LiveConfig,
        product_cache: ProductCache,
        alerts: AlertTracker,
        pending: PendingFanouts,
    ) -> None:
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._alerts = alerts
        self._pending = pending
        self._has_news = False

    def start(self, workers: Workers) -> None:
        self._database.listen(Topic.FANOUTS, self._hear)
        self._database.listen(Topic.RETRACTED, lambda _: self._hear(None))
        workers.start("fanout", self._work, Topic.FANOUTS)

    def defer(
        self, tx: Transaction, product: Product, number: int, area_levels: AreaLevels
    ) -> None:
        fanout = Fanout(product.id, number, _lane(product), dump_area_levels(area_levels))
        routings.add_fanout(tx, fanout, product)

    def may_have_followers(self, tx: Transaction, wording: Wording) -> bool:
        """Whether some of the public were told of the product's event, or are about to be."""
        update, router = wording.update, self._live.setup.router
        if not update.event_ids:
            return False
        return bool(routings.fanouts(tx) or follower_groups(tx, update, router))

    def queue_earlier(self, tx: Transaction, product: Product, targets: Sequence[Target]) -> None:
        """Queue what these targets are still owed as part of the public, lest it be overtaken."""
        for fanout in routings.fanouts(tx):
            if fanout.lane == _lane(product):
                audience, wording = self._audience(tx, fanout)
                owed = audience.targets(tx, {target.address for target in targets})
                self._queue(tx, audience.product, wording, owed, wording.released)

    def _hear(self, product: Product | None) -> None:
        self._has_news = True
        if product:
            self._pending.urgencies[product.id] = product.urgency

    async def _work(self) -> None:
        """Queue the most urgent product's public, and turn to a more urgent one when it comes."""
        begun: dict[str, _Progress] = {}
        try:
            while fanout := await self._most_urgent():
                if await self._go_on(fanout, begun):
                    await self._database.write(_finish, begun.pop(fanout.product))
        except BaseException:
            self._pending.urgencies.clear()
            raise

    async def _most_urgent(self) -> Fanout | None:
        """The most urgent fanout, or an earlier one of its lane, which must go before it."""
        self._has_news = False
        fanouts = await self._database.read(routings.fanouts)
        products = await self._product_cache.get_all(fanout.product for fanout in fanouts)
        urgencies = {product.id: product.urgency for product in products}
        just_heard = self._pending.urgencies if self._has_news else {}
        self._pending.urgencies = just_heard | urgencies
        best = min(fanouts, key=lambda fanout: urgencies.get(fanout.product, 0), default=None)
        return best and next(fanout for fanout in fanouts if fanout.lane == best.lane)

    async def _go_on(self, fanout: Fanout, begun: dict[str, _Progress]) -> bool:
        """Return whether all of the product is queued. It stops when a new product comes."""
        try:
            if fanout.product not in begun:
                decided = await self._database.read(_Decided.read, fanout.product)
                audience, wording = await self._database.read(self._audience, fanout)
                pages = audience.pages(self._database)
                begun[fanout.product] = _Progress(audience, wording, pages, decided)
            return await self._queue_pages(begun[fanout.product])
        except StoreError:
            raise
        except Exception as error:
            if fanout.product in begun and not begun[fanout.product].wording:
                raise
            begun[fanout.product] = await self._plainly(fanout.product, error)
            return False

    async def _plainly(self, product_id: str, fault: Exception) -> _Progress:
        """After a fault of ours, the product goes to all whom it might concern."""
        logger.error("routing failed", product=product_id, exc_info=fault)
        product = await self._product_cache.get(product_id)
        assert product, "a fanout is committed and pruned with its product"
        await self._database.write(alarm_misrouted, product, fault)
        setup, read = self._live.setup, self._database.read
        decided = await read(_Decided.read, product_id)
        gate = await read(gate_of, setup.router, product, None)
        everyone = PublicAudience(setup, product, None, None, gate)
        return _Progress(everyone, None, everyone.pages(self._database), decided)

    async def _queue_pages(self, progress: _Progress) -> bool:
        audience, wording = progress.audience, progress.wording

        def prepare(tx: Transaction, addresses: set[str]) -> list[Target]:
            targets = audience.targets(tx, addresses)
            if wording:  # This takes time, which is better spent outside the commit.
                wording.summaries(targets)
            return targets

        def store(tx: Transaction, targets: list[Target]) -> bool:
            if is_current := _is_current(tx, progress):
                self._queue(tx, audience.product, wording, targets, progress.decided.released)
            return is_current

        async for addresses in progress.pages:
            targets = await self._database.read(prepare, addresses) if addresses else []
            if targets and not await self._database.write(store, targets):
                break
            if self._has_news:
                return False
        return True

    def _audience(self, tx: Transaction, fanout: Fanout) -> tuple[PublicAudience, Wording]:
        product = self._product_cache.load(tx, fanout.product)
        assert product, "a fanout is committed and pruned with its product"
        setup, update = self._live.setup, self._alerts.update(tx, product, fanout.number)
        if not update.bears_on_alerts:  # An alert may have overtaken it since it came.
            _, update = self._alerts.history(tx).add(replace(product, attachments=()))
        wording, gate = Wording(product, update, setup.home), OPEN
        if (released := waits.last_release(tx, product.id)) or setup.router.gated_routes:
            history = self._alerts.history(tx)
            wording = wording_of(tx, setup, history, product, update, released)
            gate = gate_of(tx, setup.router, product, history)
        area_levels = load_area_levels(fanout.area_levels)
        return PublicAudience(setup, product, area_levels, wording.update, gate), wording

    def _queue(
        self,
        tx: Transaction,
        product: Product,
        wording: Wording | None,
        targets: list[Target],
        released: float | None,
    ) -> None:
        new = outbox.without_known(tx, product.id, targets)
        if wording:
            queue(tx, wording, new, self._live.setup)
        else:
            queue_plainly(tx, product, new, released)


def alarm_unrouted(tx: Transaction, product: Product) -> str:
    """Raise the alarm, and return what it says of the product."""
    bulletin = product.bulletin
    remark = f"({bulletin.status} {bulletin.level}) is routed to nobody"
    raise_alarm(tx, Kind.UNROUTED, product.id, f"{bulletin.heading} {remark}")
    return remark


def _is_current(tx: Transaction, progress: _Progress) -> bool:
    """Not if the product was retracted, another node has finished it, or a decision has come."""
    product_id = progress.audience.product.id
    return routings.has_fanout(tx, product_id) and _Decided.read(tx, product_id) == progress.decided


def _finish(tx: Transaction, progress: _Progress) -> None:
    if not _is_current(tx, progress):
        return
    product = progress.audience.product
    routings.finish_fanout(tx, product.id)
    if not (progress.audience.gate.closed or log.first(tx, log.Search(product=product.id), 1)):
        alarm_unrouted(tx, product)


def _lane(product: Product) -> str:
    """Products that share this must reach each address in order."""
    return f"{product.family} {product.bulletin.status}"
