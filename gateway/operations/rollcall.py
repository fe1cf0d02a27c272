"""The roll calls of the channels that the watchstander works by voice."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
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
    """Its stations have a newer script that takes its place, so this must not be read out."""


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
            outdated = set(_outdated(entries, products))
            for product_id in {entry.product for entry in entries if entry.state == State.SENT}:
                if await self.database.read(_drill_is_over, products[product_id]):
                    continue
                by_reader = await self.database.read(summaries.of_product, product_id)
                own = [entry for entry in entries if entry.product == product_id]
                calls += _roll_calls(products[product_id], own, by_reader, outdated, adapter)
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


def _outdated(entries: list[log.Entry], products: dict[str, Product]) -> Iterator[int]:
    """The calls whose stations have a newer script about the same event.

    A call of a test or an exercise is also outdated by any actual alert that came after it.
    So is a product that was retracted, and an instruction of the office that a later one replaces.
    """
    own = {id_: each.announcement for id_, each in products.items() if each.announcement}
    retracted = {id_ for announcement in own.values() for id_ in announcement.retracts}
    instructed: defaultdict[tuple[str, Status], set[str]] = defaultdict(set)
    newest: dict[tuple[str, str], str] = {}
    alerted: set[str] = set()
    for entry in reversed(entries):
        product = products[entry.product]
        is_actual = product.bulletin.status is Status.ACTUAL
        if not is_actual and entry.address in alerted:
            yield entry.id
        if product.id in retracted:
            yield entry.id
        elif (said := own.get(product.id)) and said.kind.is_instruction:
            covered = instructed[entry.address, product.bulletin.status]
            if covered.issuperset(said.areas):
                yield entry.id
            covered.update(said.areas)
            alerted.update([entry.address] if is_actual else [])
        elif product.bulletin.level not in _CHANGING_NOTHING:
            if newest.setdefault((entry.address, product.event_id), product.id) != product.id:
                yield entry.id
            if is_actual:
                alerted.add(entry.address)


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
