"""The alerts in force as GeoJSON (RFC 7946)."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import orjson

from gateway.bulletin import Level, Status
from gateway.geo import UNRESOLVED, Ring
from gateway.in_force import Alert
from gateway.product import Product, event_name, status_label
from gateway.publishing.document import Document
from gateway.publishing.record import Record
from gateway.publishing.series import page_url, text_url
from gateway.setup import Setup
from gateway.times import iso

Json = dict[str, Any]


def alerts_geojson(record: Record, statuses: Collection[Status], now: float) -> Document:
    """A feature for each area, since neighbours overlap and would spoil one MultiPolygon."""
    alerts = [alert for alert in record.alerts(now) if alert.message.status in statuses]
    features = [feature for alert in alerts for feature in _features(alert, record.setup)]
    if Status.ACTUAL in statuses:
        for product in record.unread(now):
            properties = _properties(product, product.bulletin.level, record.setup)
            features.append(_feature(product.id, [], properties))
    collection = {"type": "FeatureCollection", "features": features}
    return Document.of(orjson.dumps(collection), "application/geo+json")


def _features(alert: Alert, setup: Setup) -> Iterator[Json]:
    message, geography = alert.message, setup.geography
    common = _properties(alert.product, message.level, setup) | {
        "issued": iso(message.issued.timestamp()),
        "expires": iso(message.expires.timestamp()),
    }
    for code in message.areas or [UNRESOLVED + message.area_description]:
        place = geography.place(code)
        area = {
            "area": None if code.startswith(UNRESOLVED) else code,
            "name": place.name if place else code.removeprefix(UNRESOLVED),
        }
        yield _feature(f"{message.identifier}/{code}", geography.polygons([code]), common | area)


def _properties(product: Product, level: Level, setup: Setup) -> Json:
    bulletin, quake = product.bulletin, product.bulletin.earthquake
    label = status_label(bulletin.status, "en")
    located = quake and quake.latitude is not None and quake.longitude is not None
    return {
        "status": bulletin.status,
        "level": level,
        "title": " - ".join(filter(None, (label, event_name(level, "en")))),
        "area": None,
        "name": None,
        "office": bulletin.office,
        "issued": iso(bulletin.issued.timestamp()),
        "expires": None,
        "magnitude": quake and quake.magnitude,
        "epicentre": [quake.longitude, quake.latitude] if quake and located else None,
        "product": product.id,
        "page": page_url(setup, product.id),
        "text": text_url(setup, product.id),
    }


def _feature(name: str, rings: list[Ring], properties: Json) -> Json:
    polygons = [[_counterclockwise(ring)] for ring in rings]
    geometry = {"type": "MultiPolygon", "coordinates": polygons} if polygons else None
    return {"type": "Feature", "id": name, "properties": properties, "geometry": geometry}


def _counterclockwise(ring: Ring) -> list[tuple[float, float]]:
    """The geography's rings are already cut at the 180th meridian."""
    points = [(longitude, latitude) for latitude, longitude in ring]
    area = sum(x1 * y2 - x2 * y1 for (x1, y1), (x2, y2) in pairwise(points))
    return points if area > 0 else points[::-1]
