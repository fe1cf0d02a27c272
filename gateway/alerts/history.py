"""Keeps bulletins in issue order, whatever the order in which they came."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gateway.alerts.active import ActiveAlerts
from gateway.alerts.claims import DAY, HOUR
from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest, Scope, is_about_tsunamis
from gateway.alerts.editions import TWIN_SECONDS, Edition, Order, issue_order
from gateway.alerts.events import candidates, earthquake_of
from gateway.alerts.messages import Standing, standing
from gateway.alerts.threads import Closure
from gateway.alerts.update import Update
from gateway.bulletin import Level, Status
from gateway.geo import Geography
from gateway.products.product import Product

WINDOW_SECONDS = 2 * DAY + HOUR
"""A product received longer ago than this no longer matters, so it need not be given.

An alert holds for a day and an hour at most, and is then uncertain for a day.
"""
_ACTUAL: Scope = (Status.ACTUAL, None)
_EMPTY = ActiveAlerts()
_NEIGHBOURS = 32
"""A bulletin's twins, and the others of its minute, are looked for among this many before it."""


class _Step(NamedTuple):
    time: float
    entry: Edition | Closure
    alerts: ActiveAlerts
    """The alerts after this entry."""


@dataclass(frozen=True, slots=True, eq=False)
class History:
    """The recent bulletins, with the alerts after each one.

    A history never changes: adding to it gives a new one. A bulletin that comes in its turn costs
    one step. A late one is put in its place, and the steps after it are taken again, so the same
    bulletins in any order and with any repeats leave the same alerts.
    """

    geography: Geography
    retracted: frozenset[str] = frozenset()
    """The ids of the products that were sent in error. Adding one changes no alert."""
    _steps: Mapping[Scope, tuple[_Step, ...]] = field(default_factory=dict)
    _accepted: int = 0
    _clock: float = 0
    """The latest time of receipt. A clock that is set back must not make a new warning old."""
    _announced: tuple[Digest, ...] = ()
    """The office's messages and retractions, in the order of acceptance."""
    _mistakes: tuple[Digest, ...] = ()
    """The retracted bulletins, by which a twin that comes later is known."""

    @classmethod
    def of(cls, products: Iterable[Product], geography: Geography) -> "History":
        """The history of just these products."""
        history = cls(geography)
        for product in products:
            history = history.add(product)[0]
        return history

    @property
    def actual(self) -> ActiveAlerts:
        return self.alerts(*_ACTUAL)

    @property
    def scopes(self) -> list[Scope]:
        return list(self._steps)

    @property
    def products(self) -> Iterator[Product]:
        """Its bulletins, in every scope."""
        entries = (step.entry for steps in self._steps.values() for step in steps)
        return (form.product for e in entries if isinstance(e, Edition) for form in e.forms)

    def alerts(self, status: Status, exercise: str | None = None) -> ActiveAlerts:
        return _last(self._steps.get((status, exercise), ()))

    def announced(self, status: Status) -> tuple[Digest, ...]:
        """What the office has said in its own name, oldest first."""
        return tuple(each for each in self._announced if each.bulletin.status is status)

    def add(self, product: Product) -> tuple["History", Update]:
        """The history with this product in it, and what the product changes.

        A product without an `event_id` is given one. Find it in `Update.product`.
        """
        if product.also_ends:  # An end that was sent in error is not passed on.
            true_ends = (end for end in product.also_ends if end[1] not in self.retracted)
            product = replace(product, also_ends=tuple(true_ends))
        digest = Digest.of(product, self._accepted, self.geography, self._clock)
        steps = self._steps.get(digest.scope, ())
        before, counts = _last(steps), _counts(digest) and product.id not in self.retracted
        if not product.event_id:
            event_id = self._event_id(digest, before) if counts else product.id
            digest = replace(digest, product=replace(product, event_id=event_id))
        if not counts:
            history = self._beside_the_alerts(digest)
            alone, said = Edition((digest,)), history.announced(product.bulletin.status)
            return history, Update(
                digest, alone, before, before, before, self.actual, latest=before, announced=said
            )
        steps, position = self._place(digest, _without_old(steps, product.received))
        history = replace(
            self,
            _steps={**self._steps, digest.scope: steps},
            _accepted=self._accepted + 1,
            _clock=max(self._clock, product.received),
        )
        _, edition, at_issue = steps[position]
        assert isinstance(edition, Edition)
        own = next(form for form in edition.forms if form.product.id == product.id)
        after = _last_with(steps[position:], at_issue.changed)
        return history, Update(
            own,
            edition,
            before,
            at_issue,
            after,
            history.actual,
            at_issue.changed,
            latest=_last(steps),
            announced=self.announced(product.bulletin.status),
            retracted_twin=self._retracted_twin(edition),
        )

    def close(self, closure: Closure) -> "History":
        """The history once an operator has closed the uncertain alerts of an actual event."""
        steps = self._steps.get(_ACTUAL, ())
        position = bisect_right(steps, closure.time, key=_time)
        steps = self._retaken(steps[:position], [closure, *(s.entry for s in steps[position:])])
        return replace(self, _steps={**self._steps, _ACTUAL: steps})

    def without(self, product_ids: Collection[str]) -> "History":
        """The history as it would be if these products had never come."""
        found = dict(self._steps)
        for scope, steps in self._steps.items():
            entries = [_less(step.entry, product_ids) for step in steps]
            changed = (at for at, step in enumerate(steps) if entries[at] is not step.entry)
            if (first := next(changed, None)) is not None:
                found[scope] = self._retaken(steps[:first], filter(None, entries[first:]))
        announced = tuple(each for each in self._announced if each.product.id not in product_ids)
        return replace(self, _steps=found, _announced=announced)

    def _beside_the_alerts(self, digest: Digest) -> "History":
        """The history with a product that changes no alert, if it must be remembered at all."""
        product = digest.product
        if product.id in self.retracted:
            return replace(self, _mistakes=(*self._mistakes, digest))
        if not product.announcement or any(d.product.id == product.id for d in self._announced):
            return self
        oldest = product.received - WINDOW_SECONDS
        kept = (each for each in self._announced if each.product.received > oldest)
        return replace(self, _announced=(*kept, digest))

    def _retracted_twin(self, edition: Edition) -> Digest | None:
        """The retracted bulletin of which a new edition is only another form."""
        alike = (each for each in self._mistakes if each.scope == edition.leader.scope)
        twins = (each for each in alike if len(edition.forms) == 1 and edition.is_missing(each))
        return next((each for each in twins if not each.product.announcement), None)

    def _event_id(self, digest: Digest, alerts: ActiveAlerts) -> str:
        edition, threads = Edition((digest,)), alerts.threads.values()
        found = (
            [thread for thread in threads if thread.latest.is_missing(digest)]
            or candidates(edition, threads, self.geography)
            or [thread for thread in threads if thread.is_about(earthquake_of(edition))]
        )
        return found[-1].event_id if found else digest.product.id

    def _place(self, digest: Digest, steps: tuple[_Step, ...]) -> tuple[tuple[_Step, ...], int]:
        """The steps with the digest in its edition, and the position of that edition."""
        start = max(
            bisect_left(steps, digest.issued - TWIN_SECONDS, key=_time),
            bisect_right(steps, digest.issued, key=_time) - _NEIGHBOURS,
        )
        entries = [step.entry for step in steps[start:]]
        editions = [entry for entry in entries if isinstance(entry, Edition)]
        for known in editions:
            if any(form.product.id == digest.product.id for form in known.forms):
                return steps, start + entries.index(known)
        edition = Edition((digest,))
        if twins := [known for known in editions if known.is_missing(digest)]:
            entries.remove(twins[-1])
            edition = twins[-1].joined_by(digest)
        leaders = [each.leader for each in (*editions, edition)]
        entries = sorted([*entries, edition], key=lambda entry: _order(entry, leaders))
        position, unchanged = start + entries.index(edition), start
        while unchanged < position and steps[unchanged].entry is entries[unchanged - start]:
            unchanged += 1
        return self._retaken(steps[:unchanged], entries[unchanged - start :]), position

    def _retaken(
        self, steps: tuple[_Step, ...], entries: Iterable[Edition | Closure]
    ) -> tuple[_Step, ...]:
        alerts, added = _last(steps), []
        for entry in entries:
            if isinstance(entry, Closure):
                alerts, time = alerts.after_closure(entry), entry.time
            else:
                alerts, time = alerts.after(entry, self.geography), entry.leader.issued
            added.append(_Step(time, entry, alerts))
        return (*steps, *added)


