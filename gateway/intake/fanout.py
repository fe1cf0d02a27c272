"""Queues deliveries to the public after the commit, so that primary recipients never wait for them.

The commit records only that this is still to be done. Doing it twice adds nothing.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import structlog

from gateway.bulletin import Level
from gateway.config.setup import LiveConfig
from gateway.intake.queueing import alarm_misrouted, queue, queue_plainly
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.monitoring.workers import Workers
from gateway.products.product import Product
from gateway.routing.contacts import Contact
from gateway.routing.filters import AreaLevels, Filter, dump_area_levels, load_area_levels
from gateway.routing.followers import with_followers
from gateway.routing.pending import PendingFanouts
from gateway.routing.router import ContactList
from gateway.routing.wording import Wording
from gateway.store import (
    Database,
    StoreError,
    Topic,
    Transaction,
    log,
    outbox,
    routings,
    subscribers,
    told,
)
from gateway.store.cache import ProductCache
from gateway.store.outbox import Audience, Target
from gateway.store.routings import Fanout
from gateway.store.tracker import AlertTracker
from gateway.store.transaction import chunks

logger = structlog.get_logger()

_TARGETS_PER_COMMIT = 500  # few enough that a new bulletin waits only milliseconds behind them
_PUBLIC = (Audience.PUBLIC, Audience.SUBSCRIBER)


class Fanouts:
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
        workers.start("fanout", self._work, Topic.FANOUTS)

    def defer(
        self, tx: Transaction, product: Product, number: int, area_levels: AreaLevels
    ) -> None:
        fanout = Fanout(product.id, number, _thread(product), dump_area_levels(area_levels))
        routings.add_fanout(tx, fanout, product)

    def may_have_followers(self, tx: Transaction, wording: Wording) -> bool:
        """Whether some of the public were told of the product's event, or are about to be."""
        if not (event_ids := wording.update.event_ids):
            return False
        return told.exists(tx, event_ids, _PUBLIC) or bool(routings.fanouts(tx))

    def queue_earlier(self, tx: Transaction, product: Product, targets: Sequence[Target]) -> None:
        """Queue what these targets are still owed as part of the public, lest it be overtaken."""
        for fanout in routings.fanouts(tx):
            if fanout.thread == _thread(product):
                wording, owed = self._plan(tx, fanout, only={t.address for t in targets})
                self._queue(tx, wording.product, wording, owed)

    def _hear(self, product: Product | None) -> None:
        self._has_news = True
        if product:
            self._pending.urgencies[product.id] = product.urgency

    async def _work(self) -> None:
        """Queue the most urgent product's public, and turn to a more urgent one when it comes."""
        plans: dict[str, _Plan] = {}
        try:
            while fanout := await self._most_urgent():
                if fanout.product not in plans:
                    plans[fanout.product] = await self._planned(fanout)
                if await self._carry_out(plans[fanout.product]):
                    await self._database.write(_finish, plans.pop(fanout.product).product)
        except BaseException:
            self._pending.urgencies.clear()
            raise

    async def _most_urgent(self) -> Fanout | None:
        """The first of the thread that holds the most urgent, so that each thread keeps order."""
        self._has_news = False
        fanouts = await self._database.read(routings.fanouts)
        products = await self._product_cache.get_all(fanout.product for fanout in fanouts)
        urgencies = {product.id: product.urgency for product in products}
        just_heard = self._pending.urgencies if self._has_news else {}
        self._pending.urgencies = just_heard | urgencies
        best = min(fanouts, key=lambda fanout: urgencies.get(fanout.product, 0), default=None)
        return best and next(fanout for fanout in fanouts if fanout.thread == best.thread)

    async def _planned(self, fanout: Fanout) -> "_Plan":
        try:
            wording, targets = await self._database.read(self._plan, fanout)
        except StoreError:
            raise
        except Exception as error:
            return await self._planned_plainly(fanout.product, error)
        return _Plan(wording.product, wording, deque(chunks(targets, _TARGETS_PER_COMMIT)))

    async def _planned_plainly(self, product_id: str, fault: Exception) -> "_Plan":
        """After a fault of ours, the product goes to all whom it might concern."""
        logger.error("routing failed", product=product_id, exc_info=fault)
        product = await self._product_cache.get(product_id)
        assert product, "a fanout is committed and pruned with its product"
        await self._database.write(alarm_misrouted, product, fault)
        targets = await self._database.read(self._everyone, product)
        return _Plan(product, None, deque(chunks(targets, _TARGETS_PER_COMMIT)))

    async def _carry_out(self, plan: "_Plan") -> bool:
        """Return False if a new product has come before all of the plan is queued."""
        while plan.chunks and not self._has_news:
            try:
                await self._database.write(self._queue, plan.product, plan.wording, plan.chunks[0])
            except StoreError:
                raise
            except Exception as error:
                if not plan.wording:
                    raise
                plan.wording = None
                await self._database.write(alarm_misrouted, plan.product, error)
            else:
                plan.chunks.popleft()
        return not plan.chunks

    def _everyone(self, tx: Transaction, product: Product) -> list[Target]:
        router = self._live.setup.router
        routes = router.matching(product.bulletin, None)
        return router.targets(routes, self._lists(tx, product, None), product.bulletin, None)

    def _lists(
        self, tx: Transaction, product: Product, only: set[str] | None
    ) -> dict[str, ContactList]:
        """The public lists of every route that may take the product."""
        router = self._live.setup.router
        return {
            name: _subscribers(tx, only)
            if members.audience is Audience.SUBSCRIBER
            else _among(members, only)
            for name, members in router.public_lists(
                router.matching(product.bulletin, None)
            ).items()
        }

    def _plan(
        self, tx: Transaction, fanout: Fanout, only: set[str] | None = None
    ) -> tuple[Wording, list[Target]]:
        product = self._product_cache.load(tx, fanout.product)
        assert product, "a fanout is committed and pruned with its product"
        setup, update = self._live.setup, self._alerts.update(tx, product, fanout.number)
        router, area_levels = setup.router, load_area_levels(fanout.area_levels)
        if not update.digest.bears_on_alerts:  # An alert may have overtaken it since it came.
            _, update = self._alerts.history(tx).add(replace(product, attachments=()))
        lists = self._lists(tx, product, only)
        routes = router.matching(product.bulletin, area_levels)
        targets = router.targets(routes, lists, product.bulletin, area_levels)
        if followers := _followers(tx, update.event_ids, only):
            targets = with_followers(targets, followers, update, router, lists)
        if only is not None:  # A contact's other addresses may be owed something still earlier.
            targets = [target for target in targets if target.address in only]
        wording = Wording(product, update, setup.home)
        wording.summaries(targets)  # This takes time, which is better spent outside the commits.
        return wording, targets

    def _queue(
        self, tx: Transaction, product: Product, wording: Wording | None, targets: list[Target]
    ) -> None:
        new = outbox.without_known(tx, product.id, targets)
        if wording:
            queue(tx, wording, new, self._live.setup)
        else:
            queue_plainly(tx, product, new)


