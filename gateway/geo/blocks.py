"""The blocks of coast that other centres name, and the places where forecast points lie."""

from functools import lru_cache

from gateway.bulletin import Arrival
from gateway.geo.geography import Geography

# By words that stand in a block's name. These are kept apart from the names that people may type,
# because to Japan's centre the Coral Sea is only the south coast of Papua New Guinea.
_BLOCKS = {
    "KAMCHATKA": "RU", "KURIL": "RU", "SOUTH COASTS OF KOREAN PENINSULA": "KR",
    "EAST CHINA SEA": "CN", "IRIAN JAYA": "ID", "SOLOMON SEA": "PG SB", "CORAL SEA": "PG",
    "INDIAN COAST": "IN",
    # These were in use while Japan's centre also served the South China Sea.
    "SOUTH CHINA SEA": "CN", "GULF OF TONKIN": "CN VN", "INDO CHINA": "VN",
    "GULF OF THAILAND": "TH KH VN", "MALAY PENINSULA": "MY SG", "KALIMANTAN": "MY BN ID",
    "NATUNA": "ID", "SULU SEA": "PH MY", "CELEBES SEA": "ID PH MY",
}  # fmt: skip


def block_codes(name: str, geography: Geography) -> tuple[str, ...]:
    """The countries and islands of a block of coast, or of any other name."""
    found = next((codes for words, codes in _BLOCKS.items() if words in name), None)
    return tuple(found.split()) if found else geography.named(name)


@lru_cache(1024)
def place_of_point(point: Arrival, geography: Geography) -> str | None:
    """The code of the country, state or island of a forecast point, if that is known.

    A block can span countries, as the Solomon Sea does, or states far apart, as Micronesia does.
    """
    codes = block_codes(point.region or point.place, geography)
    if point.latitude is None or point.longitude is None:
        return codes[0] if codes else None
    for place in filter(None, map(geography.place, geography.named(point.place))):
        if place.iso and not geography.lineage(place.code).isdisjoint(codes):
            return place.code
    north, east = point.latitude, point.longitude

    def distance(code: str) -> float:
        corners = (corner for ring in geography.polygons([code]) for corner in ring)
        return min(((y - north) ** 2 + (x - east) ** 2 for y, x in corners), default=360**2)

    return min(codes, key=distance) if len(codes) > 1 else next(iter(codes), None)
