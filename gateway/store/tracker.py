"""Keeps a history of alerts in step with the store."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import structlog

from gateway.alerts import WINDOW_SECONDS, Closure, History, Update
from gateway.products.product import Product
from gateway.store import Transaction, closures
from gateway.store.cache import ProductCache

log = structlog.get_logger()

View = Callable[[Transaction, int, int, float], list[tuple[int, str]]]
"""Lists the products that a tracker may see, each as its position and its id, in order.

It is given the first and the last position wanted, and the earliest time of receipt.
"""

_END = 2**62
_CHECKPOINTS_KEPT = 32


class _Checkpoint(NamedTuple):
    position: int
    product_id: str
    history: History
    update: Update | None
    closures: frozenset[Closure]


class AlertTracker:
    """AlertTracker gives the history of the products in one view of the store.

    It remembers its latest answers and goes on from one of them, so each product is read once. It
    first checks that the transaction can see that answer's last product. That makes it safe for
    any thread, on any node, and after a commit that failed.
    """

    def __init__(self, product_cache: ProductCache, view: View) -> None:
        self.product_cache = product_cache
        self._view = view
        self._checkpoints: tuple[_Checkpoint, ...] = ()

    def history(self, tx: Transaction) -> History:
        """The history of all that the transaction can see."""
        return self._catch_up(tx, _END, time.time()).history

    def update(self, tx: Transaction, product: Product, position: int) -> Update:
        """What a stored product changed when it came."""
        found = self._catch_up(tx, position, product.received)
        if found.update and found.product_id == product.id:
            return found.update
        return found.history.add(_without_attachments(product))[1]

    def add(self, tx: Transaction, product: Product, position: int) -> Update:
        """What a new product changes. The caller stores it at this position."""
        last = self._catch_up(tx, position - 1, product.received)
        history, update = last.history.add(_without_attachments(product))
        self._keep(_Checkpoint(position, product.id, history, update, last.closures))
        return update

    def forget(self, product_id: str) -> None:
        """Drop what `add` made of a product that is to be stored in another form."""
        self._checkpoints = tuple(c for c in self._checkpoints if c.product_id != product_id)

    def _catch_up(self, tx: Transaction, end: int, now: float) -> _Checkpoint:
        since = now - WINDOW_SECONDS
        closed, retracted = closures.with_retractions(tx, since)
        last, unread = self._start(tx, end, since, closed, retracted)
        history, update = last.history, last.update
        for closure in closed - last.closures:
            history = history.close(closure)
        for _, product_id in unread:
            history, update = self._with(history, self.product_cache.load(tx, product_id))
        if unread or closed != last.closures:
            position, product_id = unread[-1] if unread else last[:2]
            self._keep(last := _Checkpoint(position, product_id, history, update, closed))
        return last

    def _start(
        self,
        tx: Transaction,
        end: int,
        since: float,
        closed: frozenset[Closure],
        retracted: frozenset[str],
    ) -> tuple[_Checkpoint, list[tuple[int, str]]]:
        """The best checkpoint to go on from, and the products that follow it.

        After a retraction none serves, and all is worked out again without the product.
        """
        geography = self.product_cache.geography
        for known in sorted(self._checkpoints, key=lambda known: -known.position):
            is_valid = all(c in closed or c.time < since for c in known.closures)
            is_valid &= known.history.retracted == retracted
            if known.position <= end and known.history.geography is geography and is_valid:
                rows = self._view(tx, known.position, end, since)
                if rows and rows[0] == known[:2]:
                    return known, rows[1:]
        empty = _Checkpoint(0, "", History(geography, retracted), None, frozenset())
        return empty, self._view(tx, 0, end, since)

    def _with(self, history: History, product: Product | None) -> tuple[History, Update | None]:
        """A fault with one product must not hide the alerts of the others."""
        try:
            return history.add(_without_attachments(product)) if product else (history, None)
        except Exception:
            log.exception("alerts failed", product=product and product.id)
            return history, None

    def _keep(self, checkpoint: _Checkpoint) -> None:
        others = (known for known in self._checkpoints if known[:2] != checkpoint[:2])
        self._checkpoints = (checkpoint, *others)[:_CHECKPOINTS_KEPT]


def _without_attachments(product: Product) -> Product:
    """A history is kept for days, and attachments can be megabytes."""
    return replace(product, attachments=()) if product.attachments else product
