"""What the office decided about the products of a report, in the order of time."""

from collections.abc import Iterator, Sequence
from functools import partial

from gateway.drills.report.model import Decision
from gateway.intake.approving import outcome_of
from gateway.products.announcement import Announcement
from gateway.store import Transaction, retractions, waits
from gateway.store.reports import ProductRow


def decisions_on(tx: Transaction, products: Sequence[ProductRow], now: float) -> list[Decision]:
    found = (decision for product in products for decision in _about(tx, product, now))
    return sorted(found, key=lambda decision: decision.time)


def _about(tx: Transaction, product: ProductRow, now: float) -> Iterator[Decision]:
    decision = partial(Decision, product=product.id, subject=product.subject)
    if product.announcement and not (own := Announcement.from_json(product.announcement)).retracts:
        yield decision(kind="issued", time=product.received, who=own.who)
    for each in retractions.of_products(tx, [product.id]).values():
        yield decision(kind="retracted", time=each.time, who=each.who, detail=each.reason)
    for approval in waits.approvals(tx, [product.id]):
        yield decision(kind="approved", time=approval.time, who=approval.who)
    for wait in waits.of_products(tx, [product.id]):
        end = wait.ended or now
        waited, outcome = round(end - product.received, 3), outcome_of(wait)
        yield decision(
            kind="wait", time=end, route=wait.route, waited_seconds=waited, detail=outcome
        )