def _time(step: _Step) -> float:
    return step.time


def standing_messages(
    history: History, coast: Coast, now: float, status: Status = Status.ACTUAL
) -> list[Standing]:
    """The office's messages and retractions that are still its word for a coast, newest first."""
    return standing(history.announced(status), history.alerts(status), coast, now)


def _less(entry: Edition | Closure, product_ids: Collection[str]) -> Edition | Closure | None:
    if isinstance(entry, Closure):
        return entry
    kept = tuple(form for form in entry.forms if form.product.id not in product_ids)
    return entry if len(kept) == len(entry.forms) else Edition(kept) if kept else None


def _order(entry: Edition | Closure, leaders: list[Digest]) -> Order:
    if isinstance(entry, Closure):
        return entry.time, math.inf, 0, 0
    return issue_order(entry.leader, leaders)


def _counts(digest: Digest) -> bool:
    """Replies, circuit checks and other hazards' products have no place in the history."""
    speaks = digest.bulletin.level is not Level.NONE or digest.unplaced
    return speaks and not digest.product.notice and is_about_tsunamis(digest.bulletin)


def _last(steps: tuple[_Step, ...]) -> ActiveAlerts:
    return steps[-1].alerts if steps else _EMPTY


def _last_with(steps: tuple[_Step, ...], keys: tuple[str, ...]) -> ActiveAlerts:
    """The latest alerts that still remember these threads. Only a very late bulletin's may not."""
    return next(s.alerts for s in reversed(steps) if all(key in s.alerts.threads for key in keys))


def _without_old(steps: tuple[_Step, ...], now: float) -> tuple[_Step, ...]:
    for position, (time, entry, _) in enumerate(steps):
        received = entry.leader.product.received if isinstance(entry, Edition) else time
        if received > now - WINDOW_SECONDS:
            return steps[position:]
    return ()
