"""The rings that are stored for each place."""

from shapely import Polygon, union_all

from gateway.geo import ugc
from gateway.geo.outline import outline, rings_of, zone_outline
from geography.regions import SCATTERED, with_the_sea_between
from geography.shore import ELSEWHERE, strip

_ZONE_KM = 50
"""A zone on the coast is drawn no farther inland than this."""


def region_rings(code, shape, shores):
    """The rings of a region's coast on each sea. Under None are those of all its coasts."""
    if not shores:
        return {None: []}
    if code in SCATTERED or code.startswith("FM-"):
        return {None: outline(with_the_sea_between(shape), tolerance=0.05, points=80)}
    coasts = {sea: _light(code, strip(shape, lines)) for sea, lines in shores.items()}
    polygons = {Polygon([(x, y) for y, x in ring]) for rings in coasts.values() for ring in rings}
    whole = _whole(coasts, shores) or rings_of(union_all(sorted(polygons, key=lambda p: p.wkb)))
    own = {sea: rings for sea, rings in coasts.items() if sea != ELSEWHERE and rings != whole}
    return {None: whole, **own}


def zone_rings(code, shape, shore, on_the_coast):
    """The rings of a zone or county. Counties and inland zones are drawn whole."""
    if ugc.is_marine(code):
        return zone_outline(shape)
    if on_the_coast and code[2] == "Z":
        coast = strip(shape, [*shore.near(shape, 1), *shore.of(shape)], _ZONE_KM)
        # A zone on a tidal river can lie beyond the sea of the world map altogether.
        return zone_outline(coast if 0 < coast.area < 0.9 * shape.area else shape)
    return zone_outline(shape, inland=shape.area > 0.01 and not shore.near(shape, 0.3))


def _whole(coasts, shores):
    """The rings of the one sea that washes all of a region's shore, if there is such a sea."""
    everything = union_all([line for lines in shores.values() for line in lines]).length
    for sea, lines in shores.items():
        if union_all(lines).length > everything - 1e-6:
            return coasts[sea]
    return None


def _light(code, coast):
    surveyed = code[:2] in ("US", "AS", "GU", "MP", "PR", "VI")
    points = int(min(800, 60 + 40 * coast.convex_hull.area**0.5))
    return outline(coast, tolerance=0.01, margin=0.005 if surveyed else 0.03, points=points)
