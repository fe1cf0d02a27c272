"""Keeps back, with an alarm, what must not go out until an operator has seen it."""

from gateway.common.times import duration, iso
from gateway.intake.outcome import Outcome, Verdict
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.announcement import MESSAGE_ID, RETRACTION_ID
from gateway.products.product import Product
from gateway.store import Transaction, held, products
from gateway.store.held import Held


def to_hold(product: Product, source: str, max_age_hours: float, doubt: str | None) -> Held | None:
    """The product as it is to be held, if it is too old or there is a doubt about its sender."""
    issued, reasons = product.bulletin.issued.timestamp(), [doubt] if doubt else []
    if max_age_hours and (age := product.received - issued) > 3600 * max_age_hours:
        reasons.append(f"issued {iso(issued)}, {duration(age)} before it came")
    if not reasons:
        return None
    text, reason = product.bulletin.text.encode(), "; ".join(reasons)
    return Held(
        product.id, "unproved" if doubt else "stale", reason, source, product.received, text
    )


def doubt_of_own_word(product: Product, office: str) -> str | None:
    """The office's own words never come by a way in, except as an echo, which is a duplicate."""
    bulletin = product.bulletin
    if bulletin.wmo_id in (MESSAGE_ID, RETRACTION_ID) and bulletin.office == office:
        return "it has the heading of this office's own words, but was not issued here"
    return None


def hold_twin(tx: Transaction, product: Product, source: str, retracted: Product) -> Outcome:
    """Sent on, it would bring back the alert that was retracted."""
    reason = f"it is a twin of {retracted.id}, which was retracted"
    text = product.bulletin.text.encode()
    return hold(tx, product, Held(product.id, "stale", reason, source, product.received, text))


def hold(tx: Transaction, product: Product, item: Held, subject: str = "") -> Outcome:
    if products.exists(tx, product.id):
        return Outcome(product.id, Verdict.DUPLICATE)
    if not held.add(tx, item, product.attachments):
        return Outcome(product.id, Verdict.DUPLICATE, "it is held")
    message = (
        f"NOT SENT: {subject or product.subject}."
        f" {product.bulletin.heading} is held: {item.reason}."
        f" To send it, run `tsunami-gateway held release {product.id}`"
    )
    raise_alarm(tx, Kind.HELD, product.id, message)
    return Outcome(product.id, Verdict.HELD, item.reason)


def quarantine(tx: Transaction, item: Held) -> None:
    held.add(tx, item)
    raise_alarm(tx, Kind.HELD, item.id, f"input from {item.source} is in quarantine: {item.reason}")
