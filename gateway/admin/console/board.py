"""What the live screen shows, read from the store in one go."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gateway.admin.console.banners import Banners, banners_of
from gateway.admin.console.renderer import ConsoleRenderer, Records
from gateway.admin.console.signals import Signal, unsilenced
from gateway.alerts import Alert, Coast
from gateway.bulletin import Level, Status
from gateway.config.setup import Setup
from gateway.contract import State
from gateway.drills import schedule
from gateway.drills.report import Quarter, quarters
from gateway.drills.terms import Terms
from gateway.escalation.progress import Progress, progress_of
from gateway.monitoring.alarms import Kind
from gateway.operations.calls import Call, unacknowledged
from gateway.operations.health import ChannelHealth, Health, Problem
from gateway.operations.rollcall import RollCall
from gateway.operations.waiting import Waiting, waiting
from gateway.store import (
    StoreError,
    Transaction,
    acknowledgements,
    commtests,
    escalations,
    exercises,
    log,
    overview,
    subscribers,
    waits,
)
from gateway.store.alarms import Alarm
from gateway.store.commtests import CommTest
from gateway.store.exercises import Exercise
from gateway.store.overview import Head, HeldHead
from gateway.store.successors import Successor, successor_of
from gateway.store.waits import Wait

_RECENT_PRODUCTS = 8
_MOST_HELD = 200
_QUARTER_SECONDS = 600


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
    waits: bool
    """Some route has not sent it, because it waits for approval."""
    can_be_retracted: bool


@dataclass(frozen=True, slots=True)
class Roll:
    call: RollCall
    product: Head
    successor: Successor | None

    @property
    def is_old_news(self) -> bool:
        return self.call.outdated or bool(self.successor and self.successor.replaces_all)

    def is_due(self, *, during_alert: bool) -> bool:
        return not self.is_old_news and (self.product.status == Status.ACTUAL or not during_alert)


@dataclass(frozen=True, slots=True)
class OpenTest:
    test: CommTest
    recipients: int
    silent: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Board:
    """Board is everything that the live screen shows."""

    waits: list[Waiting]
    """The office's orders come first, and then the most urgent."""
    banners: Banners
    withheld: list[Wait]
    """The routes that have not been let to send the office's messages in the banners."""
    problems: list[Problem]
    channels: list[ChannelRow]
    alarms: list[Alarm]
    """Without those that only point to something else on the screen."""
    held: list[HeldHead]
    held_count: int
    current: DeliveryCounts | None
    recent: list[Head]
    calls: list[Call]
    drill_escalations: list[Progress]
    """Those of tests and exercises that are running. An actual alert's are with its calls."""
    rolls: list[Roll]
    """Those that are to be called now."""
    rolls_set_aside: list[Roll]
    """Those that are old news, and during an actual alert those of tests and exercises."""
    open_test: OpenTest | None
    next_test: tuple[str, float] | None
    exercises: list[Exercise]
    subscribers: tuple[int, int] | None


def read_board(
    health: Health, roll_calls: list[RollCall], now: float, tx: Transaction, records: Records
) -> Board:
    setup, product_cache, history = records.setup, records.product_cache, records.alerts.history(tx)
    config, alerts = setup.config, history.actual.answer(Coast((), setup.geography), now).alerts
    recent = overview.latest_products(tx, _RECENT_PRODUCTS)
    banners = banners_of(tx, history, setup, now)
    office_waits = waits.of_products(tx, [card.product_id for card in banners.office])
    current = _current(tx, recent, alerts, banners)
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
    rolls.sort(key=lambda roll: (roll.is_old_news, roll.product.status != Status.ACTUAL))
    due = [roll for roll in rolls if roll.is_due(during_alert=banners.any_alert)]
    shown = {(Kind.CHANNEL.value, roll.call.channel) for roll in due}
    awaiting = waiting(tx, setup, product_cache, history, now)
    orders = {card.product_id for card in banners.office if card.kind.is_order}
    awaiting.sort(key=lambda wait: wait.id not in orders)
    shown |= {(Kind.APPROVAL.value, wait.id) for wait in awaiting}
    channels = [_channel(tx, setup, channel) for channel in health.channels]
    drills = [e for e in escalations.still_open(tx) if e.is_running and e.status != Status.ACTUAL]
    return Board(
        waits=awaiting,
        banners=banners,
        withheld=[wait for wait in office_waits if not wait.state.is_open],
        problems=health.problems,
        channels=sorted(channels, key=lambda row: row.health.state == "ok"),
        alarms=[alarm for alarm in health.alarms if (alarm.kind, alarm.subject) not in shown],
        held=overview.held(tx, _MOST_HELD),
        held_count=overview.held_count(tx),
        current=tally(tx, records, current) if current else None,
        recent=recent,
        calls=unacknowledged(tx, history, setup, now) if banners.any_alert else [],
        drill_escalations=progress_of(tx, drills),
        rolls=due,
        rolls_set_aside=rolls[len(due) :],
        open_test=_open_test(tx),
        next_test=min(upcoming.items(), key=lambda item: item[1], default=None),
        exercises=[exercise for exercise in exercises.unreported(tx) if exercise.is_open],
        subscribers=subscribers.counts(tx) if config.subscriptions else None,
    )


