"""Gathers what a page tells of some alerts, in one language. A bulletin is never reworded."""

import weakref
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from gateway.bulletin import Arrival, Earthquake, Level, Status
from gateway.cap import Message, Templates
from gateway.cap.areas import describe
from gateway.cap.message import Words
from gateway.cap.twins import same_bulletin
from gateway.geo import UNRESOLVED
from gateway.geo.ugc import EVERY_ZONE, ZONE
from gateway.in_force import Alert, step_of
from gateway.product import Product, event_name, status_label
from gateway.setup import Setup
from gateway.store.routings import Listing
from gateway.times import moment
from gateway.web.pages import translate
from gateway.web.site.chart import Chart, Layer, lay_out

T = TypeVar("T")

_ORDER = list(Level)
_LONGEST_NAME_WORDS = 4
_templates_by_setup: dict[int, Templates] = {}


@dataclass(frozen=True, slots=True, kw_only=True)
class Card:
    """The alerts of one level and status."""

    level: Level
    tone: str
    """The class that colours it: the level, or `rehearsed`, or `past`."""
    label: str
    name: str
    places: dict[str, tuple[str, ...]]
    """The states and countries, each with the codes of its areas."""
    coasts: Sequence[tuple[str, str]]
    """Stretches of coast in the bulletin's words, and the language of those."""
    heights: dict[str, list[str]]
    """Each forecast band of wave height, and its places."""
    advice: str
    meaning: str
    instructions: Sequence[tuple[str, str]]
    sources: Sequence[tuple[str, str, datetime]]
    """The id, centre and issue time of each product."""


@dataclass(frozen=True, slots=True)
class Row:
    """A product in a list."""

    id: str
    tone: str
    label: str
    name: str
    where: str
    heading: str
    issued: datetime


