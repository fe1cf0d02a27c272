"""What a bulletin concerns, and who is interested in that.

A bulletin concerns the places it names at the levels it gives them. It also concerns the alerts
that it follows up, which is how whoever got an alert gets its downgrade and its end.
"""

import json
from collections.abc import Iterable
from typing import NamedTuple

from gateway.bulletin import Bulletin, Level, Status
from gateway.geo import UNRESOLVED, Geography, coverage


class Concern(NamedTuple):
    """None stands for any: where the bulletin leaves a doubt, it is sent."""

    area: str | None
    level: Level | None


Concerns = frozenset[Concern]
EVERYONE: Concerns = frozenset({Concern(None, None)})


def concerns_of(bulletin: Bulletin, geography: Geography) -> Concerns:
    if bulletin.level is Level.NONE and bulletin.status is not Status.ACTUAL:
        return EVERYONE  # a test of the paths is for all who are on them
    served = (bulletin.product_type and bulletin.product_type.areas) or [None]
    if bulletin.level is Level.NONE and bulletin.problems and bulletin.wmo_id.startswith("WE"):
        return frozenset(Concern(area, None) for area in served)  # it may be a warning
    levels = coverage(bulletin, geography)
    found = {
        Concern(None if area[0] == UNRESOLVED else area, level) for area, level in levels.items()
    }
    if bulletin.damaged or bulletin.level not in levels.values():
        found |= {Concern(area, bulletin.level) for area in served}
    return frozenset(found)


def dump_concerns(concerns: Concerns) -> str:
    return json.dumps(list(concerns))


def load_concerns(text: str) -> Concerns:
    return frozenset(Concern(area, level and Level(level)) for area, level in json.loads(text))


class Interest(NamedTuple):
    """The areas and levels that a route or a contact wants. Empty means all."""

    areas: frozenset[str] = frozenset()
    levels: frozenset[Level] = frozenset()

    @classmethod
    def of(cls, areas: Iterable[str], levels: Iterable[Level], geography: Geography) -> "Interest":
        """Raises ValueError for an unknown area."""
        return cls(frozenset().union(*map(geography.resolve, areas)), frozenset(levels))

    def matches(self, concerns: Concerns, geography: Geography) -> bool:
        if not (self.areas or self.levels):
            return bool(concerns)
        around = frozenset().union(*map(geography.lineage, self.areas))
        return any(
            not self.areas
            or area is None
            or area in around
            or not self.areas.isdisjoint(geography.lineage(area))
            for area, level in concerns
            if not self.levels or level is None or level in self.levels
        )


EVERYTHING = Interest()
