"""Where the places are that the US bulletins give arrival times for without a position."""

import math

from gateway.geo.geography import Geography
from gateway.geo.names import key

_NEAR_KM = 25
_KM_PER_DEGREE = 111
# Degrees north and west. They were written from memory, and are good to a few kilometres.
_POSITIONS = {
    "La Jolla": (32.87, 117.26), "San Diego": (32.71, 117.17), "Oceanside": (33.19, 117.38),
    "Newport Beach": (33.60, 117.88), "Los Angeles Harbor": (33.72, 118.27),
    "San Pedro": (33.72, 118.27), "Santa Monica": (34.01, 118.50), "Santa Barbara": (34.41, 119.69),
    "Port San Luis": (35.18, 120.76), "Monterey": (36.61, 121.89), "San Francisco": (37.81, 122.47),
    "Fort Bragg": (39.44, 123.81), "Humboldt Bay": (40.77, 124.22),
    "Crescent City": (41.75, 124.18), "Brookings": (42.04, 124.28), "Port Orford": (42.74, 124.50),
    "Charleston": (43.35, 124.32), "Newport": (44.63, 124.05), "Seaside": (45.99, 123.93),
    "Long Beach": (46.35, 124.06), "Westport": (46.90, 124.11), "Moclips": (47.23, 124.21),
    "Neah Bay": (48.37, 124.61), "Port Angeles": (48.13, 123.44), "Port Townsend": (48.11, 122.76),
    "Craig": (55.48, 133.15), "Sitka": (57.05, 135.34), "Elfin Cove": (58.19, 136.35),
    "Yakutat": (59.55, 139.73), "Cordova": (60.56, 145.75), "Valdez": (61.12, 146.36),
    "Seward": (60.12, 149.43), "Homer": (59.60, 151.42), "Kodiak": (57.79, 152.40),
    "Sand Point": (55.34, 160.50), "Cold Bay": (55.20, 162.70), "Unalaska": (53.88, 166.54),
    "Dutch Harbor": (53.88, 166.54), "Saint Paul": (57.12, 170.28), "Adak": (51.86, 176.63),
    "Shemya": (52.72, -174.10),
}  # fmt: skip
_BY_KEY = {key(name): position for name, position in _POSITIONS.items()}


def is_on_zone(point: str, zone: str, geography: Geography) -> bool:
    """Whether a forecast point is known to be on a zone's coast, or close to it."""
    if not (position := _BY_KEY.get(key(point))):
        return False
    north, west = position
    squeeze = math.cos(math.radians(north))
    return any(
        math.hypot(latitude - north, (longitude + west) * squeeze) * _KM_PER_DEGREE <= _NEAR_KM
        for ring in geography.polygons([zone])
        for latitude, longitude in ring
    )
