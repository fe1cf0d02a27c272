"""Detailed shapes to light rings that still cover them. Needs shapely, so not for the daemon."""

import shapely
from shapely import Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from gateway.geo.atlas import STEPS_PER_DEGREE, Ring

WORLD = shapely.box(-180, -90, 180, 90)

_LARGEST_FILLED = 1.0
"""In square degrees. An island with less than this behind its coast is drawn whole."""


def outline(
    shape: BaseGeometry, *, tolerance: float, points: int, margin: float = 0.0
) -> list[Ring]:
    """Rings of at most `points` corners in all that cover the shape.

    `tolerance` is the finest detail kept, in degrees; it grows until the rings fit.
    `margin` is added all round, for a source that is itself inexact.
    """
    parts = shapely.get_parts(shape)
    while True:
        # Simplifying first only makes the buffer cheap; the buffer more than gives it back.
        rough = shapely.simplify(parts, tolerance / 4)
        buffers = shapely.buffer(rough, margin + tolerance * 1.4, quad_segs=3)
        grown = _filled(shapely.union_all(buffers))
        light = shapely.make_valid(grown.simplify(tolerance)).intersection(WORLD)
        light = _filled(shapely.set_precision(_filled(light), 1 / STEPS_PER_DEGREE))
        rings = rings_of(light)
        excess = sum(map(len, rings)) / points
        if excess <= 1 and light.covers(shape):
            return rings
        if tolerance > 90:
            raise ValueError("the shape cannot be simplified")
        tolerance *= max(1.2, excess**0.6)


def zone_outline(shape: BaseGeometry, *, inland: bool = False) -> list[Ring]:
    """The outline of a zone or county. Inland, where no tsunami goes, a rough one will do."""
    if inland:
        return outline(shape, tolerance=0.02, points=30)
    return outline(shape, tolerance=0.005, margin=0.003, points=80)


def on_the_map(shape: BaseGeometry) -> BaseGeometry:
    """A valid shape, cut at the 180th meridian, with what lay beyond brought round."""
    valid = shape if shape.is_valid else shapely.union_all(polygons_of(shapely.make_valid(shape)))
    if valid.is_empty or WORLD.covers(valid):
        return valid
    pieces = (translate(valid, turn).intersection(WORLD) for turn in (-360, 0, 360))
    return shapely.union_all([part for piece in pieces for part in polygons_of(piece)])


def polygons_of(shape: BaseGeometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, Polygon) and not part.is_empty]


def ring_of(polygon: Polygon) -> Ring:
    return tuple((lat, lon) for lon, lat in orient(polygon).exterior.coords)


def rings_of(shape: BaseGeometry) -> list[Ring]:
    """A shape as rings that CAP can hold: none has a hole, and none spans half the globe."""
    return [ring_of(piece) for part in polygons_of(_filled(shape)) for piece in _pieces(part)]


def _filled(shape: BaseGeometry) -> BaseGeometry:
    """The shape without its small holes."""
    return shapely.union_all(
        [
            Polygon(part.exterior, [h for h in part.interiors if Polygon(h).area > _LARGEST_FILLED])
            for part in polygons_of(shape)
        ]
    )


def _pieces(polygon: Polygon) -> list[Polygon]:
    """Cuts a polygon from north to south, through each hole and wherever it is too wide."""
    west, _, east, _ = polygon.bounds
    if polygon.interiors:
        west, _, east, _ = polygon.interiors[0].bounds
    elif east - west < 180:  # Consumers take an edge the short way round.
        return [polygon]
    cut = round((west + east) / 2, 3)
    sides = (shapely.box(-180, -90, cut, 90), shapely.box(cut, -90, 180, 90))
    halves = (polygon.intersection(side, grid_size=1 / STEPS_PER_DEGREE) for side in sides)
    return [piece for half in halves for part in polygons_of(half) for piece in _pieces(part)]
