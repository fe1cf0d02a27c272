"""The office's own coast, and the local time of any coast."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from gateway.alerts.coast import Coast
from gateway.geo import short_names, town_in
from gateway.products.product import Product

# These letters name several zones. They are kept only at the offset that the US centres mean.
_SHARED_LETTERS = {
    "PST": timedelta(hours=-8),
    "PDT": timedelta(hours=-7),
    "CST": timedelta(hours=-6),
    "CDT": timedelta(hours=-5),
    "IST": None,
    "BST": None,
}


@dataclass(frozen=True, slots=True)
class Home:
    """The `home` and `timezone` settings. Without `home`, the coast has no places."""

    coast: Coast
    timezone: str | None = None

    def first(self, names: Iterable[str]) -> tuple[str, ...]:
        """Names of places with the office's own in front, so that a list that is cut keeps them."""
        codes, geography = sorted(self.coast.places), self.coast.geography
        own = {name for lang in ("en", "es") for name in short_names(codes, lang, geography)}
        return tuple(sorted(names, key=lambda name: name.partition(" (")[0] not in own))

    def leading(self, product: Product) -> Product:
        """The product with the office's own places first."""
        return replace(product, places=self.first(product.places))

    def zone_of(self, coast: Coast) -> ZoneInfo:
        """The time zone in which to give times to someone on this coast.

        It is the office's own, unless the coast lies outside `home` or the office has none. Then
        it is the zone of the coast if all of the coast keeps one time. If it does not, it is the
        office's own for a coast that is partly in `home`, and otherwise UTC.
        """
        at_home = [self.coast.overlaps(place) for place in coast.places]
        if self.timezone and all(at_home):
            return ZoneInfo(self.timezone)
        shared = _shared_zone(frozenset(map(coast.geography.timezone, coast.places)))
        return ZoneInfo(shared or (any(at_home) and self.timezone) or "UTC")


@lru_cache(256)
def _shared_zone(zones: frozenset[str | None]) -> str | None:
    """One of the zones, if all read alike all year, as those of Puerto Rico and Barbados do."""
    known = sorted(filter(None, zones))
    if len(known) != len(zones):
        return None
    is_one = len(known) == 1 or len(set(map(_readings, known))) == 1
    return known[0] if is_one else None


def _readings(zone: str) -> tuple[tuple[timedelta | None, str], ...]:
    """Its offset and name in winter and in summer. A far year has the rules that hold today."""
    times = (datetime(2100, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return tuple((time.utcoffset(), zone_name(time)) for time in times)


def zone_name(time: datetime, language: str = "en") -> str:
    """The zone's letters, such as AST. A zone with none of its own is written like "Fiji time".

    An offset such as UTC+12 is not used, because a hurried reader takes it for UTC.
    """
    name = time.tzname() or "UTC"
    is_unclear = name[0] in "+-" or _SHARED_LETTERS.get(name, time.utcoffset()) != time.utcoffset()
    if is_unclear and isinstance(time.tzinfo, ZoneInfo) and "Etc/" not in time.tzinfo.key:
        place = time.tzinfo.key.rpartition("/")[2].replace("_", " ")
        return f"hora de {town_in(place, language)}" if language == "es" else f"{place} time"
    return name
