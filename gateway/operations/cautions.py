"""What an operator must know before a message of the office is issued, approved or retracted."""

from collections.abc import Iterator

from gateway.alerts import ActiveAlerts, Coast, History
from gateway.geo import Geography
from gateway.intake.obstacles import alerts_that_wait, holds, named
from gateway.products.product import Product, event_name
from gateway.store import Transaction, waits


def alerts_not_ended(
    product: Product, actual: ActiveAlerts, geography: Geography, now: float
) -> Iterator[str]:
    """For real good news, the centre's alerts that say otherwise."""
    if (own := product.announcement) and own.kind.is_good_news and not product.label:
        alerts = actual.answer(Coast(own.areas, geography), now).alerts
        for name in dict.fromkeys(event_name(alert.level, "en") for alert in alerts):
            yield f"The centre has not ended its alert for these areas. Its {name} stays in force."


def about_what_waits(tx: Transaction, history: History, new: Product) -> Iterator[str]:
    """For a new message, the orders that it keeps from going, and the alerts that hold it back."""
    own = new.announcement
    assert own, "the office has written it"
    coast = Coast(own.areas, history.geography)
    orders = [
        each.product.id
        for each in history.announced(new.bulletin.status)
        if (old := each.product.announcement) and old.kind.is_order and own.kind.is_instruction
        if any(map(coast.overlaps, old.areas))
    ]
    for wait in (wait for wait in waits.of_products(tx, orders) if wait.is_waiting):
        yield (
            f"It takes the place of the order {named(tx, wait.product)}, which still waits on"
            f" {wait.route}. That order will not go there, unless this message is declined or"
            " retracted."
        )
    for hold in holds(tx, history, new).values():
        yield f"It cannot be approved yet: {hold}."


def about_retracting(tx: Transaction, history: History, retracted: Product) -> Iterator[str]:
    """Those who are told to disregard an order may not know of an alert that waits."""
    for wait in alerts_that_wait(tx, history, retracted) if retracted.is_order else ():
        yield (
            f"The bulletin {named(tx, wait.product)} gives this coast an alert, and still waits on"
            f" {wait.route}. The correction takes the order away from people who have not had that"
            " bulletin, so approve or decline it now."
        )
