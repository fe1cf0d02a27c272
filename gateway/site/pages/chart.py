"""Lays out a map of alerts: light outlines in whole units, framed on the event. Pure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from gateway.geo import Geography, Ring, Sea
from gateway.site.pages.labels import HEIGHT, WIDTH, Label, Labeller, Point

Position = tuple[float, float]
"""Latitude and longitude."""
Areas = tuple[tuple[str, Sea | None], ...]
"""The code of each area, and the sea whose coast is meant."""

MOST_NAMES = 10  # more would only clutter the map, and the page lists them

_LEAST_DEGREES = 8
_MARGIN = 1.3
_NEAR_DEGREES = 18  # of a vast country, only so much around the coast nearest the event is framed
_FINEST = 2.5
_SPECK = 12  # an area smaller than this is marked by a disc


class Layer(NamedTuple):
    """Layer is all that a map draws in one shade."""

    tone: str
    tag: str
    """What is written on the map itself, if anything."""
    legend: str
    places: tuple[tuple[str, Areas], ...]
    """Each name with its areas. The name may be empty."""


class Shape(NamedTuple):
    tone: str
    name: str
    path: str


@dataclass(frozen=True, slots=True)
class Chart:
    """Chart is a map that is ready to be written as SVG."""

    land: str
    shapes: Sequence[Shape]
    """The gravest comes last, so that it is drawn on top."""
    legend: Sequence[tuple[str, str]]
    """The tone and the meaning of each shade, the gravest first."""
    labels: Sequence[Label]
    epicentres: Sequence[tuple[int, int]]
    date_line: int | None


@dataclass(frozen=True, slots=True)
class _Frame:
    latitude: float
    longitude: float
    across: float
    down: float

    @classmethod
    def around(cls, positions: Sequence[Position]) -> "_Frame":
        """Leaves out the widest empty stretch of longitude, wherever the 180th meridian falls."""
        longitudes = sorted(longitude for _, longitude in positions)
        gaps = pairwise([*longitudes, longitudes[0] + 360])
        gap, west = max((after - before, after) for before, after in gaps)
        south, north = min(positions)[0], max(positions)[0]
        latitude = (south + north) / 2
        squeeze = max(0.4, math.cos(math.radians(latitude)))
        tall = max(north - south, (360 - gap) * squeeze * HEIGHT / WIDTH)
        down = HEIGHT / max(tall * _MARGIN, _LEAST_DEGREES)
        across = max(down * squeeze, WIDTH / 360)
        return cls(latitude, (west + (360 - gap) / 2 + 180) % 360 - 180, across, down)

    def point(self, position: Position) -> tuple[int, int]:
        east = (position[1] - self.longitude + 180) % 360 - 180
        y = HEIGHT / 2 - (position[0] - self.latitude) * self.down
        return round(WIDTH / 2 + east * self.across), round(y)

    def outlines(self, rings: Iterable[Ring]) -> Iterator[list[Point]]:
        """What shows of the rings, on whichever side of the 180th meridian."""
        for ring in rings:
            ys = [HEIGHT / 2 - (latitude - self.latitude) * self.down for latitude, _ in ring]
            if max(ys) < 0 or min(ys) > HEIGHT:
                continue
            xs = [WIDTH / 2 + (longitude - self.longitude) * self.across for _, longitude in ring]
            for turn in (-360 * self.across, 0, 360 * self.across):
                if max(xs) + turn >= 0 and min(xs) + turn <= WIDTH:
                    points = [(x + turn, y) for x, y in zip(xs, ys, strict=True)]
                    if shown := _clipped(points):
                        yield shown


@lru_cache(32)
def lay_out(
    layers: tuple[Layer, ...],
    epicentres: tuple[Position, ...],
    geography: Geography,
    own: frozenset[str] = frozenset(),
) -> Chart | None:
    """The map, or None if there is nothing to draw.

    `layers` come gravest first. The names in `own` are written even on a crowded map.
    """
    rings = {areas: _rings(areas, geography) for layer in layers for _, areas in layer.places}
    framed = {areas: _near(found, epicentres) for areas, found in rings.items() if found}
    if not (positions := [*epicentres, *(p for some in framed.values() for p in some)]):
        return None
    frame = _Frame.around(positions)
    stars = [frame.point(epicentre) for epicentre in epicentres]
    outlines = {areas: list(frame.outlines(rings[areas])) for areas in framed}
    shapes, legend, tags, names = list[Shape](), [], [], dict[str, Point]()
    for layer in layers:
        if drawn := {name: areas for name, areas in layer.places if areas in framed}:
            shapes += (Shape(layer.tone, n, _area(outlines[areas])) for n, areas in drawn.items())
            legend.append((layer.tone, layer.legend))
            points = {n: _middle([frame.point(p) for p in framed[c]]) for n, c in drawn.items()}
            tags += [(layer.tag, layer.tone, _middle(list(points.values())))] if layer.tag else []
            names |= {name: point for name, point in points.items() if name and name not in names}
    labeller = Labeller((outline for some in outlines.values() for outline in some), stars)
    for name in sorted(own & names.keys()):
        labeller.add(name, "", names[name], needed=True)
    for tag, tone, point in tags:
        labeller.add(tag, tone, point, needed=True)
    for name, point in names.items() if len(names) <= MOST_NAMES else ():
        if name not in own:
            labeller.add(name, "", point)
    date_line = frame.point((0, 180))[0]
    return Chart(
        land="".join(map(_path, frame.outlines(geography.land()))),
        shapes=shapes[::-1],
        legend=list(dict.fromkeys(legend)),
        labels=labeller.labels,
        epicentres=stars,
        date_line=date_line if 0 < date_line < WIDTH else None,
    )


def _rings(areas: Areas, geography: Geography) -> list[Ring]:
    found = (ring for code, sea in areas for ring in geography.polygons([code], sea=sea))
    return list(dict.fromkeys(found))


def _near(rings: Sequence[Ring], epicentres: Sequence[Position]) -> list[Position]:
    """The corners that the frame must hold."""
    corners = [corner for ring in rings for corner in ring]
    if not epicentres:
        return corners
    away = [min(_degrees(corner, epicentre) for epicentre in epicentres) for corner in corners]
    reach = min(away) + _NEAR_DEGREES
    return [corner for corner, degrees in zip(corners, away, strict=True) if degrees <= reach]


def _degrees(one: Position, other: Position) -> float:
    east = (one[1] - other[1] + 180) % 360 - 180
    return math.hypot(one[0] - other[0], east * math.cos(math.radians((one[0] + other[0]) / 2)))


def _middle(points: Sequence[Point]) -> Point:
    """The one nearest to their mean, which itself may lie far out at sea."""
    mean = sum(x for x, _ in points) / len(points), sum(y for _, y in points) / len(points)
    return min(points, key=lambda point: math.dist(point, mean))


def _clipped(points: list[Point]) -> list[Point]:
    """Sutherland and Hodgman's clipping, to just outside the frame so that no cut edge shows."""
    for axis, edge, side in ((0, -9, 1), (0, WIDTH + 9, -1), (1, -9, 1), (1, HEIGHT + 9, -1)):
        kept: list[Point] = []
        for a, b in pairwise(points + points[:1]):
            inside = (a[axis] - edge) * side >= 0
            if inside:
                kept.append(a)
            if inside != ((b[axis] - edge) * side >= 0):
                part = (edge - a[axis]) / (b[axis] - a[axis])
                kept.append((a[0] + part * (b[0] - a[0]), a[1] + part * (b[1] - a[1])))
        points = kept
    return points


