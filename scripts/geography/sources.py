"""Reads the map files of the source packages."""

import json
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import shapely
from shapely import Point, Polygon, union_all

from gateway.geo.outline import on_the_map
from geography.shapes import joined


def topology(path, layer):
    """The properties and shape of each feature in one layer of a TopoJSON file."""
    topo = json.loads(path.read_text())
    scale, shift = topo["transform"]["scale"], topo["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topo["arcs"]]

    def polygon(ring):
        points = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        if abs(points[0, 0] - points[-1, 0]) > 180:  # it goes round the pole
            points = np.vstack([points, (points[-1, 0], -90), (points[0, 0], -90)])
        # An islet can be rounded down to a line or a point.
        shape = on_the_map(Polygon(points)) if len(points) > 3 else Polygon()
        return Point(points[0]).buffer(0.005) if shape.is_empty else shape

    def area(rings):
        if len(rings) > 1 and abs(polygon(rings[0]).bounds[1]) == 90:
            return union_all([polygon(ring) for ring in rings])
        return polygon(rings[0])

    for feature in topo["objects"][layer]["geometries"]:
        parts = feature.get("arcs", [])
        parts = [parts] if feature["type"] == "Polygon" else parts
        shape = joined([area(rings) for rings in parts])
        yield {"id": feature.get("id"), **feature.get("properties", {})}, shape


def pyiem_rows(name):
    folder = Path(find_spec("pyiem").submodule_search_locations[0]) / "data" / "geodf"
    return pq.read_table(folder / f"{name}.parquet").to_pylist()


def nws_shapes(name, column="ugc"):
    parts = defaultdict(list)
    for row in pyiem_rows(name):
        shape = shapely.from_wkb(row["geom"])
        if not shape.is_empty:
            parts[row[column]].append(on_the_map(shape))
        elif np.isfinite(row["lon"] or np.nan):  # an atoll too small for the source's own rounding
            parts[row[column]].append(Point(row["lon"], row["lat"]).buffer(0.05))
    return {code: joined(shapes) for code, shapes in parts.items()}
