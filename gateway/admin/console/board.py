"""What the live screen shows, read from the store in one go."""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.admin.console.banners import Banners, banners_of
from gateway.alerts import Alert, Coast
from gateway.bulletin import Level, Status
from gateway.contract import State
from gateway.drills import schedule
from gateway.drills.terms import Terms
from gateway.operations.calls import Call, unacknowledged
from gateway.operations.health import ChannelHealth, Health, Problem
from gateway.operations.rollcall import RollCall
from gateway.runtime.gateway import Gateway
from gateway.store import (
    Transaction,
    acknowledgements,
    commtests,
    exercises,
    log,
    overview,
    subscribers,
)
from gateway.store.alarms import Alarm
from gateway.store.commtests import CommTest
from gateway.store.exercises import Exercise
from gateway.store.overview import Count, Head, HeldHead
from gateway.store.successors import Successor, successor_of

_RECENT_PRODUCTS = 8
_MOST_HELD = 200
_REST = 20  # times as long as counting took


@dataclass(frozen=True, slots=True)
class ChannelRow:
    health: ChannelHealth
    mock: bool
    queued_since: float | None
    p50: float | None
    p95: float | None


@dataclass(frozen=True, slots=True)
class DeliveryCounts:
    """A product's deliveries. One that was made again counts each time."""

    product: Head
    successor: Successor | None
    states: dict[str, int]
    by_channel: dict[str, dict[str, int]]
    slowest: dict[str, float]
    public: int


@dataclass(frozen=True, slots=True)
class Roll:
    call: RollCall
    product: Head
    successor: Successor | None

    @property
    def is_old_news(self) -> bool:
        return bool(self.successor and (self.successor.replaces_all or self.call.outdated))


@dataclass(frozen=True, slots=True)
class OpenTest:
    test: CommTest
    recipients: int
    silent: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Board:
    banners: Banners
    problems: list[Problem]
    channels: list[ChannelRow]
    alarms: list[Alarm]
    held: list[HeldHead]
    held_count: int
    current: DeliveryCounts | None
    recent: list[Head]
    calls: list[Call]
    rolls: list[Roll]
    open_test: OpenTest | None
    next_test: tuple[str, float] | None
    exercises: list[Exercise]
    subscribers: tuple[int, int] | None


class Counts:
    """Counts a large product's deliveries less often, so that the rest of the board stays quick."""

    def __init__(self) -> None:
        self._product = ""
        self._counts: list[Count] = []
        self._due = 0.0

    def of(self, tx: Transaction, product_id: str) -> list[Count]:
        began = time.monotonic()
        if product_id != self._product or began >= self._due:
            self._counts, self._product = overview.counts(tx, product_id), product_id
            self._due = began + _REST * (time.monotonic() - began)
        return self._counts


def read_board(
    tx: Transaction,
    gateway: Gateway,
    health: Health,
    roll_calls: list[RollCall],
    counts: Counts,
    now: float,
) -> Board:
    setup, product_cache, history = gateway.setup, gateway.product_cache, gateway.alerts.history(tx)
    config, alerts = setup.config, history.actual.answer(Coast((), setup.geography), now).alerts
    recent = overview.latest_products(tx, _RECENT_PRODUCTS)
    current = _current(tx, recent, alerts)
    upcoming = schedule.upcoming(tx, config.commtest.schedules, now)
    heads = overview.heads(tx, (call.product for call in roll_calls))
    successors = {
        id_: successor_of(tx, product_cache.load(tx, id_), history, product_cache) for id_ in heads
    }
    rolls = [
        Roll(call, heads[call.product], successors[call.product])
        for call in roll_calls
        if call.product in heads
    ]
    channels = [_channel(tx, gateway, channel) for channel in health.channels]
    return Board(
        banners=banners_of(history.actual, setup, now),
        problems=health.problems,
        channels=sorted(channels, key=lambda row: row.health.state == "ok"),
        alarms=health.alarms,
        held=overview.held(tx, _MOST_HELD),
        held_count=overview.held_count(tx),
        current=tally(tx, gateway, current, counts.of(tx, current.id)) if current else None,
        recent=recent,
        calls=unacknowledged(tx, gateway, now) if alerts else [],
        rolls=sorted(rolls, key=lambda r: (r.is_old_news, r.product.status != Status.ACTUAL)),
        open_test=_open_test(tx),
        next_test=min(upcoming.items(), key=lambda item: item[1], default=None),
        exercises=[exercise for exercise in exercises.unreported(tx) if exercise.is_open],
        subscribers=subscribers.counts(tx) if config.subscriptions else None,
    )


def tally(tx: Transaction, gateway: Gateway, product: Head, counts: list[Count]) -> DeliveryCounts:
    by_channel: defaultdict[str, Counter[str]] = defaultdict(Counter)
    slowest: dict[str, float] = {}
    for count in counts:
        by_channel[count.channel][count.state] += count.deliveries
        if count.slowest is not None:
            slowest[count.channel] = max(count.slowest, slowest.get(count.channel, 0))
    product_cache = gateway.product_cache
    return DeliveryCounts(
        product,
        successor_of(
            tx, product_cache.load(tx, product.id), gateway.alerts.history(tx), product_cache
        ),
        _in_order(sum(by_channel.values(), Counter())),
        {channel: _in_order(states) for channel, states in sorted(by_channel.items())},
        slowest,
        sum(count.deliveries for count in counts if count.audience != "primary"),
    )


def _in_order(states: Counter[str]) -> dict[str, int]:
    return {state.value: states[state] for state in State if states[state]}


def _current(tx: Transaction, recent: list[Head], alerts: Sequence[Alert]) -> Head | None:
    """The latest product; but no test or statement takes the place of an actual alert."""
    if not alerts:
        return next(iter(recent), None)
    quiet = (Level.INFORMATION, Level.NONE)
    urgent = [head for head in recent if head.status == Status.ACTUAL and head.level not in quiet]
    in_force = overview.heads(tx, (alert.source.product.id for alert in alerts)).values()
    return max([*urgent, *in_force], key=lambda head: (not head.outdated, head.number))


def _channel(tx: Transaction, gateway: Gateway, health: ChannelHealth) -> ChannelRow:
    config, latencies = gateway.setup.channels.get(health.name), overview.latencies(tx, health.name)
    return ChannelRow(
        health,
        bool(config and config.settings.mock),
        overview.queued_since(tx, health.name),
        log.percentile(latencies, 50),
        log.percentile(latencies, 95),
    )


def _open_test(tx: Transaction) -> OpenTest | None:
    for test in commtests.still_open(tx)[-1:]:
        heard = {
            said.contact
            for product_id in commtests.product_ids(tx, test.id)
            for said in acknowledgements.of_product(tx, product_id)
            if not said.failed
        }
        asked = Terms.from_json(test.terms).recipients
        return OpenTest(test, len(asked), [name for name in asked if name not in heard])
    return None
