"""What the alerts need to know of one product."""

import math
from dataclasses import dataclass
from typing import Self

from gateway.alerts.claims import Claim, lifetime, read_claims
from gateway.bulletin import Bulletin, Earthquake, Level, Status
from gateway.geo import Geography
from gateway.products.product import Product

Scope = tuple[Status, str | None]
"""A status and the name of an exercise. Products of different scopes never affect each other."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Digest:
    """One product's claims, with the facts that place it in an event and in issue order."""

    product: Product
    issued: float
    """The issue time. A bulletin that is dated ahead of the clock counts from when it came."""
    accepted: int
    """Its place in the order of acceptance."""
    correction: int
    """0 for an original, 1 for its first correction, and so on."""
    claims: tuple[Claim, ...]
    places: frozenset[str]
    """Those of all its claims."""
    event_numbers: frozenset[int]
    """Those of its tsunami VTEC lines."""
    begins: bool
    """All of its VTEC lines start a new alert."""
    unplaced: bool
    """It may hold an alert for places that could not be read."""

    @classmethod
    def of(cls, product: Product, accepted: int, geography: Geography, clock: float = 0) -> Self:
        """`clock` is the latest time known to have passed, in case the clock has been set back."""
        bulletin = product.bulletin
        vtec = [v for segment in bulletin.segments for v in segment.vtec if v.phenomenon == "TS"]
        try:
            claims = read_claims(bulletin, geography)
            unplaced = _is_unplaced(bulletin, claims)
        except Exception:  # A fault of ours must leave the answer uncertain, and never "no alert".
            claims, unplaced = (), True
        correction = _correction(bulletin.bbb) or int(any(v.action == "COR" for v in vtec))
        return cls(
            product=product,
            issued=min(bulletin.issued.timestamp(), max(clock, product.received) // 60 * 60),
            accepted=accepted,
            correction=correction,
            claims=claims,
            places=frozenset(place for claim in claims for place in claim.places),
            event_numbers=frozenset(v.event_number for v in vtec if v.event_number),
            begins=bool(vtec) and all(v.action == "NEW" for v in vtec),
            unplaced=unplaced,
        )

    @property
    def bulletin(self) -> Bulletin:
        return self.product.bulletin

    @property
    def scope(self) -> Scope:
        return self.bulletin.status, self.product.exercise

    @property
    def region(self) -> tuple[str, str]:
        """The office and the region that it serves with this kind of product."""
        kind = self.bulletin.product_type
        return self.bulletin.office, kind.region if kind else self.bulletin.wmo_id

    @property
    def family(self) -> str:
        return self.product.family

    @property
    def is_twin(self) -> bool:
        """Whether it is the public or Spanish form of a segmented product."""
        return self.family != self.product.series

    @property
    def earthquake(self) -> Earthquake | None:
        """The earthquake, if the bulletin gives its origin time."""
        quake = self.bulletin.earthquake
        return quake if quake and quake.origin_time else None

    @property
    def is_segmented(self) -> bool:
        return any(claim.segment for claim in self.claims)

    @property
    def is_international(self) -> bool:
        """Whether it is advice to governments, which orders nobody to do anything."""
        kind = self.bulletin.product_type
        return not (self.is_segmented or (kind and kind.areas))

    @property
    def is_damaged(self) -> bool:
        return self.bulletin.damaged or self.unplaced or any(claim.flaw for claim in self.claims)

    @property
    def is_unreadable(self) -> bool:
        """Whether it may hold an alert, although it gives neither an alert, an end nor a place."""
        return self.unplaced and not (self.claims or self.bulletin.level.is_alert or self.is_end)

    @property
    def is_end(self) -> bool:
        return self.bulletin.level is Level.CANCELLATION

    @property
    def bears_on_alerts(self) -> bool:
        """Whether it may start, change or end an alert. An information statement does not."""
        return self.bulletin.level.is_alert or self.is_end or self.unplaced

    @property
    def withdraws(self) -> bool:
        """Whether it is a statement that ends any alerts which its own thread still holds."""
        bulletin = self.bulletin
        return bulletin.finds_no_threat and bool(self.earthquake) and not bulletin.damaged

    @property
    def expires(self) -> float:
        """When the last of what it says stops being certain."""
        spans = (claim.lifetime for claim in self.claims if claim.level.is_alert)
        return self.issued + max(spans, default=lifetime(self.bulletin))

    @property
    def number(self) -> float:
        """The message number. A bulletin without one follows the others of its minute."""
        return self.bulletin.number or math.inf


def is_about_tsunamis(bulletin: Bulletin) -> bool:
    phenomena = {vtec.phenomenon for segment in bulletin.segments for vtec in segment.vtec}
    if phenomena:
        return "TS" in phenomena
    if bulletin.product_type or bulletin.wmo_id.startswith("WE"):
        return True
    return bulletin.level is not Level.NONE or "TSUNAMI" in bulletin.text.upper()


def _correction(bbb: str | None) -> int:
    """`CCA` is a first correction and `CCB` a second. An amendment counts in the same way."""
    if bbb == "COR":
        return 1
    return ord(bbb[2]) - ord("A") + 1 if bbb and bbb[:2] in ("CC", "AA") else 0


def _is_unplaced(bulletin: Bulletin, claims: tuple[Claim, ...]) -> bool:
    if bulletin.level is Level.NONE:
        kind = bulletin.product_type
        is_alerting = bulletin.wmo_id.startswith("WE") or bool(kind and kind.office)
        return bulletin.status is Status.ACTUAL and is_alerting and bool(bulletin.problems)
    if bulletin.level is Level.INFORMATION:
        return bulletin.incomplete
    if bulletin.level is Level.CANCELLATION:
        return False
    only_small_waves = bool(claims) and all(c.level is Level.INFORMATION for c in claims)
    placed = any(claim.level.is_alert for claim in claims) or only_small_waves
    return bulletin.damaged or not placed