@dataclass(slots=True)
class _Plan:
    """What is left to queue of one product. Without a wording, each gets the whole bulletin."""

    product: Product
    wording: Wording | None
    chunks: deque[list[Target]]


def alarm_unrouted(tx: Transaction, product: Product) -> str:
    """Raise the alarm, and return what it says of the product."""
    bulletin = product.bulletin
    remark = f"({bulletin.status} {bulletin.level}) is routed to nobody"
    raise_alarm(tx, Kind.UNROUTED, product.id, f"{bulletin.heading} {remark}")
    return remark


def _finish(tx: Transaction, product: Product) -> None:
    routings.finish_fanout(tx, product.id)
    if not log.first(tx, log.Search(product=product.id), 1):
        alarm_unrouted(tx, product)


def _followers(tx: Transaction, event_ids: Sequence[str], only: set[str] | None) -> list[told.Told]:
    """Those of the public who were told of the events, without subscribers who have since left."""
    rows = told.of_events(tx, event_ids, _PUBLIC, only) if event_ids else []
    if not any(row.audience == Audience.SUBSCRIBER for row in rows):
        return rows
    active = {address for address, *_ in subscribers.active(tx, only)}
    return [row for row in rows if row.audience != Audience.SUBSCRIBER or row.address in active]


def _subscribers(tx: Transaction, only: set[str] | None) -> ContactList:
    @cache
    def filter_(areas: str, levels: str) -> Filter:
        return Filter(frozenset(areas.split()), frozenset(map(Level, levels.split())))

    contacts = [
        Contact("", (("email", address),), filter_(areas, levels), language)
        for address, areas, levels, language in subscribers.active(tx, only)
    ]
    return ContactList(Audience.SUBSCRIBER, contacts)


def _among(members: ContactList, only: set[str] | None) -> ContactList:
    if only is None:
        return members
    found = [each for each in members.contacts for _, at in each.addresses if at in only]
    return ContactList(members.audience, found)


def _thread(product: Product) -> str:
    return f"{product.family} {product.bulletin.status}"
