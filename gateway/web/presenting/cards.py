"""Groups alerts into cards. A card has one level, so each action stands with its own coast."""

import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from gateway.alerts import Alert, Coast, Digest, Doubt, arrivals_on, wave_height
from gateway.bulletin import Arrival, Level, Status
from gateway.cap import Templates
from gateway.common.times import moment
from gateway.config.setup import Setup
from gateway.geo import Sea, sea_of
from gateway.products.product import event_name, status_label
from gateway.web.languages import translate
from gateway.web.presenting.heights import Height
from gateway.web.presenting.places import Places, by_name, named_zones, stretches

T = TypeVar("T")

_templates_by_setup: dict[int, Templates] = {}


class Citation(NamedTuple):
    """Citation is a bulletin that a page links to."""

    product_id: str
    centre: str
    issued: datetime


class Band(NamedTuple):
    """Band is a forecast wave height with the places that have it."""

    height: Height
    places: Places


@dataclass(frozen=True, slots=True, kw_only=True)
class Card:
    """Card holds alerts that are alike in level, status, certainty and advice."""

    level: Level
    tone: str
    """The class that colours it: the level, `unsure`, `rehearsed` or `past`."""
    label: str
    """The word that marks a test or an exercise."""
    name: str
    places: Places
    zones: Places
    """The forecast zones among them, by their own names."""
    seas: dict[str, set[Sea | None]]
    """For the code of each area, the seas that its bulletins are about."""
    coasts: Sequence[tuple[str, str]]
    """Stretches of coast in the bulletin's words, and the language of those."""
    bands: Sequence[Band]
    """The highest comes first."""
    first_wave: Arrival | None
    """Only a card for one coast has it."""
    advice: str
    meaning: str
    instructions: Sequence[tuple[str, str]]
    """The bulletin's own advice for this level, and the language of that."""
    sources: Sequence[Citation]
    doubt: Doubt | None
    doubted: datetime | None
    """Since when it has been uncertain."""
    doubted_by: Citation | None
    """The bulletin that made it so."""


class Presenter:
    """Presenter makes cards in one language, as the alerts stand at one moment."""

    def __init__(self, setup: Setup, lang: str, now: float) -> None:
        self.geography = setup.geography
        self.lang = lang
        self.now = now
        self._templates = _templates(setup)

    def cards(
        self, alerts: Iterable[Alert], coast: Coast | None = None, *, past: bool = False
    ) -> list[Card]:
        """Those in force from the highest level down, and then the uncertain ones.

        With a coast, heights and arrivals are that coast's own. `past` is for alerts that a newer
        bulletin has replaced.
        """
        groups: dict[tuple[bool, Status, int, str, bool], list[Alert]] = {}
        for alert in alerts:
            doubt, source = None if past else alert.doubt_at(self.now), alert.source
            kind = source.bulletin.status, alert.level.rank, doubt or "", source.is_international
            groups.setdefault((bool(doubt), *kind), []).append(alert)
        return [self._card(groups[key], coast, past) for key in sorted(groups)]

    def name(self, level: Level) -> str:
        """An alert whose level could not be read is still called an alert."""
        if level.is_alert:
            return event_name(level, self.lang)
        return translate("Tsunami alert", self.lang)

    def source(self, digest: Digest) -> Citation:
        centre = self._templates.sender_name(digest.bulletin.office)
        return Citation(digest.product.id, centre, digest.bulletin.issued)

    def places(self, codes: Iterable[str]) -> Places:
        return by_name(codes, self.geography, self.lang)

    def bands(self, heights: Iterable[tuple[str, str | None]]) -> list[Band]:
        """The bands for pairs of a place and its height. A name appears in its highest only."""
        codes: dict[Height, list[str]] = {}
        for place, written in heights:
            if written:
                codes.setdefault(Height.of(written, self.lang), []).append(place)
        bands, named = [], set[str]()
        for height in sorted(codes, reverse=True):
            if places := {n: c for n, c in self.places(codes[height]).items() if n not in named}:
                bands.append(Band(height, places))
                named.update(places)
        return bands

    def _card(self, alerts: Sequence[Alert], coast: Coast | None, past: bool) -> Card:
        level, status = alerts[0].level, alerts[0].source.bulletin.status
        latest = max(alerts, key=lambda alert: alert.changed)
        doubt = None if past else latest.doubt_at(self.now)
        # An international message is advice to governments, whatever it calls its level.
        advised = Level.THREAT if latest.source.is_international else level
        advises = level.is_alert and not past and status is Status.ACTUAL
        arrivals = [each for alert in alerts for each in arrivals_on(alert, coast)] if coast else []
        seas: dict[str, set[Sea | None]] = {}
        for alert in alerts:
            seas.setdefault(alert.place, set()).add(sea_of(alert.source.bulletin))
        return Card(
            level=level,
            tone=tone_of(status, "past" if past else "unsure" if doubt else level.value),
            label=status_label(status, self.lang),
            name=self.name(level),
            places=self.places(seas),
            zones=named_zones(seas, self.geography, self.lang),
            seas=seas,
            coasts=stretches(alerts, self.geography, self.lang),
            bands=self.bands(
                (a.place, wave_height(a, coast) if coast else a.claim.wave_height) for a in alerts
            ),
            first_wave=min(arrivals, key=lambda arrival: arrival.time, default=None),
            advice=self._templates.text(self.lang, advised, "instruction") if advises else "",
            meaning=self._templates.text(self.lang, advised, "definition"),
            instructions=_unique(text for alert in alerts for text in self._instructions(alert)),
            sources=_unique(self.source(self._readable(alert)) for alert in alerts),
            doubt=doubt,
            doubted=moment(latest.changed if latest.doubt else latest.expires) if doubt else None,
            doubted_by=self.source(latest.doubted_by) if doubt and latest.doubted_by else None,
        )

    def _readable(self, alert: Alert) -> Digest:
        """The form of an alert's bulletin that is in the page's language, if there is one."""
        forms = (alert.source, *alert.edition.forms)
        return next((f for f in forms if f.bulletin.language == self.lang), alert.source)

    def _instructions(self, alert: Alert) -> list[tuple[str, str]]:
        """A bulletin with several levels may advise another coast, unless it is in segments."""
        for form in (self._readable(alert), alert.source):
            bulletin, segment = form.bulletin, alert.claim.segment
            if form is alert.source and segment and segment.actions:
                return [(text, bulletin.language) for text in segment.actions]
            levels = {claim.level for claim in form.claims if claim.level.is_alert}
            if bulletin.actions and levels == {alert.level}:
                return [(text, bulletin.language) for text in bulletin.actions]
        return []


def tone_of(status: Status, actual_tone: str) -> str:
    """A test or an exercise never wears the colours of an actual alert."""
    return actual_tone if status is Status.ACTUAL else "rehearsed"


def _unique(items: Iterable[T]) -> list[T]:
    return list(dict.fromkeys(items))


def _templates(setup: Setup) -> Templates:
    """The operator's wording. If it has been spoilt since it was checked, the page still shows."""
    if id(setup) not in _templates_by_setup:
        try:
            _templates_by_setup[id(setup)] = Templates.load(setup.config.cap.templates)
        except ValueError:
            _templates_by_setup[id(setup)] = Templates.load(None)
        weakref.finalize(setup, _templates_by_setup.pop, id(setup), None)  # ids are used again
    return _templates_by_setup[id(setup)]
