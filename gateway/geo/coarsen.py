"""Fits rings to a limit of shapes and points by growing them, never by leaving coast out.

Rings are cut into tiles, neighbouring tiles are grouped, each group becomes its convex hull, and
hulls lose corners outward. Coordinates are integers here, so that covering is exact.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate
from math import ceil, floor, hypot, inf
from typing import NamedTuple

from gateway.geo.atlas import Ring
from gateway.geo.nearness import stay_near

_SCALE = 10_000
_MAX_X, _MAX_Y = 180 * _SCALE, 90 * _SCALE
_TILE = _SCALE // 2
_BOX_POINTS = 5  # any hull can be brought down to its bounding box
_POINTS_WORTH_A_SHAPE = 8
_WIDEST_EXTENT = 5
"""For one shape. A coast longer than this is given up at once, because trying takes time."""

_Corner = tuple[int, int]
_Hull = list[_Corner]
_Path = list[tuple[float, float]]


class _Box(NamedTuple):
    west: int
    south: int
    east: int
    north: int

    @classmethod
    def around(cls, hull: _Hull) -> "_Box":
        xs, ys = zip(*hull, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    def join(self, other: "_Box") -> "_Box":
        west, south, east, north = other
        if west >= self.west and south >= self.south and east <= self.east and north <= self.north:
            return self
        return _Box(
            min(west, self.west),
            min(south, self.south),
            max(east, self.east),
            max(north, self.north),
        )

    @property
    def cost(self) -> int:
        """Its area, but beyond any real area if it spans half the globe."""
        width = self.east - self.west
        return width * (self.north - self.south) + (10**15 if width >= _MAX_X else 0)


_Group = list[tuple[_Box, _Hull]]


def coarsen(rings: Sequence[Ring], max_shapes: int | None, max_points: int | None) -> list[Ring]:
    """Rings within the limits that cover the given ones and stay near them, or else none.

    Closing points count.
    """
    if max_shapes is not None and max_shapes < 1:
        raise ValueError("max_shapes must be at least 1")
    if max_points is not None and max_points < _BOX_POINTS:
        raise ValueError(f"max_points must be at least {_BOX_POINTS}")
    points = max_points or inf
    if len(rings) <= (max_shapes or inf) and sum(map(len, rings)) <= points:
        return list(rings)
    if max_shapes and _extent(rings) > max_shapes * _WIDEST_EXTENT:
        return []
    tiles = [tile for ring in rings for tile in _tiles(ring)]
    shapes = max_shapes or len(tiles)
    if max_points is not None:
        # Two shapes if at all possible: one for each side of the 180th meridian.
        worthwhile = max(2, max_points // _POINTS_WORTH_A_SHAPE)
        shapes = min(shapes, worthwhile, max_points // _BOX_POINTS)
    hulls = [
        _hull(corner for _, hull in group for corner in hull) for group in _grouped(tiles, shapes)
    ]
    fitted = [
        tuple((y / _SCALE, x / _SCALE) for x, y in (*hull, hull[0]))
        for hull in _thinned(hulls, points)
    ]
    return fitted if stay_near(fitted, rings) else []


def _extent(rings: Sequence[Ring]) -> int:
    """How many squares of two degrees the corners lie in."""
    return len({(lat // 2, lon // 2) for ring in rings for lat, lon in ring})


@lru_cache(1024)
def _tiles(ring: Ring) -> _Group:
    """Small convex pieces that together cover a ring, so that a long coast can be shared out."""
    tiles = []
    pieces: list[_Path] = [[(round(x * _SCALE), round(y * _SCALE)) for y, x in ring[:-1]]]
    while pieces:
        piece = pieces.pop()
        xs, ys = zip(*piece, strict=True)
        axis, values = (0, xs) if max(xs) - min(xs) > max(ys) - min(ys) else (1, ys)
        if max(values) - min(values) > _TILE:
            middle = round((max(values) + min(values)) / 2)
            halves = (_clipped(piece, axis, middle, side) for side in (-1, 1))
            pieces += [half for half in halves if _area(half) ** 2 > 1]
        else:
            hull = _hull(corner for point in piece for corner in _corners_around(*point))
            tiles.append((_Box.around(hull), hull))
    return tiles


def _corners_around(x: float, y: float) -> set[_Corner]:
    """Whole coordinates that enclose a point on a cut, which is whole in one direction already."""
    return {(floor(x), floor(y)), (ceil(x), ceil(y))}


def _clipped(path: _Path, axis: int, at: int, side: int) -> _Path:
    """The part of a polygon on one side of a meridian or parallel, by Sutherland and Hodgman."""
    kept: _Path = []
    for a, b in zip([path[-1], *path], path, strict=False):
        if (a[axis] - at) * (b[axis] - at) < 0:
            other = a[1 - axis] + (b[1 - axis] - a[1 - axis]) * (at - a[axis]) / (b[axis] - a[axis])
            kept.append((other, at) if axis else (at, other))
        if (b[axis] - at) * side >= 0:
            kept.append(b)
    return kept


def _grouped(everything: _Group, count: int) -> list[_Group]:
    """Cuts in two, again and again, whichever group that saves the most area."""
    groups = [(everything, _best_cut(everything))]
    while len(groups) < min(count, len(everything)):
        best = max(range(len(groups)), key=lambda index: groups[index][1][0])
        _, (_, halves) = groups.pop(best)
        groups += [(half, _best_cut(half)) for half in halves]
    return [group for group, _ in groups]


def _best_cut(group: _Group) -> tuple[float, tuple[_Group, ...]]:
    best: tuple[float, tuple[_Group, ...]] = (-inf, ())
    for axis in (0, 1):
        ordered = sorted(group, key=lambda member: member[0][axis] + member[0][axis + 2])
        boxes = [box for box, _ in ordered]
        before = [box.cost for box in accumulate(boxes, _Box.join)]
        after = [box.cost for box in accumulate(reversed(boxes), _Box.join)][::-1]
        for cut in range(1, len(ordered)):
            saved = after[0] - before[cut - 1] - after[cut]
            if saved > best[0]:
                best = (saved, (ordered[:cut], ordered[cut:]))
    return best


def _thinned(hulls: list[_Hull], points: float) -> list[_Hull]:
    """Takes corners away, always where that adds the least area."""
    offers = [_with_fewer_corners(hull) for hull in hulls]
    while sum(len(hull) + 1 for hull in hulls) > points:
        best = min(range(len(hulls)), key=lambda index: offers[index][0])
        hulls[best] = offers[best][1]
        offers[best] = _with_fewer_corners(hulls[best])
    return hulls


def _with_fewer_corners(hull: _Hull) -> tuple[float, _Hull]:
    """The area it would add, and a hull of fewer corners around this one."""
    if len(hull) < _BOX_POINTS:
        return inf, hull
    west, south, east, north = _Box.around(hull)
    box = [(west, south), (east, south), (east, north), (west, north)]
    area = _area(hull)
    edges = ((hull[i - 3], hull[i - 2], hull[i - 1], hull[i]) for i in range(len(hull)))
    for added, apex in sorted(filter(None, (_apex(*corners) for corners in edges))):
        if added >= _area(box) - area:
            break
        wider = _hull([*hull, apex])
        if len(wider) < len(hull):
            return added, wider
    return _area(box) - area, box


def _apex(a: _Corner, b: _Corner, c: _Corner, d: _Corner) -> tuple[float, _Corner] | None:
    """Where the edges either side of b-c meet if drawn on, and the area that takes in."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - d[0], c[1] - d[1]
    meeting = vx * uy - vy * ux
    if meeting <= 0:
        return None
    reach = (vx * (c[1] - b[1]) - vy * (c[0] - b[0])) / meeting
    x, y = b[0] + ux * reach, b[1] + uy * reach
    if abs(x) > _MAX_X + 1 or abs(y) > _MAX_Y + 1:
        return None
    u, v = hypot(ux, uy), hypot(vx, vy)
    # Pushed on along both edges by enough that rounding cannot bring it back inside either.
    push = u * v / meeting
    x += push * (ux / u + vx / v)
    y += push * (uy / u + vy / v)
    apex = (max(-_MAX_X, min(_MAX_X, round(x))), max(-_MAX_Y, min(_MAX_Y, round(y))))
    return abs(_turn(b, apex, c)) / 2, apex


def _hull(corners: Iterable[_Corner]) -> _Hull:
    """The convex hull, anticlockwise, by Andrew's monotone chain."""
    ordered = sorted(set(corners))
    hull: _Hull = []
    for side in (ordered, ordered[::-1]):
        chain: _Hull = []
        for corner in side:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], corner) <= 0:
                chain.pop()
            chain.append(corner)
        hull += chain[:-1]
    return hull


def _turn(a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _area(hull: _Hull | _Path) -> float:
    return sum(_turn(hull[0], hull[i - 1], hull[i]) for i in range(2, len(hull))) / 2
