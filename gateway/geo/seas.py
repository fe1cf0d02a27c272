"""The seas that bulletins are about."""

from enum import StrEnum
from itertools import pairwise


class Sea(StrEnum):
    """Sea is a body of water that one tsunami can cross, with the smaller seas that open on it."""

    PACIFIC = "pacific"
    CARIBBEAN = "caribbean"
    ATLANTIC = "atlantic"
    INDIAN = "indian"


# Corners are (longitude, latitude). Where two seas are parted by land, the line runs over that
# land. Where they meet in open water they overlap, because a tsunami passes from one to the other.
_AMERICAN_DIVIDE = [
    (-110, 62), (-105, 30), (-99, 19.5), (-94.5, 17.2), (-90.5, 15.2), (-87, 14.5), (-85, 12),
    (-84.2, 10.2), (-83.2, 9.3), (-82.3, 8.7), (-81, 8.5), (-80.2, 8.8), (-79.7, 9.15),
    (-79, 9.25), (-78.2, 8.95), (-77.5, 8.1), (-77, 7.2), (-75, 5), (-76, -8), (-66, -18),
    (-70, -35), (-71, -51),
]  # fmt: skip
_ANTARCTIC_DIVIDE = [(-61, -65), (-66, -68), (-65, -74), (-90, -76), (-90, -90)]
_PACIFIC = [
    (-110, 66.6), *_AMERICAN_DIVIDE, (-68, -52), (-63, -54.5), (-53, -61), *_ANTARCTIC_DIVIDE,
    (-220, -90), (-220, -30), (-231, -16), (-237, -11.5), (-240, -8.6), (-244.5, -8.35),
    (-247, -7.9), (-250, -7.3), (-254, -6.6), (-255.5, -4.5), (-258.5, 0), (-257, 2.2),
    (-258.3, 4.5), (-259.5, 6.6), (-260.5, 8.3), (-261.2, 9.2), (-261.1, 10.4), (-260.6, 11.8),
    (-261, 15), (-261, 66.6),
]  # fmt: skip
_ATLANTIC = [
    *_AMERICAN_DIVIDE, (-71, -56), (-66, -62), *_ANTARCTIC_DIVIDE, (22, -90), (22, -30),
    (25, 10), (-5, 33), (-5, 38), (3, 45), (10, 53), (9.3, 55.5), (10.5, 57.5), (13, 60), (20, 67),
    (31, 70), (31, 81), (-25, 81), (-45, 72), (-66, 67), (-70, 57), (-76, 48), (-100, 48),
]  # fmt: skip
_CARIBBEAN = [(-104, 33), *_AMERICAN_DIVIDE[2:-4], (-75, -7), (-30, -7), (-30, 33)]
_INDIAN = [
    (18, -90), (18, -30), (30, 10), (32, 30.2), (48, 33), (99, 25), (99, 15), (99.4, 11.8),
    (98.9, 10.4), (98.8, 9.2), (99.5, 8.3), (100.5, 6.6), (101.7, 4.5), (104.5, 1.6), (107, -4.5),
    (120, -5), (127, -2.5), (138, -4), (143, -10), (140, -30), (149, -39), (149, -90),
]  # fmt: skip


BOUNDS: dict[Sea, list[tuple[float, float]]] = {
    Sea.PACIFIC: _PACIFIC,
    Sea.CARIBBEAN: _CARIBBEAN,
    Sea.ATLANTIC: _ATLANTIC,
    Sea.INDIAN: _INDIAN,
}
"""The Caribbean is part of the Atlantic. It takes in all that the Caribbean's messages name."""

_DOUBT_DEGREES = 0.7


def sea_at(latitude: float, longitude: float) -> Sea | None:
    """The sea of an epicentre, or None if it is in none of them or close to two."""
    steps = (-_DOUBT_DEGREES, 0, _DOUBT_DEGREES)
    around = [(longitude + east, latitude + north) for east in steps for north in steps]
    found = {sea for sea in Sea for x, y in around if _holds(sea, x, y) or _holds(sea, x - 360, y)}
    if Sea.CARIBBEAN in found:
        found.discard(Sea.ATLANTIC)
    return found.pop() if len(found) == 1 else None


def _holds(sea: Sea, x: float, y: float) -> bool:
    corners = BOUNDS[sea]
    crossings = (
        x < x1 + (y - y1) * (x2 - x1) / (y2 - y1)
        for (x1, y1), (x2, y2) in pairwise([*corners, corners[0]])
        if (y1 > y) != (y2 > y)
    )
    return sum(crossings) % 2 == 1
