"""Raises and clears the alarm about a source that misses what another way in brought."""

import time
from dataclasses import dataclass

from gateway.common.times import iso
from gateway.config.setup import LiveConfig, Setup
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.operations.expectations import Expectation
from gateway.store import Database, Transaction, alarms, misses, sightings
from gateway.store.cache import ProductCache
from gateway.store.misses import Due, Watch
from gateway.store.sightings import Sighting

_KIND = Kind.SOURCE_MISSED
_NAMED_IN_AN_ALARM = 3
_OVERLAP_SECONDS = 60  # A copy is committed a little after its time, and nodes' clocks differ.


@dataclass(frozen=True, slots=True)
class _Changes:
    """What a comparison found out about one source."""

    name: str
    missed: list[str]
    settled: list[str]
    checked: float | None


class SourceWatch:
    """SourceWatch compares what each source has brought with what the other ways in have.

    All that it finds is in the store, so a restart or a second node repeats no alarm.
    """

    def __init__(self, database: Database, live: LiveConfig, product_cache: ProductCache) -> None:
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._started = time.time()
        self._patterns: dict[str, str] | None = None

    async def check(self, now: float) -> None:
        setup = self._live.setup
        patterns = _patterns(setup)
        if not patterns and self._patterns == patterns:
            return
        watches = await self._database.read(misses.watches)
        # A watch that began in the future began by a wrong clock, and would see nothing until then.
        ending = [
            way
            for way, watch in watches.items()
            if watch.since > now + _OVERLAP_SECONDS
            or (patterns != self._patterns and _is_outdated(watch, setup))
        ]
        if ending or patterns.keys() - watches.keys():
            await self._database.write(_renew_watches, [watches[way] for way in ending], setup, now)
        self._patterns = patterns
        # Only the result is left to the writer, for which a new warning may be waiting.
        for changes in await self._database.read(self._compare_all, setup, now):
            await self._database.write(_apply, changes)

    def _compare_all(self, tx: Transaction, setup: Setup, now: float) -> list[_Changes]:
        watches, settings = misses.watches(tx), setup.config.intake
        until = now - 60 * settings.grace_minutes
        found = []
        for name, source in setup.sources.items():
            if watch := watches.get(sightings.way_of_source(name)):
                products, expected = source.settings.products, settings.expected.get(name)
                expectation = Expectation(tx, self._product_cache, watch, products, expected)
                # After a start, a source has a whole grace period to connect and catch up.
                missed, checked = (
                    _newly_missed(tx, expectation, until) if until >= self._started else ([], None)
                )
                settled = _newly_settled(tx, expectation)
                if missed or settled or checked:
                    found.append(_Changes(name, missed, settled, checked))
        return found


def _patterns(setup: Setup) -> dict[str, str]:
    """The `products` of each working source, by its way in."""
    return {
        sightings.way_of_source(name): " ".join(sorted(source.settings.products)).upper()
        for name, source in setup.sources.items()
    }


def _is_configured(way: str, setup: Setup) -> bool:
    return way in map(sightings.way_of_source, setup.config.sources)


def _is_outdated(watch: Watch, setup: Setup) -> bool:
    """Whether its source is gone, or now takes other products and so counts as new."""
    patterns = _patterns(setup).get(watch.way, watch.patterns)
    return patterns != watch.patterns or not _is_configured(watch.way, setup)


def _renew_watches(tx: Transaction, ending: list[Watch], setup: Setup, now: float) -> None:
    for watch in ending:
        misses.end_watch(tx, watch.way)
        if not _is_configured(watch.way, setup):
            alarms.clear(tx, _KIND.value, watch.way)
    for way, patterns in _patterns(setup).items():
        misses.start_watch(tx, way, patterns, now)


def _newly_missed(
    tx: Transaction, expectation: Expectation, until: float
) -> tuple[list[str], float | None]:
    """What the source has missed, and the time to go on from if that has passed any product."""
    watch, passed = expectation.watch, until - _OVERLAP_SECONDS
    came = sightings.products_between(tx, min(watch.checked, passed), until)
    copies = sightings.of_products(tx, came)
    missed = [
        due.id
        for due in misses.not_yet_missed(tx, watch.way, copies)
        if expectation.is_missed(due, copies[due.id], until)
    ]
    return missed, passed if any(last <= passed for last in came.values()) else None


def _newly_settled(tx: Transaction, expectation: Expectation) -> list[str]:
    """The misses that have come after all, are no longer expected, or were cleared by hand."""
    way = expectation.watch.way
    lacking = misses.unsettled(tx, way)
    copies = sightings.of_products(tx, (due.id for due in lacking))
    is_cleared = not alarms.is_open(tx, _KIND.value, way)
    return [
        due.id
        for due in lacking
        if is_cleared or expectation.was_brought(copies[due.id]) or not expectation.covers(due)
    ]


def _apply(tx: Transaction, changes: _Changes) -> None:
    """An operator or another node may have acted since the comparison, so this looks again."""
    way = sightings.way_of_source(changes.name)
    if changes.checked:
        misses.mark_checked(tx, way, changes.checked)
    if alarms.is_open(tx, _KIND.value, way):
        misses.settle(tx, way, changes.settled)
    else:
        misses.settle(tx, way, [due.id for due in misses.unsettled(tx, way)])
    events_told = {due.event_id for due in misses.unsettled(tx, way)}
    for product_id in changes.missed:
        misses.add(tx, way, product_id)
    if not (lacking := misses.unsettled(tx, way)):
        alarms.clear(tx, _KIND.value, way)
    elif {due.event_id for due in lacking} <= events_told:
        # One message for each event is enough for an operator who is in the middle of it.
        alarms.reword(tx, _KIND.value, way, _message(tx, changes.name, lacking))
    else:
        raise_alarm(tx, _KIND, way, _message(tx, changes.name, lacking))


def _message(tx: Transaction, name: str, lacking: list[Due]) -> str:
    way, named = sightings.way_of_source(name), lacking[:_NAMED_IN_AN_ALARM]
    copies = sightings.of_products(tx, (due.id for due in named))
    listed = [_describe(due, copies[due.id], way) for due in named]
    if more := len(lacking) - len(named):
        listed.append(f"and {more:,} more, which `tsunami-gateway ways` shows")
    count = f"{len(lacking):,} bulletins" if len(lacking) > 1 else "a bulletin"
    return (
        f"{way} has missed {count} that came another way: {'; '.join(listed)}."
        " Check the source. If it does not carry these, list the ids or offices that it does carry"
        f" in intake.expected.{name}, and `reload`."
    )


def _describe(due: Due, copies: list[Sighting], way: str) -> str:
    other = next(seen for seen in copies if seen.proved)
    doubt = (
        ", while its own copy had an unproved sender"
        if any(seen.way == way for seen in copies)
        else ""
    )
    came = f"by {other.way} at {iso(other.received)}{doubt}"
    return f"{due.id} from {due.office} ({due.subject[:100]}), {came}"
