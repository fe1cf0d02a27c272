"""What is public just now, held in memory, so that pages need no store."""

import asyncio
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from gateway.bulletin import Level, Status
from gateway.cap import Message
from gateway.in_force import WINDOW_SECONDS, Alert, Standing, step_of
from gateway.library import Library
from gateway.product import Product
from gateway.publishing.site import in_feed
from gateway.routing.concerns import Concerns, concerns_of
from gateway.routing.raised import follow_up
from gateway.setup import Current, Setup
from gateway.store import Database, StoreError, Topic, Transaction, routings
from gateway.store.database import chunks
from gateway.store.routings import Listing
from gateway.workers import Workers

_PAUSE_SECONDS = 0.15  # a bulletin's first deliveries go before any of this work
_FIRST_PAUSE_SECONDS = 5  # and so does what a crash left queued, unless someone is asking
_PATIENCE_SECONDS = 2
_FIRST_PATIENCE_SECONDS = 15
_UNREAD_SECONDS = 3 * 3600  # as long as an alert that gives no expiry
_MOST_ALERT_PRODUCTS = 1000
_LATEST = 200
_RECENT = 10


class Published(NamedTuple):
    product: Product
    says: tuple[Message, ...]
    """What it says when read alone."""
    concerns: Concerns
    follows: Concerns
    """The earlier alerts that it continues, lowers or ends."""
    unread: bool
    """It is an alert, or may be one, but too damaged to say where."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Record:
    edition: int
    """Counts changes on this node."""
    setup: Setup
    sequence: int
    """That of the product published last."""
    latest: Sequence[Listing]
    """In the order of publishing, with none missing."""
    recent: Sequence[Listing]
    """Actual products, newest first."""
    published: Mapping[str, Published]
    """Whatever bears on the alerts or is in a feed, in the order of acceptance."""
    standing: Sequence[Alert]

    def alerts(self, now: float) -> list[Alert]:
        return [alert for alert in self.standing if alert.message.expires.timestamp() > now]

    def unread(self, now: float) -> list[Product]:
        """Damaged actual alerts that nothing has followed. While one stands, all is not quiet."""
        last_words = {
            (bulletin.wmo_id, bulletin.office): each
            for each in self.published.values()
            if (bulletin := each.product.bulletin).status is Status.ACTUAL
            and (each.unread or bulletin.level not in (Level.NONE, Level.INFORMATION))
        }
        return [
            each.product
            for each in last_words.values()
            if each.unread and each.product.bulletin.issued.timestamp() + _UNREAD_SECONDS > now
        ]


class RecordKeeper:
    def __init__(
        self, database: Database, current: Current, library: Library, workers: Workers
    ) -> None:
        self.record: Record | None = None
        self.changed = asyncio.Event()
        """Set, and replaced, whenever `record` is."""
        self._database = database
        self._current = current
        self._library = library
        self._replay: _Replay | None = None
        self._edition = 1
        self._asked_for = asyncio.Event()
        self._stale_since: float | None = time.monotonic()
        self._worker = workers.start("public record", self._catch_up)
        for topic in (Topic.PUBLISHED, Topic.RECONFIGURED):
            database.listen(topic, self._invalidate)

    async def current(self) -> tuple[Record, bool]:
        """The record, and whether it may be behind because the store does not answer."""
        wanted = self._edition
        self._asked_for.set()
        if self._stale_since is not None:
            patience = _PATIENCE_SECONDS if self.record else _FIRST_PATIENCE_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(self._stale_since + patience - time.monotonic()):
                    while not self.record or self.record.edition < wanted:
                        await self.changed.wait()
        if not self.record:
            raise StoreError("it has not been read yet")
        return self.record, self.record.edition < wanted or bool(self._database.failure)

    def _invalidate(self, _news: object) -> None:
        self._edition += 1
        self._stale_since = self._stale_since or time.monotonic()
        self._worker.wake()

    async def _catch_up(self) -> None:
        if self.record:
            if self.record.edition == self._edition:
                return
            await asyncio.sleep(_PAUSE_SECONDS)
        else:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._asked_for.wait(), _FIRST_PAUSE_SECONDS)
        edition, began, setup = self._edition, time.monotonic(), self._current.setup
        sequence, latest, recent, ids = await self._database.read(_survey, setup)
        known = self.record.published if self.record and self.record.setup is setup else {}
        products = {id_: known[id_].product for id_ in ids if id_ in known}
        for some in chunks((id_ for id_ in ids if id_ not in known), 20):
            products |= {p.id: p for p in await self._database.read(load, self._library, some)}
        in_order = [products[id_] for id_ in ids if id_ in products]
        # Taken away meanwhile, so that a replay that fails half way is not built upon.
        replay, self._replay = self._replay, None
        self._replay = replay = await asyncio.to_thread(_replayed, replay, in_order, setup)
        self.record = Record(
            edition=edition,
            setup=setup,
            sequence=sequence,
            latest=latest,
            recent=recent,
            published=replay.published,
            standing=replay.standing.alerts(),
        )
        self._stale_since = None if edition == self._edition else began
        self.changed.set()
        self.changed = asyncio.Event()


def load(tx: Transaction, library: Library, product_ids: Iterable[str]) -> list[Product]:
    """Without attachments, which are never public."""
    found = (library.load(tx, product_id) for product_id in product_ids)
    return [replace(product, attachments=()) for product in found if product]


def _survey(tx: Transaction, setup: Setup) -> tuple[int, list[Listing], list[Listing], list[str]]:
    numbers: dict[str, int] = {}
    for channel in (*setup.publishing("products"), *setup.publishing("cap")):
        numbers |= in_feed(tx, channel)
    numbers |= routings.alert_history(tx, numbers, WINDOW_SECONDS, _MOST_ALERT_PRODUCTS)
    sequence = routings.last_sequence(tx)
    return (
        sequence,
        routings.listed_after(tx, sequence - _LATEST, _LATEST),
        routings.latest_actual(tx, _RECENT),
        sorted(numbers, key=numbers.__getitem__),
    )


class _Replay:
    """Goes through public products alone, so that a private one changes nothing here."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.standing = Standing(setup.geography)
        self.published: dict[str, Published] = {}
        self._raised: dict[tuple[str, Status, str | None], str] = {}

    def add(self, product: Product) -> Published:
        bulletin, geography = product.bulletin, self.setup.geography
        self.standing.add(product)
        concerns = concerns_of(bulletin, geography)
        follows: Concerns = frozenset()
        if any(level and (level.is_alert or level is Level.CANCELLATION) for _, level in concerns):
            scope = bulletin.office, bulletin.status, product.exercise
            follows, self._raised[scope] = follow_up(
                self._raised.get(scope, "[]"), bulletin, concerns, product.received
            )
        alone = step_of(bulletin, (), geography)
        suspect = bulletin.level.is_alert or (bulletin.level is Level.NONE and bool(alone.problems))
        unread = suspect and not any(message.level.is_alert for message in alone.messages)
        return Published(product, alone.messages, concerns, follows, unread)


def _replayed(replay: _Replay | None, products: Sequence[Product], setup: Setup) -> _Replay:
    """Carries on from the last replay, unless a product was published out of its turn."""
    seen = [replay is not None and product.id in replay.published for product in products]
    if replay is None or replay.setup is not setup or seen != sorted(seen, reverse=True):
        replay = _Replay(setup)
    replay.published = {p.id: replay.published.get(p.id) or replay.add(p) for p in products}
    return replay
