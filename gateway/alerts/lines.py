"""Turns the answer for a coast into the lines of a summary."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from gateway.alerts.active import ActiveAlerts
from gateway.alerts.arrivals import arrivals_on, short_height, wave_height
from gateway.alerts.coast import Coast
from gateway.alerts.earthquakes import are_different
from gateway.alerts.events import earthquake_of
from gateway.alerts.home import zone_name
from gateway.alerts.naming import (
    by_zone,
    earthquake_name,
    in_part,
    is_part,
    is_stretch,
    other_names,
    own_names,
    stretch_of,
)
from gateway.alerts.summary import Line, LineKind, is_international
from gateway.alerts.threads import Alert, Doubt, Forecast
from gateway.alerts.update import Update
from gateway.bulletin import Arrival, Level
from gateway.bulletin.heights import metres
from gateway.geo import Geography, name_in, point_in, region_in

_HALF_A_DAY = 12 * 3600
_WEEKDAYS = {"en": "Mon Tue Wed Thu Fri Sat Sun", "es": "lun mar mié jue vie sáb dom"}


class Fact(NamedTuple):
    """One thing that holds for one of a reader's places."""

    kind: LineKind
    level: Level
    coast: Coast
    about: tuple[Alert | Forecast, ...] = ()
    earlier: bool = False


def standing_facts(alerts: ActiveAlerts, coast: Coast, update: Update) -> Iterator[Fact]:
    """The alerts in force or uncertain on one place, each level once."""
    answer, higher = alerts.answer(coast, update.time), list[str]()
    # A late bulletin is told as of its issue, but the alerts of others may have expired since.
    now, edition = update.product.received, update.edition
    expired = [a for a in answer.in_force if a.doubt_at(now) and a.source not in edition]
    in_force = [alert for alert in answer.in_force if alert not in expired]
    uncertain = sorted((*expired, *answer.uncertain), key=lambda alert: alert.level.rank)
    for kind, found in ((LineKind.ALERT, in_force), (LineKind.UNCERTAIN, uncertain)):
        for level in dict.fromkeys(alert.level for alert in found):
            alike = [alert for alert in found if alert.level is level]
            is_news = any(a.doubted_by in edition or a.source in edition for a in alike)
            # That some alert may be in force adds little where a known one is, or may be.
            if higher and not level.is_alert and not (is_news and uncertain[0].level is level):
                continue
            hidden = Coast(higher, coast.geography)
            is_graver = kind is LineKind.UNCERTAIN and level.rank < (answer.level or level).rank
            is_covered = higher and all(hidden.overlaps(alert.place) for alert in alike)
            if is_news or is_graver or not is_covered:
                latest = {(alert.place, alert.claim.wave_height): alert for alert in alike}
                yield Fact(kind, level, coast, tuple(latest.values()), earlier=not is_news)
            higher += (alert.place for alert in alike)


def facts(coast: Coast, update: Update, *, outdated: bool) -> list[Fact]:
    """What a reader must be told of one place. An outdated bulletin is told with the latest."""
    answer, edition = update.after.answer(coast, update.time), update.edition
    events = {thread.key for thread in update.threads}
    of_event = [a for key in events for a in update.after.threads[key].alerts.values()]
    found = list(standing_facts(update.after, coast, update))
    if any(outdated or digest in edition for digest in answer.evaluating):
        found.append(Fact(LineKind.EVALUATING, Level.NONE, coast))
    if small := tuple(f for f in answer.forecasts if outdated or f.edition is edition):
        found.append(Fact(LineKind.FORECAST, Level.INFORMATION, coast, small))
    if not update.bears_on_alerts:
        return found
    goes_on = any(alert in answer.alerts for alert in of_event)
    ended = tuple(
        alert
        for alert in answer.ended
        if alert in of_event and (alert.ended_by in edition or not goes_on)
    )
    # A twin that came first may have put the place under an alert that the zones then do not.
    withdrawn = not answer.alerts and update.before.answer(coast, update.time).alerts
    if ended or withdrawn or (update.digest.is_end and _ends_unknown_alert(update, coast)):
        found.append(Fact(LineKind.ENDED, Level.CANCELLATION, coast, ended))
    return found


