"""Reads the text of a tsunami bulletin into a `Bulletin`. It uses no clock, disk or network."""

from gateway.bulletin.catalogue import Catalogue
from gateway.bulletin.export import as_json
from gateway.bulletin.framing import MAX_BYTES, split
from gateway.bulletin.heading import NoHeading
from gateway.bulletin.level import segment_level
from gateway.bulletin.model import (
    Area,
    Arrival,
    Bulletin,
    Earthquake,
    Level,
    Observation,
    Problem,
    ProductType,
    Segment,
    Status,
    Vtec,
)
from gateway.bulletin.reader import read

__all__ = [
    "MAX_BYTES",
    "Area",
    "Arrival",
    "Bulletin",
    "Catalogue",
    "Earthquake",
    "Level",
    "NoHeading",
    "Observation",
    "Problem",
    "ProductType",
    "Segment",
    "Status",
    "Vtec",
    "as_json",
    "read",
    "segment_level",
    "split",
]
