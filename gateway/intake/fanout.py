"""Queues deliveries to the public after the commit, so that primary recipients never wait for them.

The commit records only that this is still to be done. Doing it twice adds nothing.
"""

from collections.abc import Sequence
from functools import cache

from gateway.alarms import Kind, sound_in
from gateway.bulletin import Level
from gateway.intake.queueing import queue
from gateway.library import Library
from gateway.product import Product
from gateway.products.tracker import Tracker
from gateway.right_of_way import RightOfWay
from gateway.routing.concerns import Concerns, Interest, dump_concerns, load_concerns
from gateway.routing.contacts import Contact
from gateway.routing.followers import with_followers
from gateway.routing.router import ContactList
from gateway.routing.wording import Wording
from gateway.setup import Current
from gateway.store import Database, Topic, Transaction, log, outbox, routings, subscribers, told
from gateway.store.database import chunks
from gateway.store.outbox import Audience, Target
from gateway.store.routings import Fanout
from gateway.workers import Workers

_TARGETS_PER_COMMIT = 500  # few enough that a new bulletin waits only milliseconds behind them
_PUBLIC = (Audience.PUBLIC, Audience.SUBSCRIBER)


class Fanouts:
    def __init__(
        self,
        database: Database,
        current: Current,
        library: Library,
        alerts: Tracker,
        workers: Workers,
        way: RightOfWay,
    ) -> None:
        self._database = database
        self._current = current
        self._library = library
        self._alerts = alerts
        self._way = way
        workers.start("fanout", self._work, Topic.FANOUTS)

    def defer(self, tx: Transaction, product: Product, number: int, concerns: Concerns) -> None:
        fanout = Fanout(product.id, number, _thread(product), dump_concerns(concerns))
        routings.add_fanout(tx, fanout)

    def may_have_followers(self, tx: Transaction, wording: Wording) -> bool:
        """Whether some of the public were told of the product's event, or are about to be."""
        if not (event_ids := wording.update.event_ids):
            return False
        return told.exists(tx, event_ids, _PUBLIC) or bool(routings.fanouts(tx))

    def queue_earlier(self, tx: Transaction, product: Product, targets: Sequence[Target]) -> None:
        """Queue what these targets are still owed as part of the public, lest it be overtaken."""
        for fanout in routings.fanouts(tx):
            if fanout.thread == _thread(product):
                self._queue(
                    tx, *self._plan(tx, fanout, only={target.address for target in targets})
                )

    async def _work(self) -> None:
        for fanout in await self._database.read(routings.fanouts):
            await self._way.given_up()
            wording, targets = await self._database.read(self._plan, fanout)
            for chunk in chunks(targets, _TARGETS_PER_COMMIT):
                await self._way.given_up()
                await self._database.write(self._queue, wording, chunk)
            await self._database.write(_finish, wording.product)

    def _plan(
        self, tx: Transaction, fanout: Fanout, only: set[str] | None = None
    ) -> tuple[Wording, list[Target]]:
        product = self._library.load(tx, fanout.product)
        assert product, "a fanout is committed and pruned with its product"
        setup, update = self._current.setup, self._alerts.update(tx, product, fanout.number)
        router, concerns = setup.router, load_concerns(fanout.concerns)
        lists = {
            name: _subscribers(tx, only)
            if members.audience is Audience.SUBSCRIBER
            else _among(members, only)
            for name, members in router.public_lists(
                router.matching(product.bulletin, None)
            ).items()
        }
        routes = router.matching(product.bulletin, concerns)
        targets = router.targets(routes, lists, product.bulletin, concerns)
        if followers := _followers(tx, update.event_ids, only):
            targets = with_followers(targets, followers, update, router, lists)
        if only is not None:  # A contact's other addresses may be owed something still earlier.
            targets = [target for target in targets if target.address in only]
        wording = Wording(product, update, setup.home)
        wording.summaries(targets)  # This takes time, which is better spent outside the commits.
        return wording, targets

    def _queue(self, tx: Transaction, wording: Wording, targets: list[Target]) -> None:
        new = outbox.without_known(tx, wording.product.id, targets)
        queue(tx, wording, new, self._current.setup)


def sound_unrouted(tx: Transaction, product: Product) -> str:
    """Raise the alarm, and return what it says of the product."""
    bulletin = product.bulletin
    remark = f"({bulletin.status} {bulletin.level}) is routed to nobody"
    sound_in(tx, Kind.UNROUTED, product.id, f"{bulletin.heading} {remark}")
    return remark


def _finish(tx: Transaction, product: Product) -> None:
    routings.finish_fanout(tx, product.id)
    if not log.first(tx, log.Search(product=product.id), 1):
        sound_unrouted(tx, product)


def _followers(tx: Transaction, event_ids: Sequence[str], only: set[str] | None) -> list[told.Told]:
    """Those of the public who were told of the events, without subscribers who have since left."""
    rows = told.of_events(tx, event_ids, _PUBLIC, only) if event_ids else []
    if not any(row.audience == Audience.SUBSCRIBER for row in rows):
        return rows
    active = {address for address, *_ in subscribers.active(tx, only)}
    return [row for row in rows if row.audience != Audience.SUBSCRIBER or row.address in active]


def _subscribers(tx: Transaction, only: set[str] | None) -> ContactList:
    @cache
    def interest(areas: str, levels: str) -> Interest:
        return Interest(frozenset(areas.split()), frozenset(map(Level, levels.split())))

    contacts = [
        Contact("", (("email", address),), interest(areas, levels), language)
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
