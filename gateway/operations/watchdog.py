"""Watches actual alerts: is one uncertain, is a message overdue, and who has not acknowledged?"""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.alerts import Doubt, History, Home, Thread
from gateway.bulletin import Status
from gateway.common.times import iso
from gateway.config.setup import LiveConfig, Setup
from gateway.intake.approving import outcome_of
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.operations.calls import Call, unacknowledged
from gateway.store import Database, Transaction, alarms, overview
from gateway.store.orders import misleading_good_news, standing_orders, unlifted_orders
from gateway.store.tracker import AlertTracker
from gateway.store.waits import Stage

_NAMES_IN_AN_ALARM = 10
_WATCHED = (Kind.UNCERTAIN, Kind.OVERDUE, Kind.UNACKNOWLEDGED)
_DOUBTS = {
    Doubt.EXPIRED: "it expired at {expires}, and no bulletin has renewed or ended it",
    Doubt.DAMAGED: "{heading} could not be read whole",
    Doubt.UNLISTED: "the gateway does not read which coasts are under threat, so read the bulletin",
    Doubt.AMBIGUOUS: "{heading} ends an alert, but may be about another event",
}


@dataclass(frozen=True, slots=True)
class _Finding:
    kind: Kind
    subject: str
    message: str
    due: float


@dataclass(frozen=True)
class Watchdog:
    """Watchdog raises and clears the alarms about actual alerts."""

    database: Database
    live: LiveConfig
    alerts: AlertTracker

    async def check(self, now: float) -> None:
        to_raise, to_clear = await self.database.read(
            lambda tx: _review(tx, self.alerts.history(tx), self.live.setup, now)
        )
        if to_raise or to_clear:
            await self.database.write(_apply, to_raise, to_clear)


def _review(
    tx: Transaction, history: History, setup: Setup, now: float
) -> tuple[list[_Finding], list[tuple[str, str]]]:
    known = history.actual.threads.values()
    threads = [thread for thread in known if thread.open_alerts]
    grace = 60 * setup.config.operators.overdue_minutes
    findings = [
        *(finding for thread in threads for finding in _uncertainties(thread, setup.home, now)),
        *(finding for thread in threads for finding in _promises(thread, grace, now)),
        *_lapsed_orders(tx, history, now),
        *_dropped_all_clears(tx, history, now),
        *_misleading_good_news(tx, history, now),
        *_silences(tx, unacknowledged(tx, history, setup, now)),
    ]
    due = {(each.kind.value, each.subject): each for each in findings if each.due <= now}
    # An alarm that the operator has cleared is not raised again for the same cause.
    to_raise = [finding for key, finding in due.items() if not alarms.was_raised(tx, *key)]
    to_clear = [
        (alarm.kind, alarm.subject)
        for alarm in alarms.open_alarms(tx)
        if alarm.kind in _WATCHED and (alarm.kind, alarm.subject) not in due
    ]
    return to_raise, to_clear


def _apply(tx: Transaction, to_raise: list[_Finding], to_clear: list[tuple[str, str]]) -> None:
    for finding in to_raise:
        if not alarms.was_raised(tx, finding.kind.value, finding.subject):
            raise_alarm(tx, finding.kind, finding.subject, finding.message)
    for kind, subject in to_clear:
        alarms.clear(tx, kind, subject)


def _uncertainties(thread: Thread, home: Home, now: float) -> Iterator[_Finding]:
    """One finding for each bulletin whose alerts are uncertain, or will be when they expire."""
    alerts = (alert for alert in thread.open_alerts if now < alert.forgotten)
    by_cause = {
        alert.doubted_by or alert.source: alert
        for alert in sorted(alerts, key=lambda alert: -alert.expires)
    }
    for cause, alert in by_cause.items():
        why = _DOUBTS[alert.doubt or Doubt.EXPIRED]
        what = "where" if alert.doubt is Doubt.UNLISTED else "whether"
        message = (
            f"it is not certain {what} {home.leading(alert.source.product).alert_name} is in force:"
            f" {why.format(expires=iso(alert.expires), heading=cause.bulletin.heading)}."
            f" Ask the centre. If it is over, run `tsunami-gateway alerts close {thread.event_id}`"
        )
        due = alert.changed if alert.doubt else alert.expires
        yield _Finding(Kind.UNCERTAIN, cause.product.id, message, due)


def _lapsed_orders(tx: Transaction, history: History, now: float) -> Iterator[_Finding]:
    for each in standing_orders(tx, history, now):
        message = (
            f"the order {each.product.subject} has not been renewed or lifted for a day."
            " Issue it again, or give the all-clear, with `tsunami-gateway message`"
        )
        yield _Finding(Kind.UNCERTAIN, each.product.id, message, each.announcement.expires)


def _dropped_all_clears(tx: Transaction, history: History, now: float) -> Iterator[_Finding]:
    """Whoever declines one is told the same in the answer, and so needs no such alarm.

    Nor is there one where a newer instruction took its place, since the office meant that.
    """
    said = (each.product for each in history.announced(Status.ACTUAL))
    instructions = {p.id for p in said if p.announcement and p.announcement.kind.is_instruction}
    for each in unlifted_orders(tx, history, now):
        news, wait = each.good_news, each.wait
        if wait.state is not Stage.DECLINED and wait.reason not in instructions:
            message = f"{news.subject} was dropped unsent: {outcome_of(wait)}. {each.advice}"
            yield _Finding(Kind.UNCERTAIN, f"{news.id} {wait.route}", message, now)


def _misleading_good_news(tx: Transaction, history: History, now: float) -> Iterator[_Finding]:
    for news, reason in misleading_good_news(tx, history, now):
        message = (
            f"some people were last told {news.subject}, but {reason}. Tell them what to do now,"
            " with `tsunami-gateway message`, or retract it"
        )
        yield _Finding(Kind.UNCERTAIN, f"{news.id} misleading", message, now)


def _promises(thread: Thread, grace: float, now: float) -> Iterator[_Finding]:
    promising = [form for form in thread.latest.forms if form.bulletin.next_message]
    for form in promising[:1] if now < thread.forgotten else ():
        assert form.bulletin.next_message
        promised = form.bulletin.next_message.timestamp()
        message = f"the message that {form.bulletin.heading} promised by {iso(promised)} is overdue"
        yield _Finding(Kind.OVERDUE, form.product.id, message, promised + grace)


def _silences(tx: Transaction, calls: list[Call]) -> Iterator[_Finding]:
    """Routes with steps and people not reached have their own times, and each has its alarm."""
    by_alarm: dict[str, list[Call]] = {}
    for call in calls:
        has_own_time = call.escalation or call.unreached
        key = f"{call.product} {iso(call.due, 'milliseconds')}" if has_own_time else call.product
        by_alarm.setdefault(key, []).append(call)
    heads = overview.heads(tx, (call.product for call in calls))
    for key, silent in by_alarm.items():
        names = ", ".join(call.contact for call in silent[:_NAMES_IN_AN_ALARM])
        subject = heads[silent[0].product].subject
        message = f"{len(silent)} to call, who have not acknowledged {subject}: {names}"
        yield _Finding(Kind.UNACKNOWLEDGED, key, message, silent[0].due)
