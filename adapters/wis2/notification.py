"""The WIS2 notification that announces one CAP message."""

import base64
import hashlib
import uuid
from datetime import UTC, datetime
from typing import Any

import orjson
from lxml import etree

from gateway.contract import CapDocument, Product, Refused

_MAX_BYTES = 8192
_MAX_CONTENT_BYTES = 4096
_MAX_TITLE = 300


def notification(
    product: Product, document: CapDocument, topic: str, metadata_id: str | None
) -> bytes:
    """The id is the same on every attempt, so subscribers know a repeat by it."""
    alert = etree.fromstring(document.xml)
    mark = f"{product.bulletin.status}-" if product.label else ""
    digest = base64.b64encode(hashlib.sha512(document.xml).digest()).decode()
    properties: dict[str, Any] = {
        "title": _title(product, alert),
        "status": product.bulletin.status.value,
        "data_id": f"{topic.removeprefix('origin/a/')}/{mark}{document.identifier}",
        "pubtime": _utc(datetime.now(UTC), "milliseconds"),
        "datetime": _utc(product.bulletin.issued, "seconds"),
        "integrity": {"method": "sha512", "value": digest},
    }
    if metadata_id:
        properties["metadata_id"] = metadata_id
    link = {
        "href": document.url,
        # A CAP Update or Cancel is new data too. As a `deletion`, no cache would keep it.
        "rel": "canonical",
        "type": "application/cap+xml",
        "length": len(document.xml),
    }
    message = {
        "id": str(uuid.uuid5(uuid.NAMESPACE_URL, f"{topic}/{document.identifier}")),
        "conformsTo": ["http://wis.wmo.int/spec/wnm/1/conf/core"],
        "type": "Feature",
        "geometry": _bounds(alert),
        "properties": properties,
        "links": [link],
    }
    bare = orjson.dumps(message)
    if len(bare) > _MAX_BYTES:
        raise Refused(f"the notification is over {_MAX_BYTES} bytes; shorten the topic or URL")
    if (size := len(document.xml)) >= _MAX_CONTENT_BYTES:
        return bare
    properties["content"] = {"encoding": "utf-8", "size": size, "value": document.xml.decode()}
    return full if len(full := orjson.dumps(message)) <= _MAX_BYTES else bare


def _title(product: Product, alert: etree._Element) -> str:
    title = alert.findtext("{*}info/{*}headline") or product.subject
    if product.label and not title.startswith(product.bulletin.status.upper()):
        title = f"{product.label} - {title}"
    return title[:_MAX_TITLE]


def _utc(time: datetime, precision: str) -> str:
    return time.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def _bounds(alert: etree._Element) -> dict[str, Any] | None:
    """The box around the message's polygons, as the standard allows only one polygon."""
    pairs = [
        pair.split(",")
        for polygon in alert.iterfind("{*}info/{*}area/{*}polygon")
        for pair in (polygon.text or "").split()
    ]
    # No box is better than one by which a subscriber filters out a coast under alert.
    if not pairs or alert.find("{*}info/{*}area/{*}circle") is not None:
        return None
    latitudes, longitudes = ([float(pair[axis]) for pair in pairs] for axis in (0, 1))
    west, south, east, north = min(longitudes), min(latitudes), max(longitudes), max(latitudes)
    if east - west > 180:  # It crosses the date line.
        return None
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}
