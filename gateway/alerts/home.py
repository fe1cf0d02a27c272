"""The office's own coast, and the local time of any coast."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from gateway.alerts.coast import Coast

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

    def zone_of(self, coast: Coast) -> ZoneInfo:
        """The time zone in which to give times to someone on this coast.

        It is the office's own, unless the coast lies outside `home` or the office has none. Then
        it is the zone of the coast if all of the coast has the same one, and otherwise UTC.
        """
        if self.timezone and all(map(self.coast.overlaps, coast.places)):
            return ZoneInfo(self.timezone)
        zones = {coast.geography.timezone(place) for place in coast.places}
        return ZoneInfo((len(zones) == 1 and zones.pop()) or "UTC")


def zone_name(time: datetime, language: str = "en") -> str:
    """The zone's letters, such as AST. A zone with none of its own is written like "Fiji time".

    An offset such as UTC+12 is not used, because a hurried reader takes it for UTC.
    """
    name = time.tzname() or "UTC"
    is_unclear = name[0] in "+-" or _SHARED_LETTERS.get(name, time.utcoffset()) != time.utcoffset()
    if is_unclear and isinstance(time.tzinfo, ZoneInfo) and "Etc/" not in time.tzinfo.key:
        place = time.tzinfo.key.rpartition("/")[2].replace("_", " ")
        return f"hora de {place}" if language == "es" else f"{place} time"
    return name
