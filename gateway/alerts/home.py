"""The office's own coast, and the local time of any coast."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from gateway.alerts.coast import Coast


@dataclass(frozen=True, slots=True)
class Home:
    """The `home` and `timezone` settings. Without `home`, the coast has no places."""

    coast: Coast
    timezone: str | None = None

    def zone_of(self, coast: Coast) -> ZoneInfo:
        """The time zone in which to give times to someone on this coast.

        It is the office's own, unless the coast lies outside `home` or the office has none. Then
        it is the zone of the coast, if all of the coast has the same one.
        """
        at_home = all(map(self.coast.overlaps, coast.places))
        zones = {coast.geography.timezone(place) for place in coast.places}
        local = zones.pop() if len(zones) == 1 and not (at_home and self.timezone) else None
        return ZoneInfo(local or self.timezone or "UTC")


def zone_name(time: datetime) -> str:
    """The zone's letters, such as AST. A zone that has none is written like "Fiji time".

    An offset such as UTC+12 is not used, because a hurried reader takes it for UTC.
    """
    name = time.tzname() or "UTC"
    if name[0] in "+-" and isinstance(time.tzinfo, ZoneInfo) and "Etc/" not in time.tzinfo.key:
        return f"{time.tzinfo.key.rpartition('/')[2].replace('_', ' ')} time"
    return name
