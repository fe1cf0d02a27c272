"""The places that somebody asks about."""

from collections.abc import Iterable

from gateway.bulletin import Bulletin
from gateway.geo import UNRESOLVED, Geography, sea_of, ugc

ANYWHERE = UNRESOLVED
"""The place of an alert whose bulletin could not be read well enough to say where it is."""


class Coast:
    """Some zones, states or countries. A coast with no places stands for every coast."""

    def __init__(self, places: Iterable[str], geography: Geography) -> None:
        self.places = frozenset(places)
        self.geography = geography
        self._around = frozenset().union(*map(geography.lineage, self.places))

    def overlaps(self, place: str) -> bool:
        """Whether the place is one of these, lies within one, or contains one."""
        return (
            not self.places
            or place in self._around
            or not self.places.isdisjoint(self.geography.lineage(place))
        )

    def is_under(self, place: str, named: frozenset[str]) -> bool:
        """Whether what a bulletin says of a place holds here, given all the places that it names.

        What it says of New Zealand does not hold for the Kermadec Islands if it names them apart,
        nor the other way round.
        """
        if place in self.places or not self.places:
            return True
        lineage = self.geography.lineage
        if place not in self._around:
            holders = self.places & lineage(place)
            is_apart = place in named and holders <= named and not ugc.PREFIX.match(place)
            return bool(holders) and not is_apart
        for own in map(lineage, self.places):
            closer = (other for other in own & named if other != place)
            if place in own and not any(place in lineage(other) for other in closer):
                return True
        return False

    def is_served_by(self, bulletin: Bulletin) -> bool:
        """Whether a bulletin of this kind could speak of this coast."""
        if served := bulletin.product_type and bulletin.product_type.served:
            return any(map(self.overlaps, served))
        sea = sea_of(bulletin)
        return not (sea and self.places) or any(self.geography.on_sea(p, sea) for p in self.places)

    def parts(self) -> list["Coast"]:
        """Each place as a coast of its own."""
        return [Coast([place], self.geography) for place in sorted(self.places)] or [self]
