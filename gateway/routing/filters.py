"""What a bulletin concerns, and who is interested in that."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from gateway.alerts import Update
from gateway.bulletin import Level, Status
from gateway.geo import UNRESOLVED, Geography


class AreaLevel(NamedTuple):
    """None stands for any: where the bulletin leaves a doubt, it is sent."""

    area: str | None
    level: Level | None


AreaLevels = frozenset[AreaLevel]
EVERYONE: AreaLevels = frozenset({AreaLevel(None, None)})
_NO_PLACE = "-"
"""An area that no filter names, so that it matches only those who want every area."""


def own_area_levels(update: Update) -> AreaLevels:
    """The places that a product speaks of, each with the level that it gives them."""
    bulletin = update.digest.bulletin
    if announcement := update.product.announcement:  # It is for all on its coast, at any level.
        return frozenset(AreaLevel(area, None) for area in announcement.areas) or EVERYONE
    if bulletin.level is Level.NONE and bulletin.status is not Status.ACTUAL:
        return EVERYONE  # A test of the paths is for all who are on them.
    served = (bulletin.product_type and bulletin.product_type.areas) or [None]
    if not update.digest.bears_on_alerts:
        zones = [zone for s in bulletin.segments if not bulletin.damaged for zone in s.zones]
        return frozenset(AreaLevel(area, bulletin.level) for area in zones or served)
    forms = list(update.edition.governing())
    found = {
        AreaLevel(None if place.startswith(UNRESOLVED) else place, claim.level)
        for form in forms
        for claim in form.claims
        for place in claim.places
    }
    found |= {AreaLevel(a.place, Level.CANCELLATION) for a in update.spoken() if a.ended_by}
    if forms[-1].is_damaged:
        level = bulletin.level if bulletin.level.is_alert or update.digest.is_end else None
        advised = bulletin.product_type and bulletin.product_type.advises
        found |= {AreaLevel(area, level) for area in advised or served}
    # An international end that names no place concerns only those who were told of its event.
    return frozenset(found or (AreaLevel(area or _NO_PLACE, bulletin.level) for area in served))


def all_area_levels(update: Update) -> AreaLevels:
    """For a reader who cannot be remembered, as of a feed: the earlier alerts count too."""
    earlier = (
        AreaLevel(
            None if place.startswith(UNRESOLVED) else place, level if level.is_alert else None
        )
        for place, level in update.followed()
    )
    return own_area_levels(update).union(earlier)


def dump_area_levels(area_levels: AreaLevels) -> str:
    return json.dumps(list(area_levels))


def load_area_levels(text: str) -> AreaLevels:
    return frozenset(AreaLevel(area, level and Level(level)) for area, level in json.loads(text))


class Filter(NamedTuple):
    """The areas and levels that a route or a contact wants. Empty means all."""

    areas: frozenset[str] = frozenset()
    levels: frozenset[Level] = frozenset()

    @classmethod
    def of(cls, areas: Iterable[str], levels: Iterable[Level], geography: Geography) -> "Filter":
        """Raises ValueError for an unknown area."""
        return cls(frozenset().union(*map(geography.resolve, areas)), frozenset(levels))

    def matches(self, area_levels: AreaLevels, geography: Geography) -> bool:
        if not (self.areas or self.levels):
            return bool(area_levels)
        around = frozenset().union(*map(geography.lineage, self.areas))
        return any(
            not self.areas
            or area is None
            or area in around
            or not self.areas.isdisjoint(geography.lineage(area))
            for area, level in area_levels
            if not self.levels or level is None or level in self.levels
        )


EVERYTHING = Filter()
