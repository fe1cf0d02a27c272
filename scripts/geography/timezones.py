"""The time zone of each coast, where the whole coast keeps one time."""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import shapely
from timezonefinder import TimezoneFinder

from gateway.geo.outline import polygons_of

_MOST_SAMPLES = 2000


class Timezones:
    """Timezones looks up points on a coast, and trusts only the zones of that coast's country."""

    def __init__(self):
        self._finder = TimezoneFinder(in_memory=True)
        self._of_country = defaultdict(list)
        for line in (files("tzdata.zoneinfo") / "zone.tab").read_text().splitlines():
            if not line.startswith("#"):
                country, _, name, *_ = line.split("\t")
                self._of_country[country].append(name)

    def of(self, countries, coast):
        """The zone of a coast that lies in one of these countries, or None if it has several."""
        allowed = [name for country in countries for name in self._of_country[country]]
        found = Counter(self._finder.timezone_at(lng=x, lat=y) for x, y in _samples(coast))
        names = [name for name, _ in found.most_common() if name in allowed] or allowed
        return names[0] if len(set(map(_offsets, names))) == 1 else None


def _samples(coast):
    """A point in every island, and points all round, a little inside so as to miss borders."""
    middles = [part.representative_point() for part in polygons_of(coast)]
    inner = coast.simplify(0.01).buffer(-0.03, quad_segs=1)
    points = shapely.get_coordinates(inner.segmentize(0.2))
    return [*shapely.get_coordinates(middles), *points[:: len(points) // _MOST_SAMPLES + 1]]


@cache
def _offsets(name):
    """A zone's offset on each day of the coming year."""
    today = datetime.now(UTC).replace(hour=18)
    days = (today + timedelta(days) for days in range(366))
    return tuple(day.astimezone(ZoneInfo(name)).utcoffset() for day in days)
