"""Decides what a map shows of some cards: its shades, their legend, and the names on it."""

from collections.abc import Iterable, Iterator, Sequence

from gateway.alerts import Coast
from gateway.bulletin import Earthquake, Level
from gateway.site.pages.chart import MOST_NAMES, Chart, Layer, lay_out
from gateway.web.languages import translate
from gateway.web.presenting import Card, Presenter
from gateway.web.presenting.places import Places


def chart_of(
    cards: Sequence[Card],
    quakes: Iterable[Earthquake],
    presenter: Presenter,
    coast: Coast | None = None,
) -> Chart | None:
    """`coast` is the visitor's own. It is named even where the others are too many to name."""
    layers = tuple(layer for card in cards for layer in _layers(card, cards, presenter.lang))
    epicentres = tuple(
        (quake.latitude, quake.longitude)
        for quake in quakes
        if quake.latitude is not None and quake.longitude is not None
    )
    own = frozenset(
        name
        for layer in layers
        for name, areas in layer.places
        if coast and any(coast.overlaps(code) for code, _ in areas)
    )
    named = own if len(own) <= MOST_NAMES else frozenset()
    return lay_out(layers, epicentres, presenter.geography, named)


def _layers(card: Card, cards: Sequence[Card], lang: str) -> Iterator[Layer]:
    """A threat is shaded by wave height. The other levels keep the colours of their actions."""
    level = translate(card.level.capitalize(), lang)
    tag = translate("Not certain", lang) if card.doubt else level
    title = f"{tag}: {card.name}" if card.doubt else card.name
    rest = _with_zones_named(card) if len(cards) == 1 else card.places
    if card.tone == Level.THREAT:
        for height, places in card.bands:
            if height.shade:
                legend = translate("Waves {height}", lang).format(height=height.text)
                yield _layer(f"height-{height.shade}", "", legend, places, card)
                rest = {name: codes for name, codes in rest.items() if name not in places}
    if rest:
        label = f"{card.label} " if card.label else ""
        yield _layer(card.tone, label + tag, label + title, rest, card)


def _with_zones_named(card: Card) -> Places:
    """A map of a few zones in one state has room for the name of each."""
    if len(card.places) != 1 or not 0 < len(card.zones) <= MOST_NAMES:
        return card.places
    named = {code for codes in card.zones.values() for code in codes}
    return card.zones | {"": tuple(code for code in card.seas if code not in named)}


def _layer(tone: str, tag: str, legend: str, places: Places, card: Card) -> Layer:
    areas = (
        (name, tuple((code, sea) for code in codes for sea in card.seas[code]))
        for name, codes in places.items()
    )
    return Layer(tone, tag, legend, tuple(areas))
