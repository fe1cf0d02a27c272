"""Shares places out among messages, where one message cannot hold all their shapes."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from math import cos, dist, inf, radians, sin
from statistics import fmean

from gateway.geo.atlas import Ring

Codes = tuple[str, ...]


def split(
    shapes: Mapping[str, Sequence[Ring]], fit: Callable[[Codes], list[Ring]]
) -> list[tuple[Codes, list[Ring]]]:
    """Groups of neighbours for which `fit` gives rings, then all the rest without rings.

    Within a group, codes keep the order that they have in `shapes`.
    """

    @cache
    def fitted(chosen: Codes) -> tuple[Codes, list[Ring]]:
        codes = tuple(filter(set(chosen).__contains__, shapes))
        return codes, fit(codes)

    drawn = tuple(code for code in shapes if shapes[code])
    if fitted(drawn)[1]:
        runs = [drawn]
    else:
        alone = {code: shapes[code] for code in drawn if fitted((code,))[1]}
        runs = _runs(_along_the_coast(alone), lambda run: bool(fitted(run)[1]))
    placed = {code for run in runs for code in run}
    rest = tuple(code for code in shapes if code not in placed)
    return [*map(fitted, runs), *([(rest, [])] if rest else [])]


def _runs(codes: Codes, fits: Callable[[Codes], bool]) -> list[Codes]:
    """Cuts a row of places into long runs that fit. Each place is known to fit alone."""
    if not codes:
        return []
    if fits(codes):
        return [codes]
    length = 1 + bisect_left(range(2, len(codes)), True, key=lambda n: not fits(codes[:n]))
    return [codes[:length], *_runs(codes[length:], fits)]


def _along_the_coast(shapes: Mapping[str, Sequence[Ring]]) -> Codes:
    """The places in a short chain, by the travelling salesman's rule of farthest insertion."""
    middles = {code: _middle(rings) for code, rings in shapes.items()}
    from_chain = dict.fromkeys(middles, inf)
    chain: list[str] = []
    while from_chain:
        code = max(from_chain, key=from_chain.__getitem__)
        point = middles[code]
        del from_chain[code]
        for other, distance in from_chain.items():
            from_chain[other] = min(distance, dist(point, middles[other]))
        reach = [dist(point, middles[other]) for other in chain] or [0.0]
        links = (dist(middles[a], middles[b]) for a, b in pairwise(chain))
        detours = (a + b - link for (a, b), link in zip(pairwise(reach), links, strict=True))
        costs = [reach[0], *detours, reach[-1]]
        chain.insert(costs.index(min(costs)), code)
    return tuple(chain)


def _middle(rings: Sequence[Ring]) -> tuple[float, ...]:
    """The mean of the corners in three dimensions, where the 180th meridian is no barrier."""
    corners = ((radians(lat), radians(lon)) for ring in rings for lat, lon in ring)
    points = ((cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)) for lat, lon in corners)
    return tuple(map(fmean, zip(*points, strict=True)))
