"""Places, their shapes and names, and which of them a bulletin covers."""

from gateway.geo.atlas import Place, Ring
from gateway.geo.blocks import place_of_point
from gateway.geo.covering import (
    UNRESOLVED,
    codes_of,
    coverage,
    place_names,
    sea_of,
    segment_places,
    short_names,
)
from gateway.geo.forecast_points import is_on_zone
from gateway.geo.geography import Geography
from gateway.geo.seas import Sea
from gateway.geo.translating import name_in, point_in, region_in, standard_name, town_in

__all__ = [
    "UNRESOLVED",
    "Geography",
    "Place",
    "Ring",
    "Sea",
    "codes_of",
    "coverage",
    "is_on_zone",
    "name_in",
    "place_names",
    "place_of_point",
    "point_in",
    "region_in",
    "sea_of",
    "segment_places",
    "short_names",
    "standard_name",
    "town_in",
]