def _area(outlines: Sequence[list[Point]]) -> str:
    """An island too small to see must still be seen to be under an alert."""
    if any(_extent(outline) > 3 * _SPECK for outline in outlines):
        return "".join(map(_path, outlines))
    specks = (_middle(outline) for outline in outlines if _extent(outline) <= _SPECK)
    centres = sorted({(round(x / 4) * 4, round(y / 4) * 4) for x, y in specks})
    discs = (f"M{x - 6} {y}a6 6 0 1 0 12 0a6 6 0 1 0-12 0z" for x, y in centres)
    return "".join([*map(_path, outlines), *discs])


def _extent(outline: Sequence[Point]) -> float:
    xs, ys = zip(*outline, strict=True)
    return float(max(max(xs) - min(xs), max(ys) - min(ys)))


def _path(outline: Sequence[Point]) -> str:
    corners = [(round(outline[0][0]), round(outline[0][1]))]
    for x, y in outline:
        if math.dist((x, y), corners[-1]) >= _FINEST:
            corners.append((round(x), round(y)))
    steps = " ".join(f"{x2 - x1} {y2 - y1}" for (x1, y1), (x2, y2) in pairwise(corners))
    return f"M{corners[0][0]} {corners[0][1]}l{steps.replace(' -', '-') or '1 0'}z"
