"""Which places a bulletin speaks of, and what it leaves in force at each."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from operator import attrgetter
from string import capwords

from gateway.bulletin import Bulletin, Level, ProductType, Segment, segment_level
from gateway.geo import ugc
from gateway.geo.blocks import block_codes
from gateway.geo.geography import Geography
from gateway.geo.seas import Sea, sea_at
from gateway.geo.stretches import as_coastal_zones, zones_named

UNRESOLVED = "?"
"""Starts the code of an area that is known only by its name."""

_LONGEST_NAME = 40


def coverage(bulletin: Bulletin, geography: Geography) -> dict[str, Level]:
    """The level at each place, in the bulletin's order. An unknown name has the key `?NAME`."""
    if stated := _stated(bulletin, geography):
        return stated
    product = bulletin.product_type
    served = product.areas if product else ()
    if product and product.twin_of and bulletin.level.is_alert:
        served = as_coastal_zones(served, geography)
    return dict.fromkeys(served, bulletin.level)


def codes_of(name: str, bulletin: Bulletin, geography: Geography) -> tuple[str, ...]:
    """The codes that the name of one of a bulletin's areas means, or `?NAME` if it is unknown.

    A domestic product means coastal zones, as its segmented form would list them. An international
    one means countries and islands.
    """
    product = bulletin.product_type
    domestic = product and (product.areas or product.twin_of)
    if domestic:
        codes = zones_named(name, geography)
    else:
        codes = block_codes(name, geography) if bulletin.foreign else geography.named(name)
    return codes or (UNRESOLVED + name,)


def segment_places(segment: Segment, bulletin: Bulletin, geography: Geography) -> list[str]:
    """The segment's zones, and any coast outside the US that it names but gives no zone for.

    Canada and the British Virgin Islands are often named in this way.
    """
    abroad = (
        code
        for code in (geography.named(segment.description) if segment.zones else ())
        if "US" not in geography.lineage(code) and not _has_zone(bulletin, code, geography)
    )
    return [*map(geography.widened, segment.zones), *abroad]


def sea_of(bulletin: Bulletin) -> Sea | None:
    """The sea that a bulletin is about: that of its product, or else that of its epicentre."""
    if bulletin.product_type and (sea := _sea_served(bulletin.product_type)):
        return sea
    quake = bulletin.earthquake
    if quake and quake.latitude is not None and quake.longitude is not None:
        return sea_at(quake.latitude, quake.longitude)
    return None


def _sea_served(product: ProductType) -> Sea | None:
    """The one sea that a product's region names, or that all the places it serves share."""
    seas = [sea for sea in Sea if sea in product.region.lower()]
    if not seas and product.served:
        on_sea = Geography.load().on_sea
        seas = [sea for sea in Sea if all(on_sea(code, sea) for code in product.served)]
        if seas == [Sea.CARIBBEAN, Sea.ATLANTIC]:
            return Sea.CARIBBEAN
    return seas[0] if len(seas) == 1 else None


def place_names(bulletin: Bulletin, geography: Geography) -> dict[Level, tuple[str, ...]]:
    """Short names of the places under the bulletin's level, then under each lower alert.

    The product's region stands in where no place can be named.
    """
    region = (bulletin.product_type.region,) if bulletin.product_type else ()
    if bulletin.level in (Level.INFORMATION, Level.NONE):
        return {bulletin.level: region}
    codes: dict[Level, list[str]] = {bulletin.level: []}
    for code, level in _stated(bulletin, geography).items():
        if level is bulletin.level or (level.is_alert and bulletin.level.is_alert):
            codes.setdefault(level, []).append(code)
    return {
        level: short_names(codes[level], bulletin.language, geography) or region
        for level in sorted(codes, key=attrgetter("rank"))
    }


def _stated(bulletin: Bulletin, geography: Geography) -> dict[str, Level]:
    return _highest(_zones(bulletin, geography)) or _highest(_areas(bulletin, geography))


def _zones(bulletin: Bulletin, geography: Geography) -> Iterator[tuple[str, Level]]:
    for segment in bulletin.segments:
        level = segment_level(segment) or bulletin.level
        yield from ((code, level) for code in segment_places(segment, bulletin, geography))


def _has_zone(bulletin: Bulletin, code: str, geography: Geography) -> bool:
    zones = (zone for segment in bulletin.segments for zone in segment.zones)
    return any(code in geography.lineage(zone) for zone in zones)


def _areas(bulletin: Bulletin, geography: Geography) -> Iterator[tuple[str, Level]]:
    for area in bulletin.areas:
        for code in codes_of(area.name, bulletin, geography):
            yield code, area.level


def _highest(levels: Iterable[tuple[str, Level]]) -> dict[str, Level]:
    highest: dict[str, Level] = {}
    for code, level in levels:
        if code not in highest or level.rank < highest[code].rank:
            highest[code] = level
    return highest


def short_names(codes: list[str], language: str, geography: Geography) -> tuple[str, ...]:
    """The names of some places, with the zones of a state given as that state."""
    # Waters touch the next state's coast too, so they name a state only when no land does.
    on_land = [code for code in codes if not (ugc.is_marine(code) and ugc.PREFIX.match(code))]
    names = {name: None for code in on_land or codes for name in _names(code, language, geography)}
    return tuple(names)


@lru_cache(2048)
def _names(code: str, language: str, geography: Geography) -> tuple[str, ...]:
    if code.startswith(UNRESOLVED):
        return (capwords(code[1:]),) if len(code) <= _LONGEST_NAME else ()
    codes = geography.states_of(code) if ugc.PREFIX.match(code) else (code,)
    return tuple(place.name_in(language) for place in map(geography.place, codes) if place)
