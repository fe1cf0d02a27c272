"""What one bulletin says of each place, before it is set against what is in force."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from gateway.bulletin import Area, Bulletin, Level, Segment, heights, segment_level
from gateway.geo import Geography, codes_of, place_of_point, segment_places

HOUR = 3600
DAY = 24 * HOUR
_LIFETIME_WITHOUT_UGC = 3 * HOUR


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """A bulletin's statement that these places are at this level.

    The level is an alert's, `CANCELLATION` where an alert ends, or `INFORMATION` where the waves
    are forecast to be too small for an alert.
    """

    level: Level
    places: tuple[str, ...]
    """UGC zones or ISO 3166 codes. A name that the geography lacks is written `?NAME`."""
    lifetime: float
    """For how many seconds after its issue an alert holds without another bulletin."""
    wave_height: str | None = None
    segment: Segment | None = None
    """The segment whose VTEC makes the claim, if one does."""
    areas: tuple[Area, ...] = ()
    """The bulletin's own words for these places."""
    flaw: str | None = None
    """Why the claim cannot be trusted, if it cannot."""


def read_claims(bulletin: Bulletin, geography: Geography) -> tuple[Claim, ...]:
    """The bulletin's claims. A place is in only one of them, which is its highest."""
    if any(segment.vtec or segment.damaged for segment in bulletin.segments):
        found = list(_from_segments(bulletin, geography))
    elif bulletin.level.is_alert or bulletin.level is Level.CANCELLATION:
        found = list(_from_wording(bulletin, geography))
    else:
        found = []
    claims, taken = [], set[str]()
    # A flawed segment may hold the new level of zones that a sound one cancels.
    for claim in sorted(found, key=lambda c: (not (c.level.is_alert or c.flaw), c.level.rank)):
        if places := tuple(place for place in claim.places if place not in taken):
            claims.append(replace(claim, places=places))
            taken.update(places)
    return tuple(claims)


def lifetime(bulletin: Bulletin, segments: Iterable[Segment] = ()) -> float:
    """An alert holds until an hour after its UGC expiry, or for three hours if it has none."""
    spans = [(s.expires - bulletin.issued).total_seconds() for s in segments if s.expires]
    # A mistyped expiry must neither end an alert at once nor keep it for a month.
    return min((s + HOUR for s in spans if 0 <= s <= DAY), default=_LIFETIME_WITHOUT_UGC)


def _from_segments(bulletin: Bulletin, geography: Geography) -> Iterator[Claim]:
    alone = len(bulletin.segments) == 1
    for segment in bulletin.segments:
        level = segment_level(segment) or (bulletin.level if segment.damaged else None)
        if level is None or level is Level.INFORMATION:
            continue
        areas = tuple(area for area in bulletin.areas if alone and area.level is level)
        yield Claim(
            level,
            _unique(segment_places(segment, bulletin, geography)),
            lifetime(bulletin, [segment]),
            next((area.wave_height for area in areas if area.wave_height), None),
            segment,
            areas,
            _flaw_of_segment(bulletin, segment),
        )


def _flaw_of_segment(bulletin: Bulletin, segment: Segment) -> str | None:
    if segment.damaged:
        return "its UGC or VTEC is damaged"
    if segment_level(segment) is not Level.CANCELLATION:
        return None
    if bulletin.truncated and segment is bulletin.segments[-1] and not segment.headlines:
        return "it is cut off where a new level may have followed"
    coded = map(segment_level, bulletin.segments)
    if bulletin.level.is_alert and not bulletin.damaged and bulletin.level not in coded:
        return f"its VTEC cancels, but the wording says {bulletin.level}"
    return None


def _from_wording(bulletin: Bulletin, geography: Geography) -> Iterator[Claim]:
    span = lifetime(bulletin, bulletin.segments)
    flaw = None
    if bulletin.level_in_doubt:
        flaw = "its words for the levels can be read in two ways"
    elif bulletin.damaged and bulletin.level is Level.CANCELLATION:
        flaw = "the cancellation is damaged, and may be partial"
    if zones := _unique(geography.widened(z) for s in bulletin.segments for z in s.zones):
        yield Claim(bulletin.level, zones, span, areas=bulletin.areas, flaw=flaw)
        return
    lists: dict[tuple[Level, str | None], list[tuple[str, Area]]] = {}
    for area in bulletin.areas:
        for code in codes_of(area.name, bulletin, geography):
            part = _part_in(code, area, bulletin, geography)
            lists.setdefault((part.level, part.wave_height), []).append((code, part))
    for (level, height), named in lists.items():
        areas = dict.fromkeys(area for _, area in named)
        yield Claim(level, _unique(code for code, _ in named), span, height, None, (*areas,), flaw)
    served = bulletin.product_type.areas if bulletin.product_type else ()
    if served and not lists and bulletin.level.is_alert and not bulletin.damaged:
        yield Claim(bulletin.level, served, span, flaw=flaw)


def _part_in(code: str, area: Area, bulletin: Bulletin, geography: Geography) -> Area:
    """What an area says of one of its places.

    Another centre's block can span countries, and a country can have several blocks. So a country
    takes the height of its own points, and goes by its own name if that is not the block's height.
    """
    if area.level is Level.INFORMATION:  # Waves that are too small are so on all of its coasts.
        return area
    if not (bulletin.foreign and area.wave_height and (place := geography.place(code))):
        return area
    own = (
        point.wave_height
        for point in bulletin.arrivals
        if code in geography.lineage(place_of_point(point, geography) or "")
    )
    height = max(filter(None, own), key=heights.metres, default=None)
    return area if height == area.wave_height else Area(place.name.upper(), area.level, height)


def _unique(codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(codes))
