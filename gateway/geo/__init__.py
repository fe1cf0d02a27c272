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

__all__ = [
    "UNRESOLVED",
    "Geography",
    "Place",
    "Ring",
    "Sea",
    "codes_of",
    "coverage",
    "is_on_zone",
    "place_names",
    "place_of_point",
    "sea_of",
    "segment_places",
    "short_names",
]
