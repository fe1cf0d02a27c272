"""The coasts that a visitor chooses from, on the front page and when subscribing."""

import unicodedata
from functools import lru_cache

from gateway.geo import Geography, Place


def has_alert_levels(code: str, geography: Geography) -> bool:
    """Warnings, advisories and watches are issued for it. Other coasts get threat messages."""
    return not geography.lineage(code).isdisjoint({"US", "CA"})


@lru_cache(4)
def coasts_by_group(geography: Geography, lang: str) -> dict[str, list[Place]]:
    """Each group is in alphabetical order."""
    home: list[Place] = []
    abroad: list[Place] = []
    for place in sorted(geography.choices(), key=lambda place: _bare(place.name_in(lang))):
        (home if has_alert_levels(place.code, geography) else abroad).append(place)
    return {"United States and Canada": home, "Other countries and islands": abroad}


def _bare(name: str) -> bytes:
    return unicodedata.normalize("NFD", name.lower()).encode("ascii", "ignore")
