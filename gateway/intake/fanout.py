"""Queues deliveries to the public after the commit, so that primary recipients never wait for them.

The commit records only that this is still to be done. Doing it twice adds nothing.
"""

from collections.abc import Sequence
from functools import cache

from gateway.alarms import Kind, sound_in
from gateway.bulletin import Level
from gateway.library import Library
from gateway.product import Product
from gateway.right_of_way import RightOfWay
from gateway.routing.concerns import Concerns, Interest, dump_concerns, load_concerns
from gateway.routing.contacts import Contact
from gateway.routing.router import ContactList
from gateway.setup import Current
from gateway.store import Database, Topic, Transaction, log, outbox, routings, subscribers
from gateway.store.database import chunks
from gateway.store.outbox import Audience, Target
from gateway.store.routings import Fanout
from gateway.workers import Workers

_TARGETS_PER_COMMIT = 500  # few enough that a new bulletin waits only milliseconds behind them


class Fanouts:
    def __init__(
        self,
        database: Database,
        current: Current,
        library: Library,
        workers: Workers,
        way: RightOfWay,
    ) -> None:
        self._database = database
        self._current = current
        self._library = library
        self._way = way
        workers.start("fanout", self._work, Topic.FANOUTS)

    def defer(self, tx: Transaction, product: Product, number: int, concerns: Concerns) -> None:
        fanout = Fanout(product.id, number, _thread(product), dump_concerns(concerns))
        routings.add_fanout(tx, fanout)

    def queue_earlier(self, tx: Transaction, product: Product, targets: Sequence[Target]) -> None:
        """Queue what these targets are still owed as part of the public, lest it be overtaken."""
        for fanout in routings.fanouts(tx):
            if fanout.thread == _thread(product):
                _queue(tx, *self._plan(tx, fanout, only={target.address for target in targets}))

    async def _work(self) -> None:
        for fanout in await self._database.read(routings.fanouts):
            await self._way.given_up()
            product, targets = await self._database.read(self._plan, fanout)
            for chunk in chunks(targets, _TARGETS_PER_COMMIT):
                await self._way.given_up()
                await self._database.write(_queue, product, chunk)
            await self._database.write(_finish, product)

    def _plan(
        self, tx: Transaction, fanout: Fanout, only: set[str] | None = None
    ) -> tuple[Product, list[Target]]:
        product = self._library.load(tx, fanout.product)
        assert product, "a fanout is committed and pruned with its product"
        router, concerns = self._current.setup.router, load_concerns(fanout.concerns)
        routes = router.matching(product.bulletin, concerns)
        lists = {
            name: _subscribers(tx, only)
            if members.audience is Audience.SUBSCRIBER
            else _among(members, only)
            for name, members in router.public_lists(routes).items()
        }
        targets = router.targets(routes, lists, product.bulletin, concerns)
        # Not a contact's other addresses, which may be owed something still earlier.
        return product, targets if only is None else [t for t in targets if t.address in only]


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


def _queue(tx: Transaction, product: Product, targets: list[Target]) -> None:
    outbox.queue(tx, product, outbox.without_known(tx, product.id, targets), product.received)


def _thread(product: Product) -> str:
    return f"{product.bulletin.wmo_id} {product.bulletin.status}"
