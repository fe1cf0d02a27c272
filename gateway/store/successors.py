"""Finds the bulletin that has followed a stored or held one."""

import time
from typing import NamedTuple

from gateway.alerts import WINDOW_SECONDS, Coast, History
from gateway.products.product import Product
from gateway.store import Transaction, overview
from gateway.store.cache import ProductCache
from gateway.store.overview import Head

_LATEST_OF_OLD_EVENT = 8


class Successor(NamedTuple):
    """Successor is the newest bulletin, in issue order, that has followed a product."""

    head: Head
    replaces_all: bool
    """Nothing that the product says stands any longer."""


def successor_of(
    tx: Transaction, product: Product | None, history: History, product_cache: ProductCache
) -> Successor | None:
    """`history` is that of all products. For an event too old for it, the store is asked."""
    if product is None:
        return None
    if product.received < time.time() - WINDOW_SECONDS:
        ids = overview.latest_of_event(tx, product.event_id, _LATEST_OF_OLD_EVENT)
        kin = (product_cache.load(tx, product_id) for product_id in reversed(ids))
        history = History.of(filter(None, kin), history.geography)
    update = history.add(product)[1]
    if not (newer := update.successor):
        return None
    head = overview.heads(tx, [newer.product.id])[newer.product.id]
    return Successor(head, update.is_outdated_for(Coast((), history.geography)))