def tally(tx: Transaction, records: Records, product: Head) -> DeliveryCounts:
    counts = overview.counts(tx, product.id)
    by_channel: defaultdict[str, Counter[str]] = defaultdict(Counter)
    slowest: dict[str, float] = {}
    for count in counts:
        by_channel[count.channel][count.state] += count.deliveries
        if count.slowest is not None:
            slowest[count.channel] = max(count.slowest, slowest.get(count.channel, 0))
    whole = records.product_cache.load(tx, product.id)
    return DeliveryCounts(
        product,
        successor_of(tx, whole, records.alerts.history(tx), records.product_cache),
        _in_order(sum(by_channel.values(), Counter())),
        {channel: _in_order(states) for channel, states in sorted(by_channel.items())},
        slowest,
        sum(count.deliveries for count in counts if count.audience != "primary"),
        any(wait.is_waiting for wait in waits.of_products(tx, [product.id])),
        bool(whole and not (whole.notice or whole.is_retraction or product.retracted)),
    )


def _in_order(states: Counter[str]) -> dict[str, int]:
    return {state.value: states[state] for state in State if states[state]}


def _current(
    tx: Transaction, recent: list[Head], alerts: Sequence[Alert], banners: Banners
) -> Head | None:
    """The latest product; but no test or statement takes the place of an actual alert or order."""
    if not banners.any_alert:
        return next(iter(recent), None)
    quiet = (Level.INFORMATION, Level.NONE)
    urgent = [head for head in recent if head.status == Status.ACTUAL and head.level not in quiet]
    ids = [*(a.source.product.id for a in alerts), *(card.product_id for card in banners.office)]
    in_force = overview.heads(tx, ids).values()
    return max([*urgent, *in_force], key=lambda head: (not head.outdated, head.number))


def _channel(tx: Transaction, setup: Setup, health: ChannelHealth) -> ChannelRow:
    config, latencies = setup.channels.get(health.name), overview.latencies(tx, health.name)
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


class BoardRenderer:
    """BoardRenderer reads and renders the live screen, in the site process."""

    def __init__(self, renderer: ConsoleRenderer) -> None:
        self._renderer = renderer
        self._board: Board | None = None
        self._quarter: Quarter | None = None
        self._quarter_read = -math.inf

    async def panels(
        self, health: Health, roll_calls: list[RollCall], values: dict[str, Any], new_test: bool
    ) -> tuple[str, list[Signal]]:
        """The quarter is read seldom, or after a `new_test`, as that opens every stored report."""
        now = time.time()
        if new_test or time.monotonic() >= self._quarter_read + _QUARTER_SECONDS:
            self._quarter = (await self._renderer.database.read(quarters, now))[-1]
            self._quarter_read = time.monotonic()
        self._board = await self._renderer.read(partial(read_board, health, roll_calls, now))
        shown = {"board": self._board, "quarter": self._quarter, "now": now, "whole": False}
        signals = await self._renderer.database.read(unsilenced, self._board)
        return await self._renderer.page("board.html", values | shown), signals

    async def all_that_waits(self, values: dict[str, Any]) -> str:
        """It is made from the last reading, so it can be shown while the store is away."""
        if self._board is None:
            raise StoreError(values["screen"].trouble or "it has not answered yet")
        shown = {"board": self._board, "whole": True}
        return await self._renderer.page("waiting.html", values | shown)
