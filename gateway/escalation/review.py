"""Works out what each open escalation needs now. It only reads, so it can be repeated."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from gateway.alerts import WINDOW_SECONDS, Coast, History, Reader, standing_messages
from gateway.bulletin import Level, Status
from gateway.config.setup import Setup
from gateway.escalation.followers import told_so_far
from gateway.escalation.situation import Situation, Word, same_levels
from gateway.routing.settings import Role
from gateway.routing.steps import Nobody
from gateway.store import Transaction, commtests, exercises, step_messages, waits
from gateway.store.escalations import Escalation, PlannedStep
from gateway.store.exercises import Phase
from gateway.store.orders import standing_orders
from gateway.store.outbox import step_of
from gateway.store.step_messages import Sent, StepMessage

_ORDER_IS_OVER = "the order was lifted or replaced"
_LINGER_SECONDS = 3600
"""A call may be under way when its alert ends. Whoever takes it must still be told of the end."""


class Order(NamedTuple):
    """Order is a message that is to be sent for an escalation."""

    escalation: Escalation
    message: StepMessage
    """It has no id and no reader yet."""
    situation: Situation
    history: History
    """The bulletins that the escalation's route has let go."""


@dataclass
class Plan:
    """Plan is all that is to be done now."""

    changed: list[Escalation] = field(default_factory=list)
    withdrawals: dict[StepMessage, str] = field(default_factory=dict)
    orders: list[Order] = field(default_factory=list)
    remaining: list[Escalation] = field(default_factory=list)
    """Those that are still open once it is done."""
    deputies: dict[tuple[str, str], list[Escalation]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By a deputy's channel and address, the escalations that have told them, or are about to."""

    @property
    def has_work(self) -> bool:
        return bool(self.changed or self.withdrawals or self.orders)


def review(
    tx: Transaction, found: Sequence[Escalation], setup: Setup, history: History, now: float
) -> Plan:
    return _Review(tx, setup, history, now).of(found)


class _Review:
    def __init__(self, tx: Transaction, setup: Setup, history: History, now: float) -> None:
        self._tx = tx
        self._setup = setup
        self._history = history
        self._now = now
        self._levels = setup.config.operators.levels_to_acknowledge
        self._plan = Plan()
        self._situation = cache(self._situation_of)
        self._approved_on = cache(self._without_withheld)
        self._drill_is_over = cache(self._why_drill_is_over)

    def of(self, found: Sequence[Escalation]) -> Plan:
        sent = step_messages.of_escalations(self._tx, (each.id for each in found))
        for before in found:
            advance = self._advance_order if before.is_for_an_order else self._advance
            after = advance(before, sent[before.id])
            self._plan.changed += [after] if after != before else []
            self._plan.remaining += [] if after.closed else [after]
        for each in self._plan.remaining if self._plan.orders else ():
            self._note_deputies(each, sent[each.id])
        return self._plan

    def _note_deputies(self, each: Escalation, sent: list[Sent]) -> None:
        owed = {one.message.path: one for one in sent if one.is_owed and each.is_running}
        for path, last in (told_so_far(sent) | owed).items():
            if last.message.to_deputy:
                self._plan.deputies[path].append(each)

    def _advance(self, each: Escalation, sent: list[Sent]) -> Escalation:
        situation = self._situation(self._history_for(each), *_concern(each))
        drill_is_over = self._drill_is_over(each.status, each.exercise, each.product, each.started)
        follows_alerts = each.status is not Status.TEST and not drill_is_over
        if follows_alerts:
            each = self._in_step_with(each, situation)
        if each.is_running and (
            reason := drill_is_over or self._why_alert_is_over(each, situation)
        ):
            each = each.stop(self._now, reason)
            self._withdraw((one for one in sent if one.message.asks), reason)
        orders_before = len(self._plan.orders)
        each = self._take_due_steps(each, situation, sent)
        if follows_alerts:
            ordered = {order.message.path for order in self._plan.orders[orders_before:]}
            self._bring_up_to_date(each, situation, sent, ordered)
        changed = [alert.changed for alert in situation.answer.ended]
        is_quiet = each.stopped and self._now > max([each.stopped, *changed]) + _LINGER_SECONDS
        is_over = is_quiet and not (follows_alerts and situation.answer.alerts)
        return replace(each, closed=self._now) if is_over else each

    def _advance_order(self, each: Escalation, sent: list[Sent]) -> Escalation:
        """The steps go on while the order stands. Whoever they told hears what takes its place."""
        history = self._approved_on(each.route)
        situation = self._situation(history, *_concern(each))
        found = standing_messages(history, situation.coast, self._now)
        words = [one.product for one in found if one.announcement.kind.is_instruction]
        if each.is_running and each.product not in (word.id for word in words):
            each = each.stop(self._now, _ORDER_IS_OVER)
            self._withdraw((one for one in sent if one.message.asks), _ORDER_IS_OVER)
        each = self._take_due_steps(each, situation, sent)
        for path, last in told_so_far(sent).items() if words else ():
            has_it = step_messages.readers_given(self._tx, [words[0].id], *path)
            if (
                not (has_it or last.message.product == words[0].id)
                and path[0] in self._setup.channels
            ):
                news = last.message._replace(product=words[0].id, asks=False, withdrawn="")
                self._order(each, news, situation, sent)
        is_quiet = each.stopped and self._now > each.stopped + _LINGER_SECONDS
        is_over = is_quiet and not any(word.is_order for word in words)
        return replace(each, closed=self._now) if is_over else each

    def _in_step_with(self, each: Escalation, situation: Situation) -> Escalation:
        """A fall in level is noted, so that a return to the old level counts as a rise."""
        alert = situation.gravest(self._levels)
        level = max(each.level, alert.level if alert else Level.NONE, key=lambda level: level.rank)
        return replace(each, level=level, events=each.events | situation.event_ids)

    def _why_alert_is_over(self, each: Escalation, situation: Situation) -> str:
        if each.status is Status.TEST or situation.gravest(self._levels):
            return ""
        lower = situation.gravest()
        return f"the alert was lowered to {lower.level}" if lower else "the alert ended"

    def _why_drill_is_over(
        self, status: Status, exercise: str | None, product_id: str, started: float
    ) -> str:
        if status is Status.ACTUAL:
            return ""
        everywhere = Coast((), self._setup.geography)
        if self._history.actual.answer(everywhere, self._now).alerts:
            return "an actual alert came"
        if standing_orders(self._tx, self._history, self._now):
            return "the office gave a real order"
        if exercise:
            running = (e for e in exercises.unreported(self._tx) if e.state is Phase.RUNNING)
            return "" if any(e.label == exercise for e in running) else "the exercise stopped"
        test = commtests.of_product(self._tx, product_id)
        is_late = self._now >= started + 60 * self._setup.config.commtest.deadline_minutes
        return "the test closed" if is_late or (test and test.closed) else ""

    def _take_due_steps(
        self, each: Escalation, situation: Situation, sent: list[Sent]
    ) -> Escalation:
        """After an outage several may be due. Each address then gets one message, the latest."""
        messages: dict[tuple[str, str], StepMessage] = {}
        while (step := each.next_step) and each.due(step) <= self._now:
            index = each.steps.index(step)
            try:
                messages |= {m.path: m for m in self._messages_of(each, index + 1, step)}
                step = step._replace(taken=self._now)
            except Nobody as reason:
                step = step._replace(taken=self._now, note=str(reason))
            each = replace(each, steps=(*each.steps[:index], step, *each.steps[index + 1 :]))
        for message in messages.values():
            self._order(each, message, situation, sent)
        return each

    def _messages_of(self, each: Escalation, number: int, step: PlannedStep) -> list[StepMessage]:
        """People are looked up now, so that an address which was fixed meanwhile is used."""
        role, directory = Role(step.to), self._setup.router.directory
        if role is Role.WATCHSTANDER:
            return []
        person = directory.person(each.contact, role)
        if not (paths := directory.paths(person, step.channels)):
            raise Nobody(f"{person.name} has no address for {' or '.join(step.channels) or 'it'}")
        blank = StepMessage(0, each.id, number, each.product, "", "", "", "", asks=True)
        return [
            blank._replace(
                channel=channel,
                address=address,
                contact=person.name if address else "",
                language=person.language or "",
                to_deputy=person.name != each.contact,
            )
            for channel, address in paths
        ]

    def _bring_up_to_date(
        self, each: Escalation, situation: Situation, sent: list[Sent], done: set[tuple[str, str]]
    ) -> None:
        """Tell of a change whom a step has told, and renew each step's message that still waits."""
        if not (sent and (newest := situation.newest)):
            return
        asking = {one.message.path: one for one in sent if one.message.asks and one.is_owed}
        asking = asking if each.is_running else {}
        gist = situation.gist
        for path, last in (told_so_far(sent) | asking).items():
            if path in done or path[0] not in self._setup.channels:
                continue
            message = last.message._replace(asks=path in asking, withdrawn="")
            if self._is_news(last, newest, gist) and not self._has_it(each, message, newest):
                self._order(each, message, situation, sent)

    def _is_news(self, last: Sent, newest: Word, gist: str) -> bool:
        """A twin is news only if it changes a level, and a repeat is not worth an SMS or a call."""
        if last.message.newest in newest.product_ids:
            return not same_levels(last.message.gist, gist)
        is_short = self._setup.channels[last.message.channel].is_short
        return last.message.gist != gist or not is_short or last.is_owed

    def _has_it(self, each: Escalation, message: StepMessage, newest: Word) -> bool:
        """Whether a route has brought them the bulletin, in words for the contact's coast."""
        if message.asks and message.to_deputy:
            return False
        theirs = Reader.of(each.reader).places
        given = step_messages.readers_given(self._tx, newest.product_ids, *message.path)
        readers = (Reader.of(key) for key in given if not step_of(key))
        return any(r.places == theirs or (theirs and r.places > theirs) for r in readers)

    def _order(
        self, each: Escalation, message: StepMessage, situation: Situation, sent: list[Sent]
    ) -> None:
        newest, alert = situation.newest, situation.gravest(self._levels)
        word = situation.word_on(alert) if alert and message.asks else newest
        if word and newest:
            product_id = _best_form(word, message.language, each.series)
            message = message._replace(
                product=product_id, newest=newest.digest.product.id, gist=situation.gist
            )
        older = (one for one in sent if one.message.step and one.message.path == message.path)
        self._withdraw(older, f"gave way to a newer message about {message.product}")
        self._plan.orders.append(Order(each, message, situation, self._history_for(each)))

    def _withdraw(self, sent: Iterable[Sent], reason: str) -> None:
        unwanted = (one.message for one in sent if not one.message.withdrawn)
        self._plan.withdrawals |= dict.fromkeys(unwanted, reason)

    def _history_for(self, each: Escalation) -> History:
        """A step must not send what still waits for approval. But an end never waits."""
        approved = self._approved_on(each.route)
        is_over = not self._situation(self._history, *_concern(each)).answer.alerts
        return self._history if is_over and not each.is_for_an_order else approved

    def _without_withheld(self, route: str) -> History:
        if not any(each.name == route for each in self._setup.router.gated_routes):
            return self._history
        withheld = waits.withheld(self._tx, self._now - WINDOW_SECONDS)
        return self._history.without({wait.product for wait in withheld if wait.route == route})

    def _situation_of(
        self,
        history: History,
        status: Status,
        exercise: str | None,
        events: frozenset[str],
        series: frozenset[str],
        reader: str,
    ) -> Situation:
        alerts = history.alerts(status, exercise)
        return Situation.of(alerts, events, series, reader, self._setup.router, self._now)


def _concern(each: Escalation) -> tuple[Status, str | None, frozenset[str], frozenset[str], str]:
    return each.status, each.exercise, each.events, each.series, each.reader


def _best_form(word: Word, language: str, series: frozenset[str]) -> str:
    """The twin in the reader's language, and of a kind that the contact's route takes."""
    products = [form.product for form in word.forms]
    best = min(
        products,
        key=lambda p: (
            p.bulletin.truncated,
            p.bulletin.language != (language or "en"),
            p.series not in series,
        ),
    )
    return best.id
