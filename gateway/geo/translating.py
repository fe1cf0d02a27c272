"""Gives in a reader's language the names that are known only as text.

A name changes only if the whole of it is known. Aliases are not used, because many of them name a
part of a place: Tahiti must not become French Polynesia.
"""

import re
from functools import lru_cache
from string import capwords

from gateway.bulletin import Arrival
from gateway.geo.geography import Geography
from gateway.geo.names import plain

_REGIONS = {
    "Alaska, British Columbia and US West Coast": (
        "Alaska, Columbia Británica y la costa oeste de EE. UU."
    ),
    "All regions": "todas las regiones",
    "American Samoa": "Samoa Americana",
    "British Columbia and US West Coast": "Columbia Británica y la costa oeste de EE. UU.",
    "Caribbean": "el Caribe",
    "Guam and the Northern Mariana Islands": "Guam y las Islas Marianas del Norte",
    "Hawaii": "Hawái",
    "Indian Ocean": "el océano Índico",
    "Northwest Pacific": "el Pacífico noroccidental",
    "Pacific": "el Pacífico",
    "Puerto Rico and the Virgin Islands": "Puerto Rico y las Islas Vírgenes",
    "US East and Gulf coasts and eastern Canada": (
        "las costas este y del Golfo de EE. UU. y el este de Canadá"
    ),
}
# Forecast points and the cities that time zones are named for, where Spanish has its own name.
_TOWNS_AND_ISLANDS = {
    "Belize": "Belice", "Belize City": "Ciudad de Belice", "Bogota": "Bogotá",
    "Cabo Engano": "Cabo Engaño",
    "Cape Verde": "Cabo Verde", "Cayenne": "Cayena", "Easter": "Isla de Pascua",
    "Easter Island": "Isla de Pascua", "Fiji": "Fiyi", "Galapagos": "Galápagos",
    "Grand Cayman": "Gran Caimán", "Grand Turk": "Gran Turca", "Havana": "La Habana",
    "Maldives": "Maldivas", "Mauritius": "Mauricio", "Mexico City": "Ciudad de México",
    "Palau": "Palaos", "Port Au Prince": "Puerto Príncipe", "Port Of Spain": "Puerto España",
    "Santiago D Cuba": "Santiago de Cuba", "Singapore": "Singapur", "Tahiti": "Tahití",
}  # fmt: skip
# Tables cut a long name short. Long Island and Rhode Island keep theirs in Spanish.
_ISLAND = re.compile(r"(?!Long |Rhode )(.+) (?:Island|Islan|Isla|Isl|Is)\.?")


def region_in(region: str, language: str) -> str:
    """The region that a kind of product serves, such as "Caribbean"."""
    return _REGIONS.get(region, region) if language == "es" else region


def town_in(name: str, language: str) -> str:
    """A town or a small island."""
    if language != "es":
        return name
    return _TOWNS_AND_ISLANDS.get(name) or (
        f"Isla {found[1]}" if (found := _ISLAND.fullmatch(name)) else name
    )


def name_in(name: str, language: str, geography: Geography) -> str:
    """A product's region, or a state or country by its standard name in either language."""
    return standard_name(name, language, geography) or region_in(name, language)


def standard_name(text: str, language: str, geography: Geography) -> str | None:
    """The name of the state, country or island whose own name is the text, if there is one."""
    found = _called(text, geography)
    names = {place.name_in(language) for place in map(geography.place, found) if place}
    return names.pop() if len(names) == 1 else None


def point_in(arrival: Arrival, language: str, geography: Geography) -> str:
    """The name of a forecast point.

    It takes a country's name only in that country, since Kiribati has a Christmas Island too.
    """
    name = capwords(arrival.place.replace("_", " "))
    if language != "es":
        return name
    country = arrival.region or ("" if _ISLAND.fullmatch(name) else name)
    is_whole = not {*_called(name, geography)}.isdisjoint(geography.named(country))
    return (is_whole and standard_name(name, language, geography)) or town_in(name, language)


@lru_cache(1024)
def _called(text: str, geography: Geography) -> tuple[str, ...]:
    wanted = plain(text)
    return tuple(
        place.code
        for place in map(geography.place, geography.named(text))
        if place and wanted in (plain(place.name), plain(place.name_in("es")))
    )
