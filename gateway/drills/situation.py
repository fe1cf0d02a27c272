"""The actual alerts of the moment, as the store knows them."""

from gateway.bulletin import Status
from gateway.core import Gateway
from gateway.in_force import WINDOW_SECONDS
from gateway.product import Product
from gateway.store import Transaction, products

_UNCODED_ALERT_SECONDS = 3 * 3600


def recent_products(tx: Transaction, gateway: Gateway, now: float) -> list[Product]:
    """The actual alerts and cancellations that can still matter, in the order of acceptance."""
    ids = products.alerts_since(tx, now - WINDOW_SECONDS, Status.ACTUAL)
    return [product for id_ in ids if (product := gateway.library.load(tx, id_))]


def last_words(recent: list[Product]) -> list[Product]:
    """The latest product of each WMO id and office."""
    return list({(p.bulletin.wmo_id, p.bulletin.office): p for p in recent}.values())


def reason_to_wait(tx: Transaction, gateway: Gateway, now: float) -> str | None:
    """Why no test or exercise may go out just now."""
    found = alerting(tx, gateway, now)
    return f"an actual alert is in force ({found[0].subject})" if found else None


def alerting(tx: Transaction, gateway: Gateway, now: float) -> list[Product]:
    """The products whose actual alerts are in force, even if too damaged to give any CAP."""
    recent = recent_products(tx, gateway, now)
    damaged = [
        product
        for product in last_words(recent)
        if product.bulletin.level.is_alert
        and product.bulletin.problems
        and now - product.bulletin.issued.timestamp() < _UNCODED_ALERT_SECONDS
    ]
    return [
        a.product for a in gateway.in_force.alerts(recent, gateway.setup.geography, now)
    ] + damaged
