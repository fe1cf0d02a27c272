"""Keeps every feed built and in memory, so that serving one needs neither work nor the store."""

import asyncio
import math
import time
from collections import defaultdict
from dataclasses import replace

from gateway.alerts import Digest, in_issue_order
from gateway.cap import Message
from gateway.common.errors import Unavailable
from gateway.config.setup import LiveConfig, Setup
from gateway.monitoring.workers import Workers
from gateway.site.document import Document
from gateway.site.feeds.contents import in_cap_feed, in_feed, without_dropped_news
from gateway.site.feeds.entries import cap_entry, product_entry
from gateway.site.feeds.websub import Hubs
from gateway.site.feeds.writer import CAP_TYPE, MEDIA_TYPES, Feed, FeedEntry, write_feed
from gateway.store import Database, Topic, Transaction, cap, retractions, routings, summaries
from gateway.store.cache import ProductCache
from gateway.store.cap import StoredCap
from gateway.store.products import accepted
from gateway.store.tracker import AlertTracker


class FeedCache:
    """FeedCache builds the feeds again whenever something is published or expires."""

    def __init__(
        self,
        database: Database,
        live: LiveConfig,
        product_cache: ProductCache,
        workers: Workers,
    ) -> None:
        self.feeds: dict[str, Feed] = {}
        """By channel."""
        self.documents: dict[str, Document] = {}
        """By path."""
        self.is_built = False
        self._sequence = 0
        """That of the last product that was public when the feeds were built."""
        self._hubs = Hubs(workers)
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._alerts = AlertTracker(product_cache, routings.public)
        self._all_alerts = AlertTracker(product_cache, accepted)
        self._digests: dict[str, dict[str, Digest]] = {}
        """Those of each feed's products, by channel and id. They put the feed in issue order."""
        self._standing: dict[str, dict[str, tuple[Message, StoredCap]]] = {}
        """The standing messages of each CAP channel by identifier, so that each is read once."""
        self._built_with: Setup | None = None
        self._stale = True
        self._next_expiry = math.inf
        self._building = asyncio.Lock()
        self._worker = workers.start("feeds", self._keep_fresh)
        database.listen(Topic.PUBLISHED, self.invalidate)
        database.listen(Topic.RETRACTED, self.invalidate)
        database.listen(Topic.WAITS, self.invalidate)
        database.listen(Topic.RECONFIGURED, self.invalidate)

    def invalidate(self, _news: object = None) -> None:
        self._stale = True
        self._worker.wake()

    async def catch_up(self, sequence: int) -> None:
        """Return once the feeds show all that is published, which must reach a sequence number."""
        self._database.tell(Topic.PUBLISHED)  # The pages must know of it too.
        await self.refresh()
        if self._sequence < sequence:
            raise Unavailable("the site process is reading an older copy of the store")

    async def refresh(self) -> None:
        """Return once all that was published before the call is being served."""
        async with self._building:
            if not self._stale and time.time() < self._next_expiry:
                return
            self._stale = False
            try:
                await self._build(self._live.setup)
            except BaseException:
                self._stale = True
                raise

    def bulletin_text(self, product_id: str) -> str | None:
        """The text of a product that is in a feed."""
        entries = (entry for feed in self.feeds.values() for entry in feed.entries)
        return next((entry.bulletin_text for entry in entries if entry.product == product_id), None)

    async def _keep_fresh(self) -> float | None:
        await self.refresh()
        return None if self._next_expiry == math.inf else min(60, self._next_expiry - time.time())

    async def _build(self, setup: Setup) -> None:
        sequence = await self._database.read(routings.last_sequence)
        feeds: dict[str, Feed] = {}
        messages: dict[str, tuple[bytes, float]] = {}
        for name, channel in setup.channels.items():
            if channel.adapter.publishes:
                old = self.feeds[name].entries if setup is self._built_with else ()
                known = {entry.name: entry for entry in old}
                entries = (
                    await self._cap_entries(name, setup, known, messages)
                    if channel.adapter.publishes == "cap"
                    else await self._product_entries(name, setup, known)
                )
                feeds[name] = Feed(
                    name=name,
                    title=getattr(channel.settings, "title", name),
                    site_url=setup.config.http.base_url,
                    entries=tuple(entries),
                    hub=getattr(channel.settings, "hub", None),
                )
        self.documents = await asyncio.to_thread(self._write, feeds, messages)
        self._sequence, self.is_built = sequence, True
        before, self.feeds, self._built_with = self.feeds, feeds, setup
        for name, feed in feeds.items():
            if feed != before.get(name):
                self._hubs.tell(feed)
        self._next_expiry = min((expires for _, expires in messages.values()), default=math.inf)

    async def _product_entries(
        self, channel: str, setup: Setup, known: dict[str, FeedEntry]
    ) -> list[FeedEntry]:
        """Newest first. A known entry serves again, unless CAP has been made for it since."""
        numbers, links = await self._database.read(self._published_on, channel)
        retracted = await self._database.read(retractions.of_products, numbers)
        digests = dict(self._digests.get(channel, {}))
        kept = {
            id_: entry
            for id_, entry in known.items()
            if id_ in digests and len(entry.cap_links) == len(links[id_]) and id_ not in retracted
        }
        for product in await self._product_cache.get_all(id_ for id_ in numbers if id_ not in kept):
            told = None
            if setup.router.gated_routes:
                told = await self._database.read(summaries.with_withheld, product.id, channel)
            kept[product.id] = product_entry(
                product, links[product.id], setup, retracted=product.id in retracted, told=told
            )
            bare = replace(product, attachments=())
            digests[product.id] = Digest.of(bare, numbers[product.id], setup.geography)
        self._digests[channel] = digests = {id_: digests[id_] for id_ in numbers if id_ in kept}
        return [kept[digest.product.id] for digest in reversed(in_issue_order(digests.values()))]

    def _published_on(
        self, tx: Transaction, channel: str
    ) -> tuple[dict[str, int], dict[str, list[tuple[str, str]]]]:
        """A feed's products with their numbers, and their CAP messages."""
        numbers = in_feed(tx, channel, self._alerts.history(tx), time.time())
        links = defaultdict(list)
        for product_id, identifier, headline in cap.public_links(tx, numbers):
            links[product_id].append((identifier, headline))
        return numbers, links

    async def _cap_entries(
        self,
        channel: str,
        setup: Setup,
        known: dict[str, FeedEntry],
        messages: dict[str, tuple[bytes, float]],
    ) -> list[FeedEntry]:
        self._standing[channel] = standing = await self._database.read(self._standing_on, channel)
        entries, now = [], time.time()
        held = list(in_cap_feed((message for message, _ in standing.values()), now))
        trackers = self._alerts, self._all_alerts
        for message in await self._database.read(without_dropped_news, held, *trackers, now):
            entry, stored = known.get(message.identifier), standing[message.identifier][1]
            if not entry and (product := await self._product_cache.get(stored.product)):
                entry = cap_entry(message, stored.headline, product, setup)
            if entry:
                messages[f"/cap/{message.identifier}.xml"] = stored.xml, message.expires.timestamp()
                entries.append(entry)
        return entries

    def _standing_on(self, tx: Transaction, channel: str) -> dict[str, tuple[Message, StoredCap]]:
        def read(identifier: str) -> tuple[Message, StoredCap]:
            stored = cap.get(tx, identifier)
            return Message.from_json(stored.message), stored

        known = self._standing.get(channel, {})
        return {id_: known.get(id_) or read(id_) for id_ in cap.public_standing(tx, channel)}

    def _write(
        self, feeds: dict[str, Feed], messages: dict[str, tuple[bytes, float]]
    ) -> dict[str, Document]:
        documents = {
            path: self.documents.get(path) or Document.of(xml, CAP_TYPE)
            for path, (xml, _) in messages.items()
        }
        for name, feed in feeds.items():
            for form, media_type in MEDIA_TYPES.items():
                path = f"/feeds/{name}.{form}"
                documents[path] = (
                    self.documents[path]
                    if feed == self.feeds.get(name)
                    else Document.of(write_feed(feed, form, feed.site_url + path), media_type)
                )
        return documents
