"""Places, their shapes and names, and which of them a bulletin covers."""

from gateway.geo.atlas import Place, Ring
from gateway.geo.covering import UNRESOLVED, coverage, place_names
from gateway.geo.geography import Geography

__all__ = ["UNRESOLVED", "Geography", "Place", "Ring", "coverage", "place_names"]
