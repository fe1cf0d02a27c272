"""Writes an exercise bulletin for the office's own coast, in the form that such a coast gets."""

import re
import unicodedata
from datetime import datetime

from gateway.bulletin import Catalogue, ProductType, read
from gateway.demo.event import exercise_bulletins, warning_exercise
from gateway.demo.threat import HIGH, ForecastPoint, threat_exercise
from gateway.geo import Geography, Place, Sea, coverage

_INTERNATIONAL = {Sea.PACIFIC: "WEPA40", Sea.CARIBBEAN: "WECA41", Sea.INDIAN: "WEIO21"}
_ANY_OTHER_SEA = "WEXX99"  # An invented id, since the catalogue has no product for these seas.


def exercise_for(place: Place | None, now: datetime) -> str:
    """A warning by forecast zones for a US coast, and a threat message for any other."""
    geography = Geography.load()
    if place is None or place.code == "US":
        return exercise_bulletins(now)[1]
    name = _in_ascii(place.name)
    if product := _domestic_product(place):
        return warning_exercise(product, geography.coastal_zones(place.code), name, now)
    text = _threat(place, name, now)
    if set(coverage(read(text, now=now), geography)) == {place.code}:
        return text
    # In a list of coasts, a name such as "Svalbard and Jan Mayen" is read as two.
    return _threat(place, re.sub(r" and |, | - ", " ", name), now)


def _threat(place: Place, name: str, now: datetime) -> str:
    sea = _sea_of(place)
    latitude, longitude = max(Geography.load().polygons([place.code], sea=sea), key=len)[0]
    return threat_exercise(
        _INTERNATIONAL[sea] if sea else _ANY_OTHER_SEA,
        now,
        location=f"Off the coast of {name}",
        forecast={HIGH: [name]},
        points=[ForecastPoint("Sample Harbour", name, latitude, longitude, minutes=45)],
    )


def caution_for(place: Place) -> str | None:
    """What an office on this coast must know before it relies on the reading of bulletins."""
    if place.code not in Geography.load().named(place.name):
        return (
            f'In a bulletin, the gateway takes "{place.name}" for another place of that name. '
            "Messages will not lead with your coast, so give no contact or route `areas`."
        )
    served = (product.areas for product in Catalogue.builtin())
    if not (_sea_of(place) or any(place.code in areas for areas in served)):
        return (
            f"The gateway has not been tested on bulletins of a centre that serves {place.name}. "
            "Try some of your centre's with `tsunami-gateway inspect FILE`."
        )
    return None


def _domestic_product(place: Place) -> ProductType | None:
    geography = Geography.load()
    if not geography.coastal_zones(place.code):
        return None
    within = geography.lineage(place.code)
    return next((p for p in Catalogue.builtin() if p.has_vtec and within & set(p.areas)), None)


def _sea_of(place: Place) -> Sea | None:
    return next((sea for sea in _INTERNATIONAL if sea in place.seas), None)


def _in_ascii(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