class Teller:
    def __init__(self, setup: Setup, lang: str, products: Iterable[Product]) -> None:
        """Twins and epicentres are looked for among `products`, which are oldest first."""
        self._geography = setup.geography
        self._templates = _templates(setup)
        self._lang = lang
        self._events: dict[str, list[Product]] = {}
        for product in products:
            self._events.setdefault(product.event_id, []).append(product)

    def cards(
        self, alerts: Iterable[Alert], is_past: Callable[[Alert], bool] = lambda _: False
    ) -> list[Card]:
        """Highest level first."""
        groups: dict[tuple[bool, Status, int], list[Alert]] = {}
        for alert in alerts:
            key = is_past(alert), alert.message.status, _ORDER.index(alert.message.level)
            groups.setdefault(key, []).append(alert)
        return [self._card(group, past) for (past, _, _), group in sorted(groups.items())]

    def chart(self, cards: Iterable[Card], quakes: Iterable[Earthquake]) -> Chart | None:
        layers = tuple(
            Layer(
                card.tone,
                f"{card.label} {translate(card.level.capitalize(), self._lang)}".strip(),
                tuple(card.places.items()),
            )
            for card in cards
            if card.level.is_alert
        )
        epicentres = tuple(
            (quake.latitude, quake.longitude)
            for quake in quakes
            if quake.latitude is not None and quake.longitude is not None
        )
        return lay_out(layers, epicentres, self._geography)

    def earthquakes(self, products: Iterable[Product]) -> list[Earthquake]:
        """The latest word on each of their events, preferring one that has a position."""
        found = []
        for event_id in dict.fromkeys(product.event_id for product in products):
            bulletins = [product.bulletin for product in self._events.get(event_id, ())]
            bulletins.sort(key=lambda bulletin: (bulletin.issued, bulletin.language == self._lang))
            quakes = [bulletin.earthquake for bulletin in bulletins if bulletin.earthquake]
            found += sorted(quakes, key=lambda quake: quake.latitude is not None)[-1:]
        return found

    def arrivals(self, alerts: Iterable[Alert]) -> list[Arrival]:
        """Earliest first. Where two bulletins name a place, the later one counts."""
        products = {}
        for alert in alerts:
            with_times = (p for p in (alert.product, *self.twins(alert)) if p.bulletin.arrivals)
            if product := next(with_times, None):
                products[product.id] = product
        found = {
            (product.event_id, arrival.place.upper(), (arrival.region or "").upper()): arrival
            for product in sorted(products.values(), key=lambda product: product.bulletin.issued)
            for arrival in product.bulletin.arrivals
        }
        return sorted(found.values(), key=lambda arrival: arrival.time)

    def twins(self, alert: Alert) -> list[Product]:
        """The same bulletin under other headings, newest first."""
        message, own = alert.message, alert.product
        if message.issued != own.bulletin.issued:
            return []  # it was carried over, and its twins name coasts that have since changed
        kin = reversed(self._events.get(own.event_id, ()))
        return [product for product in kin if same_bulletin(message, product.bulletin)]

    def row(self, listing: Listing, in_force: Collection[Level] = ()) -> Row:
        """It wears its level's colour only while that level is in force."""
        status, level = Status(listing.status), Level(listing.level)
        heading = f"{listing.wmo_id} {listing.office}"
        name = event_name(level, self._lang)
        if level is Level.NONE and status is Status.TEST:
            name = translate("Communication Test", self._lang)
        where = listing.subject.partition(": ")[2].partition("; ")[0]
        return Row(
            listing.id,
            _tone(status, level, past=level not in in_force),
            status_label(status, self._lang),
            name,
            "" if where.startswith(heading) else ", ".join(map(self._local, where.split(", "))),
            heading,
            moment(listing.issued),
        )

    def _local(self, name: str) -> str:
        places = filter(None, map(self._geography.place, self._geography.named(name)))
        return next((place.name_in(self._lang) for place in places if place.name == name), name)

    def _card(self, alerts: Sequence[Alert], past: bool) -> Card:
        messages = [alert.message for alert in alerts]
        level, status = messages[0].level, messages[0].status
        told = [self._words(alert) for alert in alerts]
        words = [each for _, some in told for each in some]
        return Card(
            level=level,
            tone=_tone(status, level, past=past),
            label=status_label(status, self._lang),
            name=event_name(level, self._lang),
            places=self._places(messages),
            coasts=_unique((c, w.language) for w in words for c in self._coasts(w.area))
            or self._zones(messages),
            heights=_heights({product.id: product for product, _ in told}.values(), level),
            advice="" if past else self._templates.text(self._lang, level, "instruction"),
            meaning=self._templates.text(self._lang, level, "definition"),
            instructions=_unique(
                (text, w.language) for w in words for text in w.instruction.split("\n\n") if text
            ),
            sources=_unique(
                (p.id, self._templates.sender_name(p.bulletin.office), p.bulletin.issued)
                for p, _ in told
            ),
        )

    def _words(self, alert: Alert) -> tuple[Product, list[Words]]:
        """From a twin in the page's language, if the bulletin is in another."""
        message = alert.message
        twins = self.twins(alert) if message.language != self._lang else []
        for twin in (twin for twin in twins if twin.bulletin.language == self._lang):
            says = step_of(twin.bulletin, (), self._geography).messages
            if words := [w for m in says if m.level is message.level for w in m.words[:1]]:
                return twin, words
        own = [words for words in message.words if words.language == self._lang]
        return alert.product, own or list(message.words[:1])

    def _coasts(self, area: str) -> list[str]:
        """What says more than the bare name of a state or country."""
        return [
            part
            for part in filter(None, area.split("; "))
            if len(part.split()) > _LONGEST_NAME_WORDS or not self._geography.named(part)
        ]

    def _zones(self, messages: Iterable[Message]) -> list[tuple[str, str]]:
        """For a bulletin that gives zones and no words for them."""
        zones = [code for message in messages for code in message.areas if ZONE.fullmatch(code)]
        return [(describe(zones, self._geography, "en"), "en")] if zones else []

    def _places(self, messages: Iterable[Message]) -> dict[str, tuple[str, ...]]:
        found: dict[str, tuple[str, ...]] = {}
        for code in dict.fromkeys(code for message in messages for code in message.areas):
            shown: tuple[str, ...]
            if code.startswith(UNRESOLVED):
                homes, shown = self._geography.named(code[1:]), ()
            else:
                is_zone = ZONE.fullmatch(code) or EVERY_ZONE.fullmatch(code)
                homes = (self._geography.states_of(code)[:1] if is_zone else ()) or (code,)
                shown = (code,)
            for home in homes:
                place = self._geography.place(home)
                name = place.name_in(self._lang) if place else home
                found[name] = (*found.get(name, ()), *shown)
        return found


def _tone(status: Status, level: Level, *, past: bool) -> str:
    if status is not Status.ACTUAL:
        return "rehearsed"
    return "past" if past else level.value


def _heights(products: Iterable[Product], level: Level) -> dict[str, list[str]]:
    bands: dict[str, list[str]] = {}
    for area in (area for product in products for area in product.bulletin.areas):
        if area.level is level and area.wave_height:
            bands.setdefault(area.wave_height, []).append(area.name)
    return bands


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
