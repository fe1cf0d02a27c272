"""Judges whether rough rings are still a fair picture of a coast.

Rings are drawn on a grid of tenths of a degree. Each row of the grid is an integer with one bit
for each cell, so whole rows are widened and compared at once.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from math import cos, floor, radians, sqrt

from gateway.geo.atlas import Ring

_CELLS_PER_DEGREE = 10
_REACH = 3.5
"""In cells of latitude. That is about 40 km, give or take a cell."""

_Grid = defaultdict[int, int]


def stay_near(rough: Iterable[Ring], coast: Iterable[Ring]) -> bool:
    """Whether every part of the rough rings lies within about 40 km of the coast's rings."""
    drawn = _drawn(coast)
    return not any(cells & ~_near(drawn, row) for row, cells in _drawn(rough).items())


def _near(grid: _Grid, row: int) -> int:
    """The cells of one row that are within reach of any drawn cell."""
    cell_width = max(0.1, cos(radians(row / _CELLS_PER_DEGREE)))
    near = 0
    for step in range(-int(_REACH), int(_REACH) + 1):
        cells = grid.get(row + step, 0)
        for _ in range(int(sqrt(_REACH**2 - step**2) / cell_width)):
            cells |= cells << 1 | cells >> 1
        near |= cells
    return near


def _drawn(rings: Iterable[Ring]) -> _Grid:
    """Every cell that a ring touches or encloses."""
    grid: _Grid = defaultdict(int)
    for ring in rings:
        corners = [(y * _CELLS_PER_DEGREE, (x + 180) * _CELLS_PER_DEGREE) for y, x in ring]
        crossings = defaultdict(list)
        for (y1, x1), (y2, x2) in map(sorted, pairwise(corners)):
            # The edge is followed northward, and marked in each row that it passes through.
            x = x1
            for row in range(floor(y1), floor(y2)):
                entered, x = x, x1 + (x2 - x1) * (row + 1 - y1) / (y2 - y1)
                grid[row] |= _span(entered, x)
                crossings[row + 1].append(x)
            grid[floor(y2)] |= _span(x, x2)
        for row, xs in crossings.items():
            xs.sort()
            for west, east in zip(xs[::2], xs[1::2], strict=True):
                grid[row] |= _span(west, east)
    return grid


def _span(one: float, other: float) -> int:
    west, east = sorted((int(one), int(other)))
    return (2 << east) - (1 << west)
