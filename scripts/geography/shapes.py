"""Small tools for shapes that every step uses."""

import numpy as np
import shapely
from shapely.affinity import scale

from gateway.geo.outline import polygons_of

KM_PER_DEGREE = 111.2


def joined(shapes):
    """Their union, without the work where they do not touch."""
    together = shapely.MultiPolygon([part for shape in shapes for part in polygons_of(shape)])
    return together if together.is_valid else shapely.disjoint_subset_union_all(shapes)


def widened(shape, km):
    """A small shape with all that lies within so many kilometres of it."""
    squeeze = np.cos(np.radians(min(85, abs(shape.centroid.y))))
    level = scale(shape, squeeze, 1, origin=(0, 0)).simplify(0.01)
    return scale(level.buffer(km / KM_PER_DEGREE, quad_segs=3), 1 / squeeze, 1, origin=(0, 0))


class Index:
    """Finds the shapes that another overlaps or lies near."""

    def __init__(self, shapes):
        self.codes, self.shapes = list(shapes), list(shapes.values())
        self.tree = shapely.STRtree(self.shapes)

    def overlapping(self, shape, share):
        """Those that have this share of the smaller of the two in common with it."""
        found = ((self.codes[i], self.shapes[i]) for i in self.tree.query(shape, "intersects"))
        return sorted(
            code
            for code, other in found
            if shape.intersection(other).area > share * min(shape.area, other.area)
        )

    def near(self, shape, distance):
        return sorted(self.codes[i] for i in self.tree.query(shape, "dwithin", distance))
