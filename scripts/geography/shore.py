"""The world's shoreline, the sea that each part faces, and the strip of land behind it."""

import numpy as np
import shapely
from shapely import Polygon, box, union_all

from gateway.geo.outline import on_the_map, polygons_of
from gateway.geo.seas import BOUNDS
from geography.shapes import Index, widened

STRIP_KM = 30
"""How far inland a coast reaches. It holds river ports such as Valdivia."""
ELSEWHERE = "elsewhere"
"""Stands for the seas that no bulletin is about, such as the Arctic and the Mediterranean."""

BASINS = {sea: on_the_map(Polygon(corners)) for sea, corners in BOUNDS.items()}
BASINS[ELSEWHERE] = box(-180, -90, 180, 90).difference(union_all(list(BASINS.values())))

_INSIDE_THE_MAP = box(-179.99, -89, 179.99, 89)
_TOUCHING = 0.03


class Shore:
    """Shore holds the sea coast of all land, in short lines. Lakes have none."""

    def __init__(self, land):
        self._land = Index(dict(enumerate(polygons_of(land))))
        self._lines = Index(dict(enumerate(_lines_around(self._land.shapes))))

    def near(self, shape, degrees):
        """The lines that pass within this distance of a shape."""
        return [self._lines.shapes[index] for index in self._lines.near(shape, degrees)]

    def of(self, shape):
        """A shape's own shoreline, with that of its islets which the map of land lacks."""
        around = shape.simplify(_TOUCHING / 3).buffer(_TOUCHING, quad_segs=2)
        shapely.prepare(around)
        lines = [
            line if around.covers(line) else line.intersection(around)
            for line in self.near(around, 0)
        ]
        islets = [part for part in polygons_of(shape) if not self._land.near(part, 0)]
        return [*lines, *_lines_around(islets)]


def by_sea(lines):
    """The parts of a shoreline that face each sea."""
    parts = {sea: shapely.intersection(lines, basin) for sea, basin in BASINS.items()}
    facing = {sea: [line for line in found if line.length] for sea, found in parts.items()}
    return {sea: found for sea, found in facing.items() if found}


def strip(shape, lines, km=STRIP_KM):
    """The part of a shape that lies behind these lines of shore."""
    behind = union_all([widened(line, km) for line in lines])
    return shapely.MultiPolygon(polygons_of(shape.intersection(behind)))


def _lines_around(polygons):
    """Their outsides in short pieces, without the cuts at the edges of the map."""
    for polygon in polygons:
        points = shapely.get_coordinates(polygon.exterior)
        for start in np.arange(0, len(points) - 1, 50):
            line = shapely.LineString(points[start : start + 51]).intersection(_INSIDE_THE_MAP)
            if line.length:
                yield line
