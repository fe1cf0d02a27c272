"""Keeps track of the messages that Kannel may have, and that the gateway has not logged as sent.

Kannel cannot be asked about a message, nor be told to drop one. While its carrier is down it may
hold what it is given, and send it later in no fixed order. Trying again would then double a
message, and the end of an alert could overtake the alert.
"""

import asyncio
import secrets
import time
from collections import OrderedDict
from dataclasses import dataclass, field

from adapters.sms.kannel.callbacks import Report
from gateway.contract import Delivery, Level, LineKind, State

HOLD_SECONDS = 120
"""The longest that anything waits for a held copy. Kannel may have lost it, or its report."""


@dataclass(eq=False)
class Copy:
    """Copy is one handing of a delivery to Kannel."""

    delivery: Delivery
    reference: str = field(default_factory=lambda: secrets.token_hex(12))
    made: float = field(default_factory=lambda: time.monotonic())
    accepted: bool = False
    """Kannel said that it is on its way to the carrier."""
    held: bool = False
    """Kannel said that it keeps it for later."""
    may_be_lost: bool = False
    """Kannel has been found not running since."""
    judged: bool = False
    """Its failure has been the result of an attempt, so further reports change nothing."""
    overtaken: bool = False
    """A later message has gone to its number."""
    report: Report | None = None
    reported: asyncio.Event = field(default_factory=asyncio.Event)

    def note(self, report: Report) -> None:
        """Reports come in any order, and a last word stands."""
        if not self.report or self.report.state is State.SENT:
            self.report = report
        self.reported.set()

    @property
    def is_waiting(self) -> bool:
        """Whether Kannel is still taken to hold it."""
        return self.held and not self.report and time.monotonic() - self.made < HOLD_SECONDS


class Copies:
    """Copies finds a copy by its reference or its delivery, for `lifetime` seconds."""

    def __init__(self, lifetime: float) -> None:
        self._lifetime = lifetime
        self._copies: OrderedDict[str, Copy] = OrderedDict()  # by reference, the oldest first
        self._by_number: dict[str, list[Copy]] = {}

    def add(self, delivery: Delivery) -> Copy:
        copy = Copy(delivery)
        self._copies[copy.reference] = copy
        self._by_number.setdefault(delivery.address, []).append(copy)
        while (oldest := next(iter(self._copies.values()))).made < copy.made - self._lifetime:
            self.remove(oldest)
        return copy

    def remove(self, copy: Copy) -> None:
        if self._copies.pop(copy.reference, None):
            self._for_number(copy.delivery).remove(copy)
            if not self._for_number(copy.delivery):
                del self._by_number[copy.delivery.address]

    def named(self, reference: str) -> Copy | None:
        return self._copies.get(reference)

    def with_news(self, delivery: Delivery) -> Copy | None:
        """A copy from an earlier attempt, whose fate has become known since."""
        own = (copy for copy in self._for_number(delivery) if copy.delivery.key == delivery.key)
        return next((c for c in own if (c.report or c.accepted) and not c.judged), None)

    def hold_up(self, delivery: Delivery) -> bool:
        """Whether the delivery must wait for a copy that Kannel holds."""
        for copy in self._for_number(delivery):
            if copy.delivery.key == delivery.key:
                if copy.is_waiting and not copy.may_be_lost:
                    return True
            elif copy.is_waiting and _must_follow(delivery, copy.delivery):
                return True
        return False

    def note_sent(self, delivery: Delivery) -> None:
        for copy in self._for_number(delivery):
            is_older = copy.delivery.product.received < delivery.product.received
            copy.overtaken |= is_older and _is_actual(copy.delivery) and _is_actual(delivery)

    def note_outage(self) -> None:
        """A Kannel without a store forgets its queue when it stops."""
        for copy in self._copies.values():
            copy.may_be_lost = True

    def _for_number(self, delivery: Delivery) -> list[Copy]:
        return self._by_number.get(delivery.address, [])


def _must_follow(later: Delivery, earlier: Delivery) -> bool:
    """Actual messages keep their order, but one that raises the alert waits for nothing."""
    return _is_actual(later) and _is_actual(earlier) and _rank(later) >= _rank(earlier)


def _is_actual(delivery: Delivery) -> bool:
    return not (delivery.product.label or delivery.product.notice)


def _rank(delivery: Delivery) -> int:
    """0 for the highest alert on the recipient's own coast."""
    lead = delivery.summary.own[0]
    return (lead.level if lead.kind is LineKind.ALERT else Level.NONE).rank
