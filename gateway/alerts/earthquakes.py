"""Tells whether two bulletins give the same earthquake, allowing for revisions."""

import math

from gateway.bulletin import Earthquake

_SAME_SECONDS = 2 * 60
_REVISED_SECONDS = 15 * 60
_SAME_KM = 500
_EARTH_RADIUS_KM = 6371


def are_same(one: Earthquake | None, other: Earthquake | None) -> bool:
    """Whether both are known, and agree in origin time and epicentre."""
    return _seconds_apart(one, other) <= _SAME_SECONDS and _km_apart(one, other) <= _SAME_KM


def are_different(one: Earthquake | None, other: Earthquake | None) -> bool:
    """Whether both are known, and disagree."""
    return _seconds_apart(one, other) < math.inf and not are_same(one, other)


def are_far_apart(one: Earthquake | None, other: Earthquake | None) -> bool:
    """Whether both give an epicentre, and these cannot be the same one."""
    return _km_apart(one, other) > _SAME_KM


def may_be_revised(one: Earthquake | None, other: Earthquake | None) -> bool:
    """Whether the two are close enough in time and place for one to be the other's revision."""
    return _seconds_apart(one, other) <= _REVISED_SECONDS and _km_apart(one, other) <= _SAME_KM


def agree_in_part(one: Earthquake | None, other: Earthquake | None) -> bool:
    """Whether they agree in origin time or in epicentre, as when the other was mistyped."""
    return _seconds_apart(one, other) <= _SAME_SECONDS or _km_apart(one, other) <= _SAME_KM


def _seconds_apart(one: Earthquake | None, other: Earthquake | None) -> float:
    if not (one and other and one.origin_time and other.origin_time):
        return math.inf
    return abs((one.origin_time - other.origin_time).total_seconds())


def _km_apart(one: Earthquake | None, other: Earthquake | None) -> float:
    """The distance between the epicentres, or zero if either is not given."""
    points = [
        (math.radians(quake.latitude), math.radians(quake.longitude))
        for quake in (one, other)
        if quake and quake.latitude is not None and quake.longitude is not None
    ]
    if len(points) < 2:
        return 0
    (a, x), (b, y) = points
    cosine = math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(x - y)
    return _EARTH_RADIUS_KM * math.acos(max(-1, min(1, cosine)))
