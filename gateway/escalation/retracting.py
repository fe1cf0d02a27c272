"""Stops the escalations that a retracted product began."""

from dataclasses import replace

from gateway.alerts import History
from gateway.bulletin import Status
from gateway.config.setup import Setup
from gateway.escalation.situation import Situation
from gateway.products.product import Product
from gateway.store import Topic, Transaction, escalations, step_messages
from gateway.store.escalations import Escalation

_REASON = "the product was retracted"


def stop_escalations(
    tx: Transaction, setup: Setup, history: History, retracted: list[Product], now: float
) -> None:
    """`history` is without the products. Steps go on for an alert that stands without them."""
    received = {product.id: product.received for product in retracted}
    running = [e for e in escalations.still_open(tx) if e.is_running and e.product in received]
    after = [_without(each, setup, history, min(received.values()), now) for each in running]
    escalations.save(tx, after)
    sent = step_messages.of_escalations(tx, (each.id for each in after if not each.is_running))
    asking = (one.message for ones in sent.values() for one in ones if one.message.asks)
    step_messages.withdraw(tx, {message: _REASON for message in asking if not message.withdrawn})
    tx.announce(Topic.ESCALATIONS)


def _without(
    each: Escalation, setup: Setup, history: History, received: float, now: float
) -> Escalation:
    alerts = history.alerts(each.status, each.exercise)
    situation = Situation.of(alerts, each.events, each.series, each.reader, setup.router, now)
    alert = situation.gravest(setup.config.operators.levels_to_acknowledge)
    if each.status is Status.TEST or not alert:
        return each.stop(now, _REASON)
    # If the product began these steps, the alert before it had already been answered.
    if each.started >= received > alert.source.product.received:
        return each.stop(now, _REASON)
    return replace(each, level=alert.level, product=alert.source.product.id)
