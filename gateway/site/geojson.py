"""The alerts that are in force or uncertain, as GeoJSON (RFC 7946)."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import orjson

from gateway.alerts import (
    Alert,
    Coast,
    CoastState,
    Digest,
    Forecast,
    arrivals_on,
    wave_height,
)
from gateway.alerts.messages import Standing
from gateway.bulletin import Earthquake, Status
from gateway.common.times import iso
from gateway.config.setup import Setup
from gateway.delivery.cap_series import page_url, text_url
from gateway.geo import UNRESOLVED, Ring, sea_of
from gateway.products.product import event_name, status_label
from gateway.site.document import Document
from gateway.site.snapshot import PublicSnapshot

Json = dict[str, Any]

_ATTRIBUTION = (
    "Place names and positions adapted from GeoNames (CC BY 4.0). Outlines: Natural Earth, NWS."
)


def alerts_geojson(
    snapshot: PublicSnapshot, statuses: Collection[Status], now: float, *, behind: bool = False
) -> Document:
    """A feature for each area, since neighbours overlap and would spoil one MultiPolygon.

    Only an alert that is in force or uncertain is a feature, because a map draws every feature as
    a danger. What else is known stands beside the features. `behind` says that the record may lack
    newer bulletins.
    """
    setup, history = snapshot.setup, snapshot.history
    everywhere = Coast((), setup.geography)
    verdict = history.actual.answer(everywhere, now).verdict
    features: list[Json] = []
    ended: list[Json] = []
    forecasts: list[Json] = []
    evaluating: list[Json] = []
    for alerts in (history.alerts(*scope) for scope in history.scopes if scope[0] in statuses):
        answer = alerts.answer(everywhere, now)
        features += (_feature(a, alerts.thread_of(a).earthquake, setup, now) for a in answer.alerts)
        ended += (_ending(alert, setup) for alert in answer.ended)
        forecasts += (_forecast(forecast, setup) for forecast in answer.forecasts)
        evaluating += (_bulletin(digest, setup) for digest in answer.evaluating)
    if any(m.announcement.kind.is_order for m in snapshot.messages(everywhere, now)):
        verdict = CoastState.ALERT  # A program must not say "no alert" during an evacuation.
    is_unsure = behind or snapshot.assessing or snapshot.unpublished.hides_an_alert(now)
    said = (m for status in statuses for m in snapshot.messages(everywhere, now, status))
    messages = (m for m in said if snapshot.may_show(m.announcement.kind, behind=behind))
    collection = {
        "type": "FeatureCollection",
        "verdict": CoastState.UNCERTAIN
        if is_unsure and verdict is not CoastState.ALERT
        else verdict,
        "assessing": snapshot.assessing,
        "features": features,
        "ended": ended,
        "forecasts": forecasts,
        "evaluating": evaluating,
        "messages": [_message(each, setup) for each in messages],
        "attribution": _ATTRIBUTION,
    }
    return Document.of(orjson.dumps(collection), "application/geo+json")


def _feature(alert: Alert, quake: Earthquake | None, setup: Setup, now: float) -> Json:
    bulletin, doubt = alert.source.bulletin, alert.doubt_at(now)
    coast, quake = Coast([alert.place], setup.geography), quake or bulletin.earthquake
    name = event_name(alert.level, "en") if alert.level.is_alert else "Tsunami alert"
    title = status_label(bulletin.status, "en"), doubt and "Not certain", name
    arrival = min((each.time for each in arrivals_on(alert, coast)), default=None)
    located = quake and quake.latitude is not None and quake.longitude is not None
    properties = {
        **_bulletin(alert.source, setup),
        **_area(alert.place, setup),
        "level": alert.level,
        "title": " - ".join(filter(None, title)),
        "certainty": "uncertain" if doubt else "certain",
        "doubt": doubt,
        "expires": iso(alert.expires),
        "wave_height": wave_height(alert, coast),
        "first_arrival": arrival and iso(arrival.timestamp()),
        "magnitude": quake and quake.magnitude,
        "epicentre": [quake.longitude, quake.latitude] if quake and located else None,
    }
    rings = setup.geography.polygons([alert.place], sea=sea_of(bulletin))
    polygons = [[_counterclockwise(ring)] for ring in rings]
    return {
        "type": "Feature",
        "id": f"{alert.source.product.id}/{alert.place}",
        "properties": properties,
        "geometry": {"type": "MultiPolygon", "coordinates": polygons} if polygons else None,
    }


def _ending(alert: Alert, setup: Setup) -> Json:
    """Where an operator closed the alert, the bulletin is the last one that spoke of it."""
    bulletin = alert.ended_by if isinstance(alert.ended_by, Digest) else alert.source
    ending = {"level": alert.level, "ended": iso(alert.changed)}
    return _bulletin(bulletin, setup) | _area(alert.place, setup) | ending


def _forecast(forecast: Forecast, setup: Setup) -> Json:
    height = {"wave_height": forecast.claim.wave_height}
    return _bulletin(forecast.source, setup) | _area(forecast.place, setup) | height


def _message(message: Standing, setup: Setup) -> Json:
    own = message.announcement
    said = {"kind": own.kind, "title": message.product.subject, "retracts": own.retracts}
    return _bulletin(message.digest, setup) | said | {"areas": message.places}


def _bulletin(digest: Digest, setup: Setup) -> Json:
    return {
        "status": digest.bulletin.status,
        "office": digest.bulletin.office,
        "issued": iso(digest.bulletin.issued.timestamp()),
        "product": digest.product.id,
        "page": page_url(setup, digest.product.id),
        "text": text_url(setup, digest.product.id),
    }


def _area(code: str, setup: Setup) -> Json:
    place = setup.geography.place(code)
    return {
        "area": None if code.startswith(UNRESOLVED) else code,
        "name": place.name if place else code.removeprefix(UNRESOLVED) or None,
    }


def _counterclockwise(ring: Ring) -> list[tuple[float, float]]:
    """The geography's rings are already cut at the 180th meridian."""
    points = [(longitude, latitude) for latitude, longitude in ring]
    area = sum(x1 * y2 - x2 * y1 for (x1, y1), (x2, y2) in pairwise(points))
    return points if area > 0 else points[::-1]
