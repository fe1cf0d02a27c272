"""The alerts at one point in issue order, and the answer that they give for a coast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from gateway.alerts.changes import closed, continued, perhaps_ended
from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest
from gateway.alerts.editions import Edition
from gateway.alerts.events import candidates
from gateway.alerts.threads import Alert, Closure, Forecast, Thread
from gateway.bulletin import Level
from gateway.geo import Geography

_QUIET_THREADS_KEPT = 16
"""Threads with no open alert serve only to recognise their events and to tell of their ends.
Keeping a fixed number of them makes a busy day's last bulletin cost the same as its first."""


class CoastState(StrEnum):
    """What can be said of a coast. Where several hold, the first of these counts."""

    ALERT = "alert"
    UNCERTAIN = "uncertain"
    EVALUATING = "evaluating"
    ENDED = "ended"
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Answer:
    """All that is known of one coast. Alerts go from the highest level to the lowest."""

    in_force: tuple[Alert, ...]
    uncertain: tuple[Alert, ...]
    """It includes alerts that could not be placed, if they may be on this coast."""
    ended: tuple[Alert, ...]
    """Those that ended within a day, the latest first."""
    forecasts: tuple[Forecast, ...]
    evaluating: tuple[Digest, ...]
    """The bulletins which say that the threat to this coast is still being evaluated."""

    @property
    def verdict(self) -> CoastState:
        found = (self.in_force, self.uncertain, self.evaluating, self.ended, True)
        return next(verdict for verdict, holds in zip(CoastState, found, strict=True) if holds)

    @property
    def level(self) -> Level | None:
        """The highest level that any event is known to give this coast."""
        return self.in_force[0].level if self.in_force else None

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """Those in force and then the uncertain ones, which count as alerts for safety's sake."""
        return self.in_force + self.uncertain


@dataclass(frozen=True, slots=True, eq=False)
class ActiveAlerts:
    """The threads of one scope after some bulletins. It never changes, so threads may share it."""

    threads: Mapping[str, Thread] = field(default_factory=dict)
    """By key, with the one that changed last at the end."""
    changed: tuple[str, ...] = ()
    """The keys of the threads that the last bulletin bore on."""

    def answer(self, coast: Coast, now: float) -> Answer:
        in_force: list[Alert] = []
        uncertain: list[Alert] = []
        ended: list[Alert] = []
        forecasts: list[Forecast] = []
        evaluating: list[Digest] = []
        for thread in self.threads.values():
            if thread.forgotten <= now:
                continue
            for alert in thread.alerts.values():
                if now < alert.forgotten and coast.is_under(alert.place, alert.source.places):
                    group = uncertain if alert.doubt_at(now) else in_force
                    (ended if alert.ended_by else group).append(alert)
            forecasts += (f for f in thread.forecasts if coast.is_under(f.place, f.source.places))
            unplaced = [a for a in thread.open_alerts if not a.is_placed and now < a.forgotten]
            if (unplaced or thread.is_evaluating) and _is_silent_on(thread, coast):
                uncertain += unplaced if coast.places else ()
                evaluating += [thread.latest.leader] if _evaluates(thread, coast) else ()
        ended.sort(key=lambda alert: -alert.changed)
        return Answer(
            _by_level(in_force), _by_level(uncertain), tuple(ended), (*forecasts,), (*evaluating,)
        )

    def thread_of(self, alert: Alert) -> Thread:
        """The thread that holds one of these alerts."""
        return next(t for t in self.threads.values() if t.alerts.get(alert.place) is alert)

    def after(self, edition: Edition, geography: Geography) -> "ActiveAlerts":
        """The alerts once this edition, which is newer than all before it, is out."""
        now = edition.leader.issued
        kept = {key: thread for key, thread in self.threads.items() if now < thread.forgotten}
        found = candidates(edition, kept.values(), geography)
        if len(found) > 1:
            changed = [perhaps_ended(thread, edition, geography) for thread in found]
        else:
            thread = found[0] if found else Thread(key=edition.leader.product.id, latest=edition)
            changed = [continued(thread, edition, geography)]
        return _with(kept, changed)

    def after_closure(self, closure: Closure) -> "ActiveAlerts":
        own = (thread for thread in self.threads.values() if closure.event_id in thread.event_ids)
        return _with(dict(self.threads), [closed(thread, closure) for thread in own])


def _with(threads: dict[str, Thread], changed: list[Thread]) -> ActiveAlerts:
    for thread in changed:
        threads.pop(thread.key, None)
        threads[thread.key] = thread
    quiet = [key for key, t in threads.items() if not t.open_alerts]
    for key in quiet[:-_QUIET_THREADS_KEPT]:
        del threads[key]
    return ActiveAlerts(threads, tuple(thread.key for thread in changed))


def _evaluates(thread: Thread, coast: Coast) -> bool:
    """An international message leaves the US coasts to their own products."""
    is_us = coast.places and all("US" in coast.geography.lineage(place) for place in coast.places)
    return thread.is_evaluating and not (is_us and thread.latest.leader.is_international)


def _is_silent_on(thread: Thread, coast: Coast) -> bool:
    """Whether the thread serves some place of the coast, and its last bulletin does not name it."""
    latest = thread.latest
    named = [place for form in latest.governing() for place in form.places]
    return any(
        part.is_served_by(latest.leader.bulletin)
        and not (part.places and any(map(part.overlaps, named)))
        for part in coast.parts()
    )


def _by_level(alerts: Iterable[Alert]) -> tuple[Alert, ...]:
    return tuple(sorted(alerts, key=lambda alert: alert.level.rank))
