"""A bulletin as plain JSON values."""

from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from typing import Any

from gateway.bulletin.model import Bulletin, Earthquake, Problem, Vtec

_LEFT_OUT = ("text", "words")


def as_json(bulletin: Bulletin) -> dict[str, Any]:
    """All that was read, without the text itself. What was not is null, never missing."""
    earthquake = _plain(bulletin.earthquake or Earthquake())
    ids = {"wmo_id": bulletin.wmo_id, "office": bulletin.office}
    return {**ids, **_plain(bulletin), "earthquake": earthquake}


def _plain(value: object) -> Any:
    match value:
        case Vtec():
            return value.text
        case Problem():
            return str(value)
        case Enum():
            return value.value
        case datetime():
            return value.strftime("%Y-%m-%dT%H:%M:%SZ")
        case tuple():
            return [_plain(item) for item in value]
        case _ if is_dataclass(value):
            names = (field.name for field in fields(value) if field.name not in _LEFT_OUT)
            return {name: _plain(getattr(value, name)) for name in names}
    return value
