"""The roll calls of the channels that the watchstander works by voice."""

import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass

from gateway.bulletin import Level, Status
from gateway.common.errors import GatewayError
from gateway.config.setup import LiveConfig
from gateway.contract import AnyAdapter, Delivery, State, Summary
from gateway.monitoring.alarms import Kind
from gateway.products.product import Product
from gateway.store import (
    Database,
    Transaction,
    acknowledgements,
    alarms,
    commtests,
    exercises,
    log,
    retractions,
    summaries,
)
from gateway.store.acknowledgements import Acknowledgement
from gateway.store.cache import ProductCache

_MOST_STATIONS = 2000
_CHANGING_NOTHING = (Level.INFORMATION, Level.NONE)


@dataclass(frozen=True, slots=True)
class RollCall:
    """RollCall is one script, and the stations to which the watchstander must read it."""

    channel: str
    product: str
    subject: str
    script: str
    stations: list[log.Entry]
    outdated: bool = False
    """It was retracted, or a newer script takes its place, so it must not be read out."""


@dataclass(frozen=True)
class RollCallDesk:
    """RollCallDesk lists the stations that are still to be called, and records their answers."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    adapter_of: Callable[[str], AnyAdapter | None]

    async def open(self) -> list[RollCall]:
        """Those with a station still to be called, newest first. Each wording has its own.

        The roll calls of an exercise or a communication test end with it.
        """
        calls: list[RollCall] = []
        for channel, since in self._voice_channels().items():
            recent = log.Search(channel=channel, since=since)
            entries = await self.database.read(log.latest, recent, _MOST_STATIONS)
            adapter = self.adapter_of(channel)
            entries = [entry for entry in entries if entry.state != State.SUPERSEDED]
            products = {
                p.id: p for p in await self.product_cache.get_all({e.product for e in entries})
            }
            retracted = await self.database.read(retractions.of_products, products)
            outdated = set(_outdated(entries, products, retracted))
            for product_id in {entry.product for entry in entries if entry.state == State.SENT}:
                product = products[product_id]
                is_drill = product.bulletin.status is not Status.ACTUAL
                if is_drill and await self.database.read(_drill_is_over, product):
                    continue
                by_reader = await self.database.read(summaries.of_product, product_id)
                own = [entry for entry in entries if entry.product == product_id]
                calls += _roll_calls(product, own, by_reader, outdated, adapter)
        return sorted(calls, key=lambda call: call.stations[0].id, reverse=True)

    async def record_answer(
        self, delivery_id: int, *, answered: bool, at: float | None, note: str
    ) -> log.Entry:
        channels = self._voice_channels()

        def record(tx: Transaction) -> log.Entry:
            found = log.first(tx, log.Search(id=delivery_id), 1)
            if not found or found[0].channel not in channels or not found[0].handed_over:
                raise GatewayError(f"{delivery_id} is on no roll call; see `rollcall show`")
            entry, when = found[0], at or time.time()
            said = Acknowledgement(entry.product, entry.contact, entry.channel, when, "roll call")
            if answered:
                acknowledgements.add(tx, said._replace(received=when, note=note))
            else:
                acknowledgements.add(tx, said._replace(failed=True, note=note or "no answer"))
            return entry

        entry = await self.database.write(record)
        await self.clear_finished(time.time())
        return entry

    async def clear_finished(self, now: float) -> None:
        """Clear the alarm that asks for a roll call, on each channel that has none left to make."""
        for channel in self._voice_channels():
            if await self.database.read(self._last_call_is_finished, channel, now):
                if any(call.channel == channel and not call.outdated for call in await self.open()):
                    continue
                await self.database.write(self._clear, channel, now)

    def _clear(self, tx: Transaction, channel: str, now: float) -> None:
        if self._last_call_is_finished(tx, channel, now):
            alarms.clear(tx, Kind.CHANNEL.value, channel)

    def _last_call_is_finished(self, tx: Transaction, channel: str, now: float) -> bool:
        """An actual call that nobody made keeps its alarm, however old it grows."""
        if not alarms.is_open(tx, Kind.CHANNEL.value, channel):
            return False
        for last in log.latest(tx, log.Search(channel=channel), 1):
            if last.state == State.QUEUED or last.received > now:
                return False
            product = self.product_cache.load(tx, last.product)
            return last.state != State.SENT or (product is not None and _drill_is_over(tx, product))
        return False

    def _voice_channels(self) -> dict[str, float]:
        """With the time from which their calls are still worth making."""
        return {
            name: time.time() - 60 * channel.settings.expire_minutes
            for name, channel in self.live.setup.channels.items()
            if channel.adapter.by_voice
        }


def _outdated(
    entries: list[log.Entry], products: dict[str, Product], retracted: Container[str]
) -> Iterator[int]:
    """The calls that were retracted, or whose stations have a script that takes their place."""
    later: defaultdict[str, list[Product]] = defaultdict(list)
    for entry in reversed(entries):
        if entry.product in retracted:
            yield entry.id
            continue
        product, newer = products[entry.product], later[entry.address]
        if any(_replaces(each, product) for each in newer if each.id != product.id):
            yield entry.id
        if product.announcement or product.bulletin.level not in _CHANGING_NOTHING:
            newer.append(product)


def _replaces(new: Product, old: Product) -> bool:
    """Whether a station that is to hear the new script must no longer hear the old one."""
    word, old_word = new.announcement, old.announcement
    is_news = new.bulletin.level not in _CHANGING_NOTHING
    if new.bulletin.status is not old.bulletin.status:
        return new.bulletin.status is Status.ACTUAL and (is_news or word is not None)
    if old_word is None:
        same_event = new.event_id == old.event_id
        return is_news and same_event and old.bulletin.level not in _CHANGING_NOTHING
    if not old_word.kind.is_instruction:
        return False
    if word is None:
        return old_word.kind.reassures and is_news and new.bulletin.level is not Level.CANCELLATION
    covers = word.kind.is_instruction and set(old_word.areas) <= set(word.areas)
    return covers or (old_word.kind.reassures and word.kind.is_order)


def _drill_is_over(tx: Transaction, product: Product) -> bool:
    if product.exercise:
        playing = (each.label for each in exercises.unreported(tx) if each.is_open)
        return product.exercise not in playing
    test = commtests.of_product(tx, product.id)
    return test is not None and test.closed is not None


def _roll_calls(
    product: Product,
    entries: list[log.Entry],
    by_reader: dict[str, Summary],
    outdated_ids: set[int],
    adapter: AnyAdapter | None,
) -> Iterator[RollCall]:
    groups: dict[tuple[str, str, bool], list[log.Entry]] = {}
    for entry in entries:
        summary = by_reader.get(entry.reader) or Summary.of(product)
        told = Delivery(product=product, key=str(entry.id), summary=summary)
        script = adapter.script_for(told) if adapter else told.subject
        groups.setdefault((told.subject, script, entry.id in outdated_ids), []).append(entry)
    for (subject, script, outdated), stations in groups.items():
        if any(entry.state == State.SENT for entry in stations):
            yield RollCall(stations[0].channel, product.id, subject, script, stations, outdated)
