"""Mends the other products whose wording spoke of an alert that has now been retracted.

A message tells its reader of every alert on their coast. So someone can learn of a false alert from
a product that is true.
"""

import time
from collections.abc import Iterator, Sequence

from gateway.alerts import WINDOW_SECONDS, History, Summary
from gateway.config.setup import Setup
from gateway.intake.telling import wording_of
from gateway.products.product import Product
from gateway.store import Transaction, overview, products, retractions, summaries
from gateway.store.outbox import step_of
from gateway.store.tracker import AlertTracker

_LAST = 2**62


def misleading(
    tx: Transaction,
    setup: Setup,
    alerts: AlertTracker,
    history: History,
    retracted: Sequence[Product],
) -> Iterator[tuple[str, dict[str, Summary]]]:
    """Each later product that repeats what the retracted ones said, with its true summaries.

    `history` is without the retracted products. The summaries are by reader.
    """
    ids = {product.id for product in retracted}
    first = min(head.number for head in overview.heads(tx, ids).values())
    later = products.accepted(tx, first + 1, _LAST, time.time() - WINDOW_SECONDS)
    for number, product_id in later:
        stored = summaries.of_product(tx, product_id).items()
        doubtful = {key: old for key, old in stored if _asides(old) and not step_of(key)}
        product = alerts.product_cache.load(tx, product_id) if doubtful else None
        if not product or product_id in ids or retractions.of_products(tx, [product_id]):
            continue
        # What has come since may have changed those alerts too, and that misled nobody.
        then = history.without({id_ for position, id_ in later if position > number})
        wording = wording_of(tx, setup, then, product, then.add(product)[1])
        mended = {}
        for key, old in doubtful.items():
            new = wording.stored_as(key).summary(key)
            if not _asides(old) <= _asides(new, with_news=True):
                mended[key] = new
        if mended:
            yield product_id, mended


def _asides(summary: Summary, *, with_news: bool = False) -> set[object]:
    """What a summary says of the alerts and orders that other products have given."""
    lines = (*(line for line in summary.own if line.earlier or with_news), *summary.actual)
    found: set[object] = {(line.level, place) for line in lines for place in line.places}
    return found | ({summary.order} - {""})
