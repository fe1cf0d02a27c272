"""The limits that IPAWS sets on the area of one message, and how a long coast is shared out."""

from collections.abc import Iterator
from functools import lru_cache

from gateway.bulletin import Level
from gateway.cap.content import Content
from gateway.geo import Geography, Sea, sea_of

WEA_SHAPES = 10
WEA_POINTS = 100
EAS_CODES = 31

Places = tuple[str, ...]


def within_limits(content: Content, geography: Geography) -> list[Content]:
    """The content in as many parts as IPAWS needs."""
    # A statement never reaches phones, so it can do without a polygon.
    needs_shapes = content.level not in (Level.INFORMATION, Level.NONE)
    groups = _groups(content.places, sea_of(content.source.bulletin), needs_shapes, geography)
    return [content] if len(groups) < 2 else [content.for_places(group) for group in groups]


@lru_cache(256)  # An event repeats the same coasts in every bulletin.
def _groups(
    places: Places, sea: Sea | None, needs_shapes: bool, geography: Geography
) -> tuple[Places, ...]:
    if not needs_shapes:
        return tuple(_by_same_codes(places, geography))
    coasts = _by_shapes(places, sea, geography)
    runs = (run for coast in coasts for run in _by_same_codes(coast, geography))
    # Part of a coast may need more shapes than the whole, whose outline could bridge its gaps.
    return tuple(group for run in runs for group in _by_shapes(run, sea, geography))


def _by_shapes(places: Places, sea: Sea | None, geography: Geography) -> list[Places]:
    """Groups of neighbours that WEA can draw. Places without any shape join the last."""
    drawn = [place for place in places if geography.polygons([place], sea=sea)]
    if not drawn:
        return [places]
    found = geography.split(drawn, sea=sea, max_shapes=WEA_SHAPES, max_points=WEA_POINTS)
    groups = [codes for codes, _ in found]
    groups[-1] += tuple(place for place in places if place not in drawn)
    return groups


def _by_same_codes(places: Places, geography: Geography) -> Iterator[Places]:
    """Runs of places whose SAME codes fit in one EAS header."""
    group: list[str] = []
    codes: set[str] = set()
    for code in places:
        own = set(place.same) if (place := geography.place(code)) else set()
        if group and own - codes and len(codes | own) > EAS_CODES:
            yield tuple(group)
            group, codes = [], set()
        group.append(code)
        codes |= own
    yield tuple(group)
