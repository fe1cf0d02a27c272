"""What is public just now, held in memory, so that pages need no store."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import structlog

from gateway.alerts import WINDOW_SECONDS, Coast, History, standing_messages
from gateway.alerts.messages import Standing
from gateway.bulletin import Status
from gateway.config.setup import LiveConfig, Setup
from gateway.monitoring.workers import Workers
from gateway.products.announcement import MESSAGE_ID, Kind
from gateway.products.product import Product
from gateway.routing.filters import AreaLevels, all_area_levels
from gateway.site.feeds.contents import in_feed
from gateway.site.unpublished import Unpublished
from gateway.store import Database, StoreError, Topic, Transaction, routings, waits
from gateway.store.cache import ProductCache
from gateway.store.products import accepted
from gateway.store.routings import Listing
from gateway.store.tracker import AlertTracker

log = structlog.get_logger()

TIMEOUT_SECONDS = 2
_FIRST_TIMEOUT_SECONDS = 15
_LATEST = 200
_RECENT = 10
_AREA_LEVELS_KEPT = 2048


@dataclass(frozen=True, slots=True, kw_only=True)
class PublicSnapshot:
    """PublicSnapshot is all that is public at one moment. It never changes."""

    version: int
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
    area_levels: Mapping[str, AreaLevels]
    """What each of them says or follows up, which decides whether a narrowed feed shows it."""
    assessing: bool = False
    """An actual product waits for approval. What it says is not public."""
    only_messages_wait: bool = False
    """All that waits is the office's own, so no page may speak of a bulletin."""
    unpublished: Unpublished

    def messages(self, coast: Coast, now: float, status: Status = Status.ACTUAL) -> list[Standing]:
        """The office's public messages and retractions that stand for a coast, newest first."""
        found = standing_messages(self.history, coast, now, status)
        return self.unpublished.still_true(found, coast, now)

    def may_show(self, kind: Kind, *, behind: bool) -> bool:
        """While a product waits for approval, earlier good news may no longer be true."""
        return not (kind.is_good_news and (self.assessing or behind))


class SnapshotKeeper:
    """SnapshotKeeper makes a new `PublicSnapshot` whenever what is public changes."""

    def __init__(
        self, database: Database, live: LiveConfig, product_cache: ProductCache, workers: Workers
    ) -> None:
        self.snapshot: PublicSnapshot | None = None
        self.changed = asyncio.Event()
        """Set, and replaced, whenever `snapshot` is."""
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._alerts = AlertTracker(product_cache, routings.public)
        self._all_alerts = AlertTracker(product_cache, accepted)
        self._area_levels: OrderedDict[str, AreaLevels] = OrderedDict()
        self._version = 1
        self._stale_since: float | None = time.monotonic()
        self._worker = workers.start("public snapshot", self._catch_up)
        for topic in (
            Topic.PUBLISHED,
            Topic.CLOSED,
            Topic.WAITS,
            Topic.RETRACTED,
            Topic.RECONFIGURED,
        ):
            database.listen(topic, self._invalidate)

    async def current(self) -> tuple[PublicSnapshot, bool]:
        """The snapshot, and whether it may be behind because the store does not answer."""
        wanted = self._version
        if self._stale_since is not None:
            timeout_seconds = TIMEOUT_SECONDS if self.snapshot else _FIRST_TIMEOUT_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(self._stale_since + timeout_seconds - time.monotonic()):
                    while not self.snapshot or self.snapshot.version < wanted:
                        await self.changed.wait()
        if not self.snapshot:
            raise StoreError("it has not been read yet")
        return self.snapshot, self.snapshot.version < wanted or bool(self._database.failure)

    def _invalidate(self, _news: object) -> None:
        self._version += 1
        self._stale_since = self._stale_since or time.monotonic()
        self._worker.wake()

    async def _catch_up(self) -> None:
        if self.snapshot and self.snapshot.version == self._version:
            return
        version, began = self._version, time.monotonic()
        self.snapshot = await self._database.read(self._read, version, self._live.setup)
        self._stale_since = None if version == self._version else began
        self.changed.set()
        self.changed = asyncio.Event()

    def _read(self, tx: Transaction, version: int, setup: Setup) -> PublicSnapshot:
        last = self.snapshot if self.snapshot and self.snapshot.setup is setup else None
        sequence, now = routings.last_sequence(tx), time.time()
        if last:
            # Taking each new product in its turn spares the tracker from going back for it.
            self._learn_area_levels(tx, routings.public(tx, last.sequence + 1, sequence, 0), setup)
        else:
            self._area_levels.clear()
        history, numbers = self._alerts.history(tx), dict[str, int]()
        publishing = (*setup.publishing("products"), *setup.publishing("cap"))
        for channel in publishing:
            numbers |= in_feed(tx, channel, history, now)
        for product_id in numbers.keys() & self._area_levels.keys():
            self._area_levels.move_to_end(product_id)
        self._learn_area_levels(
            tx, routings.sequences(tx, numbers.keys() - self._area_levels), setup
        )
        products = dict(last.products) if last else {}
        products |= {p.id: p for p in load(tx, self._product_cache, numbers.keys() - products)}
        ids = sorted(numbers.keys() & products, key=numbers.__getitem__)
        assessed = waits.assessed(tx, publishing, now - WINDOW_SECONDS)
        return PublicSnapshot(
            version=version,
            setup=setup,
            sequence=sequence,
            latest=routings.listed_after(tx, sequence - _LATEST, _LATEST),
            recent=routings.latest_actual(tx, _RECENT),
            history=history,
            products={id_: products[id_] for id_ in ids},
            area_levels={id_: self._area_levels[id_] for id_ in ids if id_ in self._area_levels},
            assessing=bool(assessed),
            only_messages_wait=assessed == {MESSAGE_ID},
            unpublished=Unpublished.read(tx, self._all_alerts, history, now),
        )

    def _learn_area_levels(
        self, tx: Transaction, published: Iterable[tuple[int, str]], setup: Setup
    ) -> None:
        """`published` gives each product's sequence number and id."""
        for sequence, product_id in sorted(published):
            for product in load(tx, self._product_cache, [product_id]):
                try:
                    update = self._alerts.update(tx, product, sequence)
                except StoreError:
                    raise
                except Exception:
                    # Without its areas and levels, the product appears in every narrowed feed.
                    log.exception("areas and levels failed", product=product_id)
                    continue
                self._area_levels[product_id] = all_area_levels(update)
        while len(self._area_levels) > _AREA_LEVELS_KEPT:
            self._area_levels.popitem(last=False)


def load(tx: Transaction, product_cache: ProductCache, product_ids: Iterable[str]) -> list[Product]:
    """Without attachments, which are never public."""
    found = (product_cache.load(tx, product_id) for product_id in product_ids)
    return [replace(product, attachments=()) for product in found if product]
