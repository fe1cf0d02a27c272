"""Messages to the operators: alarms, and whatever else is theirs to read."""

from gateway.common.times import iso
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction, alarms, bookmarks
from gateway.store.alarms import Alarm
from gateway.store.outbox import Audience, Target

_ALARMS_IN_A_NOTICE = 30


def tell_operators(tx: Transaction, gateway: Gateway, notice: Product) -> None:
    """A notice with attachments goes only by email."""
    settings, router = gateway.setup.config.operators, gateway.setup.router
    targets = {
        (channel, address): Target(channel, address, contact.name, Audience.PRIMARY, True)
        for name in settings.lists
        for contact in router.lists[name].contacts
        for column, address in contact.addresses
        for channel in settings.channels
        if router.address_columns[channel] == column
    }
    targets |= {(c, ""): Target(c) for c in settings.channels if not router.address_columns[c]}
    chosen = [
        target
        for target in targets.values()
        if not notice.attachments or router.address_columns[target.channel] == "email"
    ]
    if chosen:
        gateway.intake.commit(tx, notice, "gateway", targets=chosen)


async def send_alarms(gateway: Gateway, now: float) -> float | None:
    """Send the new alarms in one notice, or return how long they must wait for the last one."""
    if not gateway.setup.config.operators.channels:
        return None
    if not await gateway.database.read(alarms.unnotified):
        return None
    return await gateway.database.write(_send_alarms, gateway, now)


def _send_alarms(tx: Transaction, gateway: Gateway, now: float) -> float | None:
    last = bookmarks.get(tx, "alarm notice") or 0
    gap = gateway.setup.config.operators.alarm_gap_seconds
    if 0 <= now - last < gap:
        return last + gap - now
    if new := alarms.unnotified(tx):
        tell_operators(tx, gateway, _alarm_notice(new, now))
        alarms.mark_notified(tx, now)
        bookmarks.put(tx, "alarm notice", now)
    return None


def _alarm_notice(new: list[Alarm], now: float) -> Product:
    count = f"s ({len(new)})" if len(new) > 1 else ""
    lines = [f"{iso(a.raised)} {a.kind}\n{a.message}\n" for a in new[:_ALARMS_IN_A_NOTICE]]
    body = "\n".join([*lines, "All open alarms: tsunami-gateway alarms list\n"])
    return make_notice(f"Gateway alarm{count}: {new[0].message[:120]}", body, now)