def _ends_unknown_alert(update: Update, coast: Coast) -> bool:
    """Whether a whole end names no place, and the gateway never had the alert that it ends."""
    unknown = not any(thread.alerts for thread in update.threads)
    return unknown and not update.digest.is_damaged and coast.is_served_by(update.digest.bulletin)


@dataclass(frozen=True, slots=True)
class LineWriter:
    """Writes lines for one reader."""

    update: Update
    coast: Coast
    language: str
    zone: ZoneInfo

    def own(self, found: Iterable[Fact]) -> tuple[Line, ...]:
        """The places of which the same holds share a line, and the gravest line comes first."""
        groups: dict[tuple[int, int, float, bool], list[Fact]] = {}
        for fact in found:
            height = _height([fact])
            order = list(LineKind).index(fact.kind), fact.level.rank, -metres(height or "")
            groups.setdefault((*order, fact.earlier), []).append(fact)
        ordered = [groups[key] for key in sorted(groups)]
        lines = [self._line(group) for group in ordered]
        lines = self._told_apart(lines, [fact for group in ordered for fact in group])
        if not self.coast.places:
            lines = list(self._parted(lines))
        return tuple(map(self._which_part, lines, ordered))

    def elsewhere(self, own_level: Level) -> tuple[Line, ...]:
        """The bulletin's alerts on other coasts, less the reader's own state at their own level."""
        levels: dict[Level, list[str]] = {}
        for alert in by_height(self.update.spoken(as_of_now=True)):
            if not (alert.ended_by or alert.doubt or self.coast.overlaps(alert.place)):
                levels.setdefault(alert.level, []).append(alert.place)
        lines = (
            Line(
                kind=LineKind.ALERT,
                level=level,
                places=other_names(
                    codes, self.coast, self.language, own_state=level is not own_level
                ),
            )
            for level, codes in sorted(levels.items(), key=lambda item: item[0].rank)
        )
        return tuple(line for line in lines if line.places)

    def names(self) -> tuple[str, ...]:
        whole = dict.fromkeys(sorted(self.coast.places), ())
        return own_names(whole, self.language, self.coast.geography)

    def translated(self, names: Iterable[str]) -> tuple[str, ...]:
        """Names that a product has in its own language, in the reader's."""
        return tuple(name_in(name, self.language, self.coast.geography) for name in names)

    def _line(self, group: list[Fact]) -> Line:
        first, about = group[0], [each for fact in group for each in fact.about]
        places = self._places(group)
        line = Line(
            kind=first.kind,
            level=first.level,
            places=places,
            stretch=stretch_of((each.claim for each in about), places, self.language),
            earlier=first.earlier,
            international=all(is_international(each.source.bulletin) for each in about),
        )
        if first.kind is LineKind.UNCERTAIN:
            return self._with_region(line, about) if self.coast.places else line
        if first.kind not in (LineKind.ALERT, LineKind.FORECAST):
            return line
        if height := _height(group):
            line = replace(line, wave_height=short_height(height, self.language))
        arrivals = (
            a for fact in group for each in fact.about for a in arrivals_on(each, fact.coast)
        )
        arrival = min(arrivals, key=lambda arrival: arrival.time, default=None)
        return self._with_arrival(line, arrival) if arrival else line

    def _which_part(self, line: Line, group: list[Fact]) -> Line:
        """A part of a state is given by the bulletin's breakpoints, or else by its zones."""
        if not any(is_part(name, self.language) for name in line.places):
            return replace(line, stretch=None)
        if line.stretch:
            return line
        codes = (each.place for fact in group for each in fact.about)
        return replace(line, zones=by_zone(line.places, codes, self.language, self.coast.geography))

    def _places(self, group: list[Fact]) -> tuple[str, ...]:
        if (
            group[0].kind is LineKind.ENDED
            and self.update.digest.is_international
            and not any(fact.about for fact in group)
        ):
            # Nothing says that this coast had the alert.
            return self.translated(self.update.product.places)
        if not self.coast.places:
            codes = dict.fromkeys(each.place for fact in group for each in fact.about)
            names = other_names(codes, self.coast, self.language)
            return names or self.translated(self.update.product.places)
        covered = {
            place: [code for each in fact.about for code in _said(each, self.coast.geography)]
            for fact in group
            for place in fact.coast.places
        }
        if group[0].kind is LineKind.ENDED and self._is_all_over():
            covered = {place: [] for place in covered}  # "In part" would say that some goes on.
        return own_names(covered, self.language, self.coast.geography)

    def _is_all_over(self) -> bool:
        """Whether the event has no alert left anywhere, and the reader's coast has no other."""
        update = self.update
        goes_on = any(thread.open_alerts for thread in update.threads)
        return not (goes_on or update.after.answer(self.coast, update.time).alerts)

    def _with_region(self, line: Line, about: list[Alert | Forecast]) -> Line:
        for each in about:
            bulletin, now = each.source.bulletin, self.update.product.received
            is_known = (
                isinstance(each, Alert) and each.doubt is Doubt.UNLISTED and now < each.expires
            )
            if is_known and bulletin.product_type:
                region = region_in(bulletin.product_type.region, self.language)
                return replace(line, region=region, confirmed=bulletin.confirmed)
        return line

    def _with_arrival(self, line: Line, arrival: Arrival) -> Line:
        local = arrival.time.astimezone(self.zone)
        place = point_in(arrival, self.language, self.coast.geography)
        text = f"{local:%H:%M} {zone_name(local, self.language)}"
        if abs(local.timestamp() - self.update.time) > _HALF_A_DAY:
            text = (
                f"{_WEEKDAYS.get(self.language, _WEEKDAYS['en']).split()[local.weekday()]} {text}"
            )
        return replace(
            line,
            arrival=local,
            arrival_text=text,
            arrival_passed=local.timestamp() < self.update.time,
            arrival_place=None if place in line.places else place,
        )

    def _told_apart(self, lines: list[Line], found: list[Fact]) -> list[Line]:
        """Where one alert ends on the very places where another goes on, say which has ended."""
        threads, geography = self.update.threads, self.coast.geography
        own = {alert for thread in threads for alert in thread.alerts.values()}
        standing = (
            a for f in found if f.kind in (LineKind.ALERT, LineKind.UNCERTAIN) for a in f.about
        )
        others = [alert for alert in standing if alert not in own]
        others += self.update.withheld_on(self.coast)
        ended = [
            a for f in found if f.kind is LineKind.ENDED for a in f.about if isinstance(a, Alert)
        ]
        beside = Coast((alert.place for alert in others), geography)
        if not others or (ended and not any(beside.overlaps(alert.place) for alert in ended)):
            return lines
        quake = earthquake_of(self.update.edition) or next((t.earthquake for t in threads), None)
        where = quake and earthquake_name(
            quake, self.update.product.bulletin, self.language, geography
        )
        theirs = (earthquake_of(alert.edition) for alert in others)
        is_another = all(are_different(each, quake) for each in theirs)
        which: dict[str, Any] = {"earthquake": where} if is_another else {}
        is_same_event = all(a.source.product.event_id in self.update.event_ids for a in others)
        if is_same_event and any(
            a.source.product.centre != self.update.product.centre for a in others
        ):
            which = {}  # Two centres speak of one earthquake, and often at one level.
        elif ended and is_same_event:
            which = {"former_level": ended[0].level if ended[0].level.is_alert else None}
        return [
            replace(line, other_event=True, **which) if line.kind is LineKind.ENDED else line
            for line in lines
        ]

    def _parted(self, lines: list[Line]) -> Iterator[Line]:
        """A state that is in two lines of a whole bulletin is only partly in each."""
        names = [name for line in lines if not line.other_event for name in line.places]
        for line in lines:
            places = (in_part(n, self.language) if names.count(n) > 1 else n for n in line.places)
            yield replace(line, places=tuple(places))


def _said(alert: Alert | Forecast, geography: Geography) -> list[str]:
    """The alert's place, and any whole state that its segment gives for its zones in words."""
    words = (area.name for area in alert.claim.areas if alert.claim.segment)
    return [
        alert.place,
        *(c for name in words if not is_stretch(name) for c in geography.named(name)),
    ]


def by_height(alerts: Iterable[Alert]) -> list[Alert]:
    """The highest waves first, and otherwise in the order of the bulletin."""
    return sorted(alerts, key=lambda alert: -metres(alert.claim.wave_height or ""))


def _height(group: list[Fact]) -> str | None:
    heights = (wave_height(each, fact.coast) for fact in group for each in fact.about)
    return max(filter(None, heights), key=metres, default=None)
