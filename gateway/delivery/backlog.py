"""The part of a channel's queue that is only in the store, so that memory holds just the head.

Deliveries are loaded a page at a time, the most urgent first. A page brings along whatever must
reach the same addresses before it, so each lane in memory is always in order.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.contract import Summary
from gateway.delivery.lanes import may_share_a_lane, rank_of
from gateway.products.product import Product
from gateway.store import Database, Transaction, outbox, summaries
from gateway.store.cache import ProductCache
from gateway.store.outbox import Span, Waiting

PAGE = 1000


@dataclass(slots=True, eq=False)
class Run:
    """Run is what is left to load of one product, for the primary recipients or for the public."""

    product: Product
    span: Span
    rank: int
    withdrawn: str | None = None
    """Why its deliveries must not be sent, if they must not."""
    _first: int = field(init=False)
    _loaded: bytearray = field(init=False, default_factory=bytearray)

    def __post_init__(self) -> None:
        self._first = self.span.after

    def claim(self, delivery_id: int) -> bool:
        """Note that a delivery is loaded. Return False if it came along with an earlier page."""
        position = delivery_id - self._first
        self._loaded.extend(bytes(max(0, position + 1 - len(self._loaded))))
        is_new, self._loaded[position] = not self._loaded[position], 1
        return is_new


class Loaded(NamedTuple):
    """Loaded is some deliveries of one run, with their summaries by reader."""

    run: Run
    rows: list[Waiting]
    summaries: Mapping[str, Summary]


class Backlog:
    """Backlog keeps track of a channel's deliveries that are stored but not yet in memory.

    With several nodes, it covers only the addresses for which `serves` is true.
    """

    def __init__(
        self,
        channel: str,
        serves: Callable[[str], bool],
        database: Database,
        product_cache: ProductCache,
        *,
        short_messages: bool,
    ) -> None:
        self.serves = serves
        self.seen = 0
        """Every delivery up to this id is either in a run or has been loaded."""
        self.is_behind = True
        """Deliveries may have been queued beyond `seen` that it has not been told of."""
        self._is_looking = False
        self._channel = channel
        self._database = database
        self._product_cache = product_cache
        self._short_messages = short_messages
        self._runs: dict[tuple[str, bool], Run] = {}

    def __iter__(self) -> Iterator[Run]:
        return iter(self._runs.values())

    def follows_on(self, first_id: int) -> bool:
        """Whether deliveries that begin at this id come straight after those it knows of."""
        return first_id == self.seen + 1 and not (self.is_behind or self._is_looking)

    def holds_up(self, product: Product, rank: int) -> bool:
        """Whether new deliveries of this product may have to follow some that are not loaded."""
        return any(run.rank == rank or self._are_related(run.product, product) for run in self)

    def note(self, product: Product, span: Span) -> None:
        if run := self._runs.get(span[:2]):
            run.span = run.span._replace(last=span.last)
        else:
            self._runs[span[:2]] = Run(product, span, rank_of(product, span.is_primary))

    def withdraw(self, product_ids: Collection[str], reason: str) -> None:
        for run in self:
            if run.product.id in product_ids:
                run.withdrawn = reason

    async def catch_up(self) -> None:
        """Find what was queued before a start, or by another node."""
        self.is_behind, self._is_looking = False, True
        try:
            found, self.seen = await self._database.read(self._look)
        except BaseException:
            self.is_behind = True
            raise
        finally:
            self._is_looking = False
        for product, span in found:
            self.note(product, span)

    async def load(self, run: Run) -> list[Loaded]:
        """Take the next page of a run out of the backlog."""
        related = {
            other: other.span
            for other in self
            if other is not run and self._are_related(other.product, run.product)
        }
        found, after = await self._database.read(self._read, run, run.span, related)
        run.span = run.span._replace(after=after)
        if after >= run.span.last:
            del self._runs[run.span[:2]]
        return [
            each._replace(rows=[r for r in each.rows if each.run.claim(r.id)]) for each in found
        ]

    def _are_related(self, one: Product, other: Product) -> bool:
        return self._short_messages or may_share_a_lane(one, other)

    def _look(self, tx: Transaction) -> tuple[list[tuple[Product, Span]], int]:
        spans, seen = outbox.spans(tx, self._channel, self.seen)
        found = ((self._product_cache.load(tx, span.product), span) for span in spans)
        return [(product, span) for product, span in found if product], seen

    def _read(
        self, tx: Transaction, run: Run, span: Span, related: Mapping[Run, Span]
    ) -> tuple[list[Loaded], int]:
        page = outbox.first_waiting(tx, self._channel, span, PAGE)
        after = page[-1].id if len(page) == PAGE else span.last
        rows = {run: [row for row in page if self.serves(row.target.address)]}
        addresses = {row.target.address for row in rows[run]}
        for other, its in related.items():
            wanted = its._replace(last=min(its.last, after))
            if wanted.after < wanted.last:
                rows[other] = outbox.waiting_for(tx, self._channel, wanted, addresses)
        return [_with_summaries(tx, *each) for each in rows.items()], after


def _with_summaries(tx: Transaction, run: Run, rows: list[Waiting]) -> Loaded:
    readers = {row.target.reader for row in rows}
    return Loaded(run, rows, summaries.for_readers(tx, run.product.id, readers))
