"""What is public just now, held in memory, so that pages need no store."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import structlog

from gateway.alerts import History
from gateway.config.load import Current, Setup
from gateway.monitoring.workers import Workers
from gateway.products.product import Product
from gateway.routing.concerns import Concerns, all_concerns
from gateway.site.feeds.contents import in_feed
from gateway.store import Database, StoreError, Topic, Transaction, routings
from gateway.store.cache import Library
from gateway.store.routings import Listing
from gateway.store.tracker import Tracker

log = structlog.get_logger()

_PAUSE_SECONDS = 0.15  # a bulletin's first deliveries go before any of this work
_FIRST_PAUSE_SECONDS = 5  # and so does what a crash left queued, unless someone is asking
_PATIENCE_SECONDS = 2
_FIRST_PATIENCE_SECONDS = 15
_LATEST = 200
_RECENT = 10
_CONCERNS_KEPT = 2048


@dataclass(frozen=True, slots=True, kw_only=True)
class Record:
    """Record is all that is public at one moment. It never changes."""

    edition: int
    """Counts changes on this node."""
    setup: Setup
    sequence: int
    """That of the product published last."""
    latest: Sequence[Listing]
    """In the order of publishing, with none missing."""
    recent: Sequence[Listing]
    """Actual products, newest first."""
    history: History
    """It holds public products alone, so a private one changes nothing here."""
    products: Mapping[str, Product]
    """Those that are in a feed, by id, in the order of acceptance."""
    concerns: Mapping[str, Concerns]
    """What each of them says or follows up, which decides whether a narrowed feed shows it."""


class RecordKeeper:
    """RecordKeeper makes a new `Record` whenever what is public changes."""

    def __init__(
        self, database: Database, current: Current, library: Library, workers: Workers
    ) -> None:
        self.record: Record | None = None
        self.changed = asyncio.Event()
        """Set, and replaced, whenever `record` is."""
        self._database = database
        self._current = current
        self._library = library
        self._alerts = Tracker(library, current, routings.public)
        self._concerns: OrderedDict[str, Concerns] = OrderedDict()
        self._edition = 1
        self._asked_for = asyncio.Event()
        self._stale_since: float | None = time.monotonic()
        self._worker = workers.start("public record", self._catch_up)
        for topic in (Topic.PUBLISHED, Topic.CLOSED, Topic.RECONFIGURED):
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
        edition, began = self._edition, time.monotonic()
        self.record = await self._database.read(self._read, edition, self._current.setup)
        self._stale_since = None if edition == self._edition else began
        self.changed.set()
        self.changed = asyncio.Event()

    def _read(self, tx: Transaction, edition: int, setup: Setup) -> Record:
        last = self.record if self.record and self.record.setup is setup else None
        sequence, now = routings.last_sequence(tx), time.time()
        if last:
            # Taking each new product in its turn spares the tracker from going back for it.
            self._learn_concerns(tx, routings.public(tx, last.sequence + 1, sequence, 0), setup)
        else:
            self._concerns.clear()
        history, numbers = self._alerts.history(tx), dict[str, int]()
        for channel in (*setup.publishing("products"), *setup.publishing("cap")):
            numbers |= in_feed(tx, channel, history, now)
        for product_id in numbers.keys() & self._concerns.keys():
            self._concerns.move_to_end(product_id)
        self._learn_concerns(tx, routings.sequences(tx, numbers.keys() - self._concerns), setup)
        products = dict(last.products) if last else {}
        products |= {p.id: p for p in load(tx, self._library, numbers.keys() - products)}
        ids = sorted(numbers.keys() & products, key=numbers.__getitem__)
        return Record(
            edition=edition,
            setup=setup,
            sequence=sequence,
            latest=routings.listed_after(tx, sequence - _LATEST, _LATEST),
            recent=routings.latest_actual(tx, _RECENT),
            history=history,
            products={id_: products[id_] for id_ in ids},
            concerns={id_: self._concerns[id_] for id_ in ids if id_ in self._concerns},
        )

    def _learn_concerns(
        self, tx: Transaction, published: Iterable[tuple[int, str]], setup: Setup
    ) -> None:
        """`published` gives each product's sequence number and id."""
        for sequence, product_id in sorted(published):
            for product in load(tx, self._library, [product_id]):
                try:
                    update = self._alerts.update(tx, product, sequence)
                except StoreError:
                    raise
                except Exception:
                    # Without its concerns, the product appears in every narrowed feed.
                    log.exception("concerns failed", product=product_id)
                    continue
                self._concerns[product_id] = all_concerns(update)
        while len(self._concerns) > _CONCERNS_KEPT:
            self._concerns.popitem(last=False)


def load(tx: Transaction, library: Library, product_ids: Iterable[str]) -> list[Product]:
    """Without attachments, which are never public."""
    found = (library.load(tx, product_id) for product_id in product_ids)
    return [replace(product, attachments=()) for product in found if product]
