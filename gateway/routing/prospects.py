"""Says which kinds of message a contact would get, and why they would not get the others."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gateway.bulletin import Level, Status
from gateway.products.announcement import MESSAGE_ID
from gateway.routing.contacts import Contact
from gateway.routing.router import Route, Router, matches_id
from gateway.routing.unmatchable import alert_levels

Rows = Mapping[str, Sequence[Contact]]
"""One person's rows, by list."""

_PLACES_SHOWN = 6


class Gets(NamedTuple):
    what: str
    channels: tuple[str, ...]
    detail: str


class Misses(NamedTuple):
    what: str
    why: str


class _Kind(NamedTuple):
    name: str
    status: Status
    level: Level | None = None
    """A kind that has none passes every filter on levels."""


_OWN = _Kind("the office's own messages", Status.ACTUAL)
_KINDS = (
    _Kind("warnings", Status.ACTUAL, Level.WARNING),
    _Kind("advisories", Status.ACTUAL, Level.ADVISORY),
    _Kind("watches", Status.ACTUAL, Level.WATCH),
    _Kind("threat messages", Status.ACTUAL, Level.THREAT),
    _Kind("information statements", Status.ACTUAL, Level.INFORMATION),
    _OWN,
    _Kind("tests", Status.TEST),
    _Kind("exercises", Status.EXERCISE),
)


class Prospects:
    """Prospects holds what one person would and would not get if it came now."""

    def __init__(self, router: Router, office: str, listed: Rows, served: Rows) -> None:
        """`listed` has their rows as the files give them, and `served` as absences leave them."""
        self._router = router
        self._office = office
        self._gets: defaultdict[tuple[tuple[str, ...], str], list[_Kind]] = defaultdict(list)
        self._misses: defaultdict[str, list[_Kind]] = defaultdict(list)
        for kind in _KINDS:
            self._consider(kind, listed, served)

    @property
    def gets(self) -> tuple[Gets, ...]:
        return tuple(Gets(_named(kinds), *how) for how, kinds in self._gets.items())

    @property
    def misses(self) -> tuple[Misses, ...]:
        return tuple(Misses(_named(kinds), why) for why, kinds in self._misses.items())

    @property
    def gets_an_alert(self) -> bool:
        return any(kind.level and kind.level.is_alert for k in self._gets.values() for kind in k)

    def _consider(self, kind: _Kind, listed: Rows, served: Rows) -> None:
        ways: defaultdict[str, list[str]] = defaultdict(list)
        reasons = []
        for route in self._router.routes:
            for name in route.settings.lists:
                for row in served.get(name, ()):
                    if why := self._why_not(kind, route, row):
                        reasons.append(why)
                    else:
                        ways[self._detail(kind, route, row)] += self._channels(route, row)
                if name in listed and name not in served:
                    reasons.append("they are away")
        for detail, channels in ways.items():
            self._gets[tuple(dict.fromkeys(channels)), detail].append(kind)
        if not ways:
            why = "; ".join(dict.fromkeys(reasons)) or "no route names their list"
            self._misses[why].append(kind)

    def _why_not(self, kind: _Kind, route: Route, row: Contact) -> str | None:
        wanted = route.settings
        if kind.status not in wanted.statuses:
            return f"{_title(route)} takes only the status {' and '.join(wanted.statuses)}"
        if kind is _OWN:
            why = self._why_not_own(route)
        else:
            why = self._why_not_level(kind.level, route, row) or _why_not_language(route, row)
        if not (why or self._channels(route, row)):
            return f"they have no address for the channels of {_title(route)}"
        return why

    def _why_not_own(self, route: Route) -> str | None:
        wanted = route.settings
        if wanted.products and not matches_id(wanted.products, MESSAGE_ID):
            return f"{_title(route)} lacks {MESSAGE_ID} in its products"
        if wanted.offices and not matches_id(wanted.offices, self._office):
            return f"{_title(route)} lacks {self._office} in its offices"
        return None

    def _why_not_level(self, level: Level | None, route: Route, row: Contact) -> str | None:
        wanted, areas = route.settings, row.filter.areas or route.filter.areas
        if not level:
            return None
        if level.is_alert and level not in alert_levels(self._router, route, areas):
            if areas and not wanted.products:
                return f"none are issued for {self._places(areas)}"
            return f"the products of {_title(route)} give none for {self._places(areas)}"
        if wanted.levels and level not in wanted.levels:
            return f"{_title(route)} takes only the levels {', '.join(wanted.levels)}"
        if row.filter.levels and level not in row.filter.levels:
            return f"their row asks only for the levels {', '.join(sorted(row.filter.levels))}"
        return None

    def _channels(self, route: Route, row: Contact) -> list[str]:
        columns = {column for column, _ in row.addresses}
        return [c for c in route.settings.channels if self._router.address_columns[c] in columns]

    def _detail(self, kind: _Kind, route: Route, row: Contact) -> str:
        wanted, parts = route.settings, []
        if kind.status is Status.ACTUAL:
            parts.append(f"for {self._places(row.filter.areas or route.filter.areas)}")
            if row.filter.areas and route.filter.areas not in (frozenset(), row.filter.areas):
                parts.append(f"if they are also for {self._places(route.filter.areas)}")
            if wanted.products:
                parts.append(f"in the products {', '.join(wanted.products)}")
            if wanted.offices:
                parts.append(f"from {', '.join(wanted.offices)}")
        if wanted.approvals and kind.status is not Status.EXERCISE:
            wait = (
                f" or {wanted.release_after_minutes:g} min" if wanted.release_after_minutes else ""
            )
            parts.append(f"after {wanted.approvals} approval{'s' * (wanted.approvals > 1)}{wait}")
        if row.stands_in_for:
            parts.append(f"as deputy for {row.stands_in_for}")
        return ", ".join(parts)

    def _places(self, codes: frozenset[str]) -> str:
        found = {code: self._router.geography.place(code) for code in codes}
        names = sorted({place.name if place else code for code, place in found.items()})
        more = len(names) - _PLACES_SHOWN
        shown = ", ".join(names[:_PLACES_SHOWN]) or "any coast"
        return shown + (f" and {more} more" if more > 0 else "")


def _why_not_language(route: Route, row: Contact) -> str | None:
    """English goes to everyone."""
    taken = route.settings.languages
    if row.language and taken and {row.language, "en"}.isdisjoint(taken):
        return f"{_title(route)} takes nothing in their language"
    return None


def _title(route: Route) -> str:
    return f'the route "{route.name}"' if route.settings.name else route.name


def _named(kinds: Sequence[_Kind]) -> str:
    *others, last = (kind.name for kind in kinds)
    return (f"{', '.join(others)} and {last}" if others else last).capitalize()
