"""Judges rings with shapely, which the daemon's own geometry does not use."""

from math import cos, radians

import shapely
from shapely.affinity import scale


def polygon(ring):
    return shapely.Polygon([(lon, lat) for lat, lon in ring])


def area_of(rings):
    return shapely.union_all([polygon(ring) for ring in rings])


def covers(rings, latitude, longitude):
    return any(polygon(ring).covers(shapely.Point(longitude, latitude)) for ring in rings)


def within_km(rings, km):
    """All that lies within a distance of the rings."""
    grown = []
    for shape in map(polygon, rings):
        _, south, _, north = shape.bounds
        squeeze = max(0.1, cos(radians(max(-south, north))))
        level = scale(shape, squeeze, 1, origin=(0, 0)).buffer(km / 111)
        grown.append(scale(level, 1 / squeeze, 1, origin=(0, 0)))
    return shapely.union_all(grown)


def assert_fit_for_cap(ring):
    assert len(ring) >= 4
    assert ring[0] == ring[-1]
    assert polygon(ring).is_valid
    for lat, lon in ring:
        assert (lat, lon) == (round(lat, 4), round(lon, 4))
        assert abs(lat) <= 90
        assert abs(lon) <= 180
