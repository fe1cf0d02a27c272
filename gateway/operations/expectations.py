"""The rule for whether a source should have brought a product."""

from dataclasses import dataclass, field

from gateway.routing.router import matches_id
from gateway.store import Transaction, misses, sightings
from gateway.store.cache import ProductCache
from gateway.store.misses import Due, Watch
from gateway.store.sightings import Sighting

_MINUTE = 60
_PRODUCTS_ON_RECORD = 200


@dataclass(frozen=True)
class Expectation:
    """Expectation says what one source should bring. Make a new one for each transaction."""

    tx: Transaction
    product_cache: ProductCache
    watch: Watch
    products: tuple[str, ...]
    """The patterns that the source takes."""
    expected: tuple[str, ...] | None
    """The operator's own patterns for what it should bring, if there are any."""
    _records: dict[str | None, list[list[Sighting]]] = field(default_factory=dict)

    def covers(self, due: Due) -> bool:
        """Whether the configuration lets the product be expected of this source."""
        return self._matches(self.products, due) and (
            self.expected is None or self._matches(self.expected, due, due.office)
        )

    def was_brought(self, copies: list[Sighting]) -> bool:
        return any(seen.way == self.watch.way and seen.proved for seen in copies)

    def is_missed(self, due: Due, copies: list[Sighting], until: float) -> bool:
        """Whether the source lacks a product that it should have, given what came up to a time."""
        others = [seen for seen in copies if seen.proved and seen.received <= until]
        if not others or self.was_brought(copies):
            return False
        # An issue time has only whole minutes.
        if min(others[0].received, due.issued + _MINUTE) < self.watch.since:
            return False
        if not self.covers(due):
            return False
        if any(seen.is_by_a_source for seen in others):
            return self.expected is not None or not self._does_not_carry(due.office)
        return self._has_echoed(due.office, {seen.way for seen in others}, until)

    def _does_not_carry(self, office: str) -> bool:
        """It brings other offices' products only, and the operator has seen an alarm about that."""
        return (
            misses.has_settled(self.tx, self.watch.way, office)
            and not self._record(office)
            and bool(self._record(None))
        )

    def _has_echoed(self, office: str, ways: set[str], until: float) -> bool:
        """Whether it has brought a product of the office that also came by one of these ways.

        Without that, what comes only by the spool or the API may be a local product.
        """
        return any(
            any(seen.way in ways for seen in copies)
            and self.was_brought([seen for seen in copies if seen.received <= until])
            for copies in self._record(office)
        )

    def _record(self, office: str | None) -> list[list[Sighting]]:
        """The sightings of the last products that the source brought, of one office or of all."""
        if office not in self._records:
            ids = sightings.latest_by_way(self.tx, self.watch.way, office, _PRODUCTS_ON_RECORD)
            found = sightings.of_products(self.tx, ids).values()
            self._records[office] = [copies for copies in found if self.was_brought(copies)]
        return self._records[office]

    def _matches(self, patterns: tuple[str, ...], due: Due, *more_ids: str) -> bool:
        """The text is read only if it must be, for its AWIPS id."""
        wanted = [pattern.upper() for pattern in patterns]
        if matches_id(wanted, due.wmo_id, *more_ids):
            return True
        product = self.product_cache.load(self.tx, due.id)
        return matches_id(wanted, product.bulletin.awips_id if product else None)
