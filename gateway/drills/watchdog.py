"""Watches an actual alert: is the next message overdue, and who has not acknowledged?"""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.alarms import Kind, sound_in
from gateway.core import Gateway
from gateway.drills.situation import last_words, recent_products
from gateway.product import Product
from gateway.store import Transaction, acknowledgements, alarms, log
from gateway.store.outbox import Audience
from gateway.times import iso

_NAMES_IN_AN_ALARM = 10


@dataclass(frozen=True, slots=True)
class Call:
    """A primary recipient who has not acknowledged an alert that is in force."""

    contact: str
    phone: str
    product: str
    subject: str
    due: float


@dataclass(frozen=True, slots=True)
class _Finding:
    kind: Kind
    subject: str
    message: str
    due: float


def unacknowledged(tx: Transaction, gateway: Gateway, now: float) -> list[Call]:
    """The call list is those of them who are due."""
    recent = recent_products(tx, gateway, now)
    return _calls(tx, gateway, recent, _in_force(gateway, recent, now))


async def watch(gateway: Gateway, now: float) -> float | None:
    """Raise and clear alarms, and return the seconds until the next may be due."""
    findings, to_sound, to_clear = await gateway.database.read(_review, gateway, now)
    if to_sound or to_clear:
        await gateway.database.write(_apply, to_sound, to_clear)
    return min((finding.due - now for finding in findings if finding.due > now), default=None)


def _review(
    tx: Transaction, gateway: Gateway, now: float
) -> tuple[list[_Finding], list[_Finding], list[tuple[str, str]]]:
    recent = recent_products(tx, gateway, now)
    in_force = _in_force(gateway, recent, now)
    grace = 60 * gateway.setup.config.operators.overdue_minutes
    findings = [*_promises(recent, in_force, grace), *_silences(tx, gateway, recent, in_force, now)]
    due = {
        (finding.kind.value, finding.subject): finding for finding in findings if finding.due <= now
    }
    # An alarm that the operator has cleared is not raised again for the same cause.
    to_sound = [finding for key, finding in due.items() if not alarms.was_raised(tx, *key)]
    to_clear = [
        (alarm.kind, alarm.subject)
        for alarm in alarms.open_alarms(tx)
        if (alarm.kind, alarm.subject) not in due and _is_over(alarm.kind, alarm.subject, recent)
    ]
    return findings, to_sound, to_clear


def _is_over(kind: str, product_id: str, recent: list[Product]) -> bool:
    """An overdue message stays overdue when its alert lapses; only its coming ends that."""
    if kind != Kind.OVERDUE:
        return kind == Kind.UNACKNOWLEDGED
    ids = {product.id for product in recent}
    return product_id in ids and product_id not in {product.id for product in last_words(recent)}


def _apply(tx: Transaction, to_sound: list[_Finding], to_clear: list[tuple[str, str]]) -> None:
    for finding in to_sound:
        if not alarms.was_raised(tx, finding.kind.value, finding.subject):
            sound_in(tx, finding.kind, finding.subject, finding.message)
    for kind, subject in to_clear:
        alarms.clear(tx, kind, subject)


def _in_force(gateway: Gateway, recent: list[Product], now: float) -> set[tuple[str, str]]:
    """The events with an alert in force, each with the office that raised it."""
    alerts = gateway.in_force.alerts(recent, gateway.setup.geography, now)
    return {(alert.product.event_id, alert.product.bulletin.office) for alert in alerts}


def _promises(
    recent: list[Product], in_force: set[tuple[str, str]], grace: float
) -> Iterator[_Finding]:
    for product in last_words(recent):
        bulletin = product.bulletin
        standing = bulletin.level.is_alert and (product.event_id, bulletin.office) in in_force
        if standing and bulletin.next_message:
            promised = bulletin.next_message.timestamp()
            message = f"the message that {bulletin.heading} promised by {iso(promised)} is overdue"
            yield _Finding(Kind.OVERDUE, product.id, message, promised + grace)


def _silences(
    tx: Transaction,
    gateway: Gateway,
    recent: list[Product],
    in_force: set[tuple[str, str]],
    now: float,
) -> Iterator[_Finding]:
    by_product: dict[str, list[Call]] = {}
    for call in _calls(tx, gateway, recent, in_force):
        by_product.setdefault(call.product, []).append(call)
    for product_id, calls in by_product.items():
        names = ", ".join(call.contact for call in calls[:_NAMES_IN_AN_ALARM])
        message = f"{len(calls)} to call, who have not acknowledged {calls[0].subject}: {names}"
        yield _Finding(Kind.UNACKNOWLEDGED, product_id, message, calls[0].due)


def _calls(
    tx: Transaction, gateway: Gateway, recent: list[Product], in_force: set[tuple[str, str]]
) -> list[Call]:
    """One acknowledgement serves for an event's updates and twins at the same level."""
    settings = gateway.setup.config.operators
    first_told: dict[tuple[str, str, str], Product] = {}
    heard: set[tuple[str, str, str]] = set()
    for product in recent:
        level, office = product.bulletin.level, product.bulletin.office
        for said in acknowledgements.of_product(tx, product.id):
            if not said.failed:  # also, having seen a later message, they know of the earlier
                heard.update(
                    key for key in first_told if key[::2] == (product.event_id, said.contact)
                )
                heard.add((product.event_id, level, said.contact))
        if level in settings.acknowledge_levels and (product.event_id, office) in in_force:
            for contact in log.contacts(tx, product.id, Audience.PRIMARY):
                first_told.setdefault((product.event_id, level, contact), product)
    phones = gateway.setup.router.phone_numbers if first_told else {}
    wait = 60 * settings.acknowledge_minutes
    return [
        Call(key[2], phones.get(key[2], ""), product.id, product.subject, product.received + wait)
        for key, product in first_told.items()
        if key not in heard
    ]
