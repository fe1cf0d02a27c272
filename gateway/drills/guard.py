"""The guard that keeps tests and exercises out of an actual alert."""

from gateway.alerts import Coast, History
from gateway.store import Transaction
from gateway.store.orders import standing_orders


def reason_to_wait(tx: Transaction, history: History, now: float) -> str | None:
    """Why no test or exercise may go out just now. An uncertain alert counts as an alert."""
    answer = history.actual.answer(Coast((), history.geography), now)
    if answer.in_force:
        return f"an actual alert is in force ({answer.in_force[0].source.product.alert_name})"
    if answer.uncertain:
        product = answer.uncertain[0].source.product
        return (
            f"an actual alert may be in force ({product.alert_name}); if you know that it is over,"
            f" close it with `tsunami-gateway alerts close {product.event_id}`"
        )
    if orders := standing_orders(tx, history, now):
        return (
            f"the office's order stands ({orders[0].product.subject}); if it is over, lift it on"
            " every route with `tsunami-gateway message all-clear`"
        )
    return None
