"""Puts a map's labels where they hide neither each other nor the areas under an alert. Pure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

WIDTH, HEIGHT = 720, 540

Point = tuple[float, float]
Cell = tuple[int, int]

_CELL = 10
_LETTER, _LINE = 12.5, 30
_GAPS = (14, 34, 60, 95, 140)
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


class Label(NamedTuple):
    text: str
    tone: str
    """Empty for the name of a place."""
    x: int
    y: int
    width: int
    leader: str
    """The path of a line from it to what it names."""


class Labeller:
    """Labeller places the labels of one map, each in the nearest space that is still clear."""

    def __init__(self, outlines: Iterable[Sequence[Point]], stars: Iterable[Point]) -> None:
        self.labels: list[Label] = []
        self._coasts = {cell for outline in outlines for cell in _along(outline)}
        self._taken = {cell for x, y in stars for cell in _under(x, y, 30)}

    def add(self, text: str, tone: str, at: Point, *, needed: bool = False) -> None:
        """A label with no clear room near its place is left out, unless it is needed."""
        width = round(len(text) * _LETTER) + (24 if tone else 0)
        spots = []
        for gap, (across, down) in product(_GAPS if needed else _GAPS[:3], _SIDES):
            step = gap / math.hypot(across, down)
            x, y = at[0] + across * (step + width / 2), at[1] + down * (step + _LINE / 2)
            shows = width / 2 <= x <= WIDTH - width / 2 and _LINE <= y <= HEIGHT - _LINE
            if shows and self._taken.isdisjoint(cells := _under(x, y, width)):
                end = round(at[0] + across * step), round(at[1] + down * step)
                spots.append((len(cells & self._coasts), round(x), round(y), end))
        if not spots:
            return
        hidden, x, y, end = min(spots, key=lambda spot: spot[0])
        if needed or not hidden:
            leader = f"M{at[0]:.0f} {at[1]:.0f}L{end[0]} {end[1]}"
            self.labels.append(Label(text, tone, x, y, width, leader))
            self._taken |= _under(x, y, width) | set(_along([at, end]))


def _under(x: float, y: float, width: float) -> set[Cell]:
    columns = range(int((x - width / 2) // _CELL), int((x + width / 2) // _CELL) + 1)
    rows = range(int((y - _LINE / 2) // _CELL), int((y + _LINE / 2) // _CELL) + 1)
    return set(product(columns, rows))


def _along(outline: Sequence[Point]) -> Iterator[Cell]:
    for a, b in pairwise([*outline, outline[0]]):
        steps = int(math.dist(a, b) // _CELL) + 1
        for part in (step / steps for step in range(steps)):
            x, y = a[0] + part * (b[0] - a[0]), a[1] + part * (b[1] - a[1])
            yield int(x // _CELL), int(y // _CELL)
