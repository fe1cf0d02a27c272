"""What makes the console sound: each new alert or alarm, until someone silences it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gateway.bulletin import Status
from gateway.operations.actions.silence import KEY_LENGTH, MOST_KEYS
from gateway.store import Transaction, alarms, silences
from gateway.web.presenting import Card

if TYPE_CHECKING:
    from gateway.admin.console.board import Board

_LONGEST_TEXT = 160


@dataclass(frozen=True, slots=True)
class Signal:
    """Signal is one reason for the console to sound."""

    key: str
    """It is the same on every node, and changes when there is something new to hear."""
    text: str
    urgent: bool
    """It is about an actual alert, which has another sound than an alarm."""


def unsilenced(tx: Transaction, board: "Board") -> list[Signal]:
    """The urgent ones come first."""
    silenced = silences.every(tx)
    signals = {each.key: each for each in (*_of_alerts(board), *_of_alarms(tx, board))}
    new = (signal for key, signal in signals.items() if key not in silenced)
    return sorted(new, key=lambda signal: not signal.urgent)[:MOST_KEYS]


def _of_alerts(board: "Board") -> Iterator[Signal]:
    for wait in board.waits:
        text = f"Waiting for approval: {wait.subject}"
        yield _signal(text, "wait", wait.id, urgent=wait.status == Status.ACTUAL)
    banners = board.banners
    for order in (card for card in banners.office if card.kind.is_order):
        text = f"Order from this office: {order.words.headline}"
        yield _signal(text, "order", order.product_id, order.lapsed, urgent=True)
    cards = [card for card in banners.home.cards if not card.doubt] if banners.home else []
    cards += (banner.card for banner in (*banners.in_force, *banners.uncertain))
    yield from map(_of_card, cards)
    for bulletin in banners.evaluating:
        yield _signal("A threat is being evaluated", "evaluating", bulletin.issued, urgent=True)
    for roll in board.rolls:
        text = f"Roll call on {roll.call.channel}: {roll.call.subject}"
        is_actual = roll.product.status == Status.ACTUAL
        yield _signal(text, "roll", roll.call.channel, roll.product.id, urgent=is_actual)


def _of_card(card: Card) -> Signal:
    """Each new bulletin of an alert sounds again. Its twins have its issue time, and do not."""
    text = f"{'Not certain: ' if card.doubt else ''}{card.name}: {', '.join(card.places)}"
    issued = max(source.issued for source in card.sources)
    heights = [band.height.text for band in card.bands]
    facts = card.level.value, bool(card.doubt), sorted(card.places), heights, issued
    return _signal(text, "alert", *facts, urgent=True)


def _of_alarms(tx: Transaction, board: "Board") -> Iterator[Signal]:
    """An alarm sounds when it opens, and not each time that it is repeated."""
    opened = {(alarm.kind, alarm.subject): alarm.raised for alarm in alarms.open_alarms(tx)}
    for alarm in board.alarms:
        # One that cannot be stored has no fixed time.
        occasion = opened.get((alarm.kind, alarm.subject), alarm.message)
        yield _signal(f"Alarm: {alarm.message}", "alarm", alarm.kind, alarm.subject, occasion)


def _signal(text: str, *facts: object, urgent: bool = False) -> Signal:
    key = hashlib.sha256(ascii(facts).encode()).hexdigest()[:KEY_LENGTH]
    shown = text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"
    return Signal(key, shown, urgent)
