"""The guard that keeps tests and exercises out of an actual alert."""

from gateway.alerts import Coast
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction


def reason_to_wait(tx: Transaction, gateway: Gateway, now: float) -> str | None:
    """Why no test or exercise may go out just now. An uncertain alert counts as an alert."""
    answer = gateway.alerts.history(tx).actual.answer(Coast((), gateway.setup.geography), now)
    if answer.in_force:
        return f"an actual alert is in force ({answer.in_force[0].source.product.subject})"
    if answer.uncertain:
        product = answer.uncertain[0].source.product
        return (
            f"an actual alert may be in force ({product.subject}); if you know that it is over,"
            f" close it with `tsunami-gateway alerts close {product.event_id}`"
        )
    return None
