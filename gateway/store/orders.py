"""The office's word as the operator must see it, where routes have sent different messages."""

from dataclasses import replace

from gateway.alerts import Coast, History, standing_messages
from gateway.alerts.messages import Standing, standing
from gateway.bulletin import Status
from gateway.store import waits
from gateway.store.transaction import Transaction


def standing_on_any_route(
    tx: Transaction, history: History, coast: Coast, now: float
) -> list[Standing]:
    """The actual messages that stand, newest first. `history` is that of all products.

    An order stands for as long as any route that sent it has not sent what replaces it.
    """
    announced = history.announced(Status.ACTUAL)
    found = {each.product.id: each for each in standing_messages(history, coast, now)}
    known = waits.of_products(tx, [each.product.id for each in announced])
    for route in {wait.route for wait in known if not wait.state.is_open}:
        sent = {wait.product: wait.state.is_open for wait in known if wait.route == route}
        heard = [each for each in announced if sent.get(each.product.id, True)]
        for each in standing(heard, history.actual, coast, now):
            if each.product.is_order and each.product.id in sent:
                places = {*each.places, *found.get(each.product.id, each).places}
                found[each.product.id] = replace(each, places=tuple(sorted(places)))
    return [found[each.product.id] for each in reversed(announced) if each.product.id in found]


def standing_orders(tx: Transaction, history: History, now: float) -> list[Standing]:
    """The actual orders that stand for any coast on any route, newest first."""
    found = standing_on_any_route(tx, history, Coast((), history.geography), now)
    return [each for each in found if each.product.is_order]
