"""Makes each channel's CAP: once per product, in the order of acceptance, and kept for good.

It runs after the commit, so that no fault or delay in it touches the text. The result depends
only on what is stored, so a crash or another node gives the same identifiers.
"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import structlog

from gateway.alerts.summary import Withheld
from gateway.cap import Composer, Composition, Message
from gateway.cap.withheld import with_caution
from gateway.config.setup import LiveConfig, Setup
from gateway.contract import CapDocument, Refused
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.product import Product
from gateway.store import Database, StoreError, Transaction, cap, retractions, routings, summaries
from gateway.store.cache import ProductCache
from gateway.store.cap import Composed, StoredCap
from gateway.store.tracker import AlertTracker

log = structlog.get_logger()


def cap_url(setup: Setup, identifier: str) -> str:
    return f"{setup.config.http.base_url}/cap/{identifier}.xml"


def text_url(setup: Setup, product_id: str) -> str:
    return f"{setup.config.http.base_url}/products/{product_id}.txt"


def page_url(setup: Setup, product_id: str) -> str:
    return f"{setup.config.http.base_url}/products/{product_id}"


class _Standing(NamedTuple):
    """The standing messages of one exercise, or of all else, once a product has been composed."""

    product_id: str
    exercise: str
    messages: Sequence[Message]


class CapSeries:
    """CapSeries gives the CAP documents of a product, and makes them if nobody has yet."""

    def __init__(self, database: Database, live: LiveConfig, product_cache: ProductCache) -> None:
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._latest: dict[str, tuple[str, list[CapDocument]]] = {}
        self._trackers: dict[str, AlertTracker] = {}
        self._standing: dict[str, _Standing] = {}

    async def documents(self, product: Product, channel: str) -> Sequence[CapDocument]:
        setup = self._live.setup
        if channel not in setup.cap_writers:
            raise Refused(f'there is no channel "{channel}" that carries CAP')
        async with self._turns[channel]:
            if self._latest.get(channel, ("",))[0] != product.id:
                self._latest[channel] = product.id, await self._documents(product, channel, setup)
            return self._latest[channel][1]

    async def _documents(self, product: Product, channel: str, setup: Setup) -> list[CapDocument]:
        while found := await self._database.read(self._compose_next, channel, product.id, setup):
            composed, standing = found
            if await self._database.write(_store, composed):
                self._standing[channel] = _Standing(composed.product, composed.exercise, standing)
            elif await self._database.read(retractions.of_products, [composed.product]):
                continue  # It was retracted while its CAP was being made.
            if composed.product == product.id:
                break
        messages, withheld = await self._database.read(cap.of_product, channel, product.id)
        if withheld and not messages:
            raise Refused(withheld)
        return [CapDocument(m.identifier, m.xml, cap_url(setup, m.identifier)) for m in messages]

    def _compose_next(
        self, tx: Transaction, channel: str, up_to: str, setup: Setup
    ) -> tuple[Composed, Sequence[Message]] | None:
        """The channel's next step, and the messages that stand after it."""
        found = cap.next_to_compose(tx, channel, up_to)
        if not found or not (product := self._product_cache.load(tx, found[1])):
            return None
        exercise = product.exercise or ""
        standing = self._standing_before(tx, channel, exercise)
        public = [*setup.publishing("cap"), *setup.publishing("products")]
        if retractions.of_products(tx, [product.id]):
            return Composed(channel, product.id, exercise, (), (), (), public=False), standing
        try:
            update = self._tracker(channel).update(tx, product, found[0])
            mistaken = _mistaken(tx, channel, product)
            composition = _composer(setup, channel).compose(update, standing, mistaken)
            linked = [id_ for id_ in composition.sources if routings.is_routed(tx, id_, public)]
            is_gated = setup.router.gated_routes
            told = summaries.with_withheld(tx, product.id, channel) if is_gated else None
            withheld = told.withheld if told else None
            messages = _written(composition, product, channel, linked, setup, withheld)
        except StoreError:
            raise  # The store's fault is not the bulletin's, so the delivery is tried again.
        except Exception as error:
            log.exception("CAP failed", product=product.id, channel=channel)
            composition, messages = (
                Composition((), tuple(standing), (f"withheld after a fault: {error!r}",)),
                [],
            )
        composed = Composed(
            channel,
            product.id,
            exercise,
            messages,
            composition.retired,
            composition.problems,
            channel in public,
        )
        return composed, composition.standing

    def _tracker(self, channel: str) -> AlertTracker:
        """A channel knows only of the products that were routed to it."""
        if channel not in self._trackers:
            view = partial(cap.routed, channel)
            self._trackers[channel] = AlertTracker(self._product_cache, view)
        return self._trackers[channel]

    def _standing_before(self, tx: Transaction, channel: str, exercise: str) -> Sequence[Message]:
        """They are read from the store only after a start, or if another node took a turn."""
        known = self._standing.get(channel)
        if known and known[:2] == (cap.last_composed(tx, channel), exercise):
            return known.messages
        return [_parsed(*row) for row in cap.standing(tx, channel, exercise)]


def _parsed(text: str, product_id: str, event_id: str) -> Message:
    """A message of store format 1 names no source or event, so it takes those of its product."""
    message = Message.from_json(text)
    return message if message.source else replace(message, source=product_id, event_id=event_id)


def _mistaken(tx: Transaction, channel: str, product: Product) -> list[Message]:
    """The channel's messages for the products that a retraction takes back."""
    ids = product.announcement.retracts if product.announcement else ()
    stored = (each for id_ in ids for each in cap.of_product(tx, channel, id_)[0])
    return [Message.from_json(each.message) for each in stored]


def _composer(setup: Setup, channel: str) -> Composer:
    profile, sender = setup.cap_writers[channel].profile, setup.config.cap.sender
    return Composer(setup.geography, profile=profile, series=channel, sender=sender)


def _written(
    composition: Composition,
    product: Product,
    channel: str,
    linked: Sequence[str],
    setup: Setup,
    withheld: Withheld | None,
) -> list[StoredCap]:
    """The step's messages with their documents. Only the `linked` sources have a public text."""
    writer, stored = setup.cap_writers[channel], []
    for message in composition.messages:
        bulletin = composition.sources[message.source].bulletin
        link = text_url(setup, message.source) if message.source in linked else None
        said = with_caution(message, bulletin, withheld) if withheld else message
        xml = writer.write(said, bulletin, text_url=link, exercise=product.exercise)
        headline = writer.headline(said, bulletin)
        stored.append(StoredCap(message.identifier, product.id, headline, message.to_json(), xml))
    return stored


def _store(tx: Transaction, composed: Composed) -> bool:
    """False if another node has composed this product meanwhile, or it has been retracted."""
    if composed.messages and retractions.of_products(tx, [composed.product]):
        return False
    added = cap.add(tx, composed)
    if added and composed.problems:
        message = f"CAP for {composed.product}: {'; '.join(composed.problems)}"
        raise_alarm(tx, Kind.CAP, composed.product, message)
    return added
