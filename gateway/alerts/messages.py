"""Which of the office's own messages stand on a coast. None of them changes a centre's alert."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from gateway.alerts.active import ActiveAlerts
from gateway.alerts.claims import DAY
from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest
from gateway.geo import Geography
from gateway.products.announcement import Announcement, Kind
from gateway.products.product import Product


@dataclass(frozen=True, slots=True)
class Standing:
    """Standing is an announcement that is still the office's word for some places."""

    digest: Digest
    announcement: Announcement
    places: tuple[str, ...]
    """Those of its areas for which nothing has taken its place."""
    lapsed: bool
    """It is an order that nobody has renewed or lifted in time, so it may still hold."""

    @property
    def product(self) -> Product:
        return self.digest.product


def standing(
    announced: Sequence[Digest], alerts: ActiveAlerts, coast: Coast, now: float
) -> list[Standing]:
    """Newest first. `announced` and `alerts` are of one scope."""
    found = []
    for digest, announcement in _newest_first(announced):
        if now >= announcement.expires + DAY * announcement.kind.is_order:
            continue
        places = announcement.areas or ("",)
        left = [
            place
            for place in places
            if any(
                not _overtaken_by(digest, part, announced, alerts, now)
                for part in _common_parts(place, coast)
            )
        ]
        if left:
            lapsed = now >= announcement.expires
            found.append(Standing(digest, announcement, tuple(filter(None, left)), lapsed))
    return found


def replacement_of(
    digest: Digest, announced: Sequence[Digest], alerts: ActiveAlerts, geography: Geography
) -> Product | None:
    """The newer product after which a message is no longer the office's word anywhere."""
    announcement, now = digest.product.announcement, digest.product.received
    newer = [
        _overtaken_by(digest, Coast([place], geography), announced, alerts, now)
        for place in (announcement.areas if announcement else ())
    ]
    return newer[0] if newer and all(newer) else None


def overtaken_places(
    digest: Digest, announced: Sequence[Digest], alerts: ActiveAlerts, geography: Geography
) -> dict[str, Product]:
    """The places of an instruction for which, in whole or in part, there is a newer word.

    If the instruction were sent now, it would be taken there for the latest.
    """
    own, found = digest.product.announcement, {}
    for place in own.areas if own and own.kind.is_instruction else ():
        part = Coast([place], geography)
        touching = (
            other.product
            for other, later in _newer_than(digest, announced)
            if later.kind.is_instruction and any(map(part.overlaps, later.areas))
        )
        newer = _overtaken_by(digest, part, announced, alerts, digest.product.received)
        if newer := newer or next(touching, None):
            found[place] = newer
    return found


def _newer_than(
    digest: Digest, announced: Sequence[Digest]
) -> Iterator[tuple[Digest, Announcement]]:
    return takewhile(lambda each: each[0].product.id != digest.product.id, _newest_first(announced))


def _newest_first(announced: Sequence[Digest]) -> Iterator[tuple[Digest, Announcement]]:
    return ((each, a) for each in reversed(announced) if (a := each.product.announcement))


def _common_parts(place: str, coast: Coast) -> list[Coast]:
    """What a place and a coast share, each time as the smaller of the two."""
    if not place:
        return coast.parts()
    lineage, whole = coast.geography.lineage, Coast([place], coast.geography)
    parts = (part for part in coast.parts() if part.overlaps(place))
    return [p if any(place in lineage(own) for own in p.places) else whole for p in parts]


def _overtaken_by(
    digest: Digest, part: Coast, announced: Sequence[Digest], alerts: ActiveAlerts, now: float
) -> Product | None:
    """A newer instruction for all of the part, or, after good news, any newer danger on it.

    A retraction says that it is not an all-clear, so no earlier good news outlasts one.
    """
    own = digest.product.announcement
    assert own, "only announcements are given"
    around = frozenset().union(*map(part.geography.lineage, part.places))
    for other, later in _newer_than(digest, announced):
        covers = own.kind.is_instruction and not around.isdisjoint(later.areas)
        # Beside any newer instruction, "disregard it" could be read as being about that one.
        clashes = own.kind is Kind.RETRACTION or (own.kind.reassures and later.kind.is_order)
        touches = any(map(part.overlaps, later.areas))
        if later.kind.is_instruction and (covers or (clashes and touches)):
            return other.product
        if own.kind.is_good_news and later.kind is Kind.RETRACTION and (touches or not later.areas):
            return other.product
    if not own.kind.reassures:
        return None
    answer = alerts.answer(part, now)
    # An alert that has ended since counts too, or its end would bring the good news back.
    sources = (alert.source for alert in (*answer.alerts, *answer.ended) if not alert.source.is_end)
    # In the history of what is public, a bulletin that waited comes after what went meanwhile.
    newer = (
        source
        for source in sources
        if source.product.received > digest.product.received
        or (own.kind.is_good_news and source.accepted >= digest.accepted)
    )
    return next((source.product for source in newer), None)
