"""Puts a product's deliveries in the outbox with their wording, and remembers who was told."""

from collections.abc import Sequence

from gateway.config.setup import Setup
from gateway.contract import State
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.product import Product
from gateway.routing.wording import Wording
from gateway.store import Transaction, outbox, resends, states, summaries, told
from gateway.store.outbox import Target
from gateway.store.told import Told
from gateway.store.transaction import marks

_NAMES_IN_AN_ALARM = 10


def queue(tx: Transaction, wording: Wording, targets: Sequence[Target], setup: Setup) -> None:
    if cut_off := [target for target in targets if target.channel not in setup.channels]:
        targets = [target for target in targets if target.channel in setup.channels]
        _leave_behind(tx, wording, cut_off, {target.address for target in targets})
    if not wording.secrets:
        _queue(tx, wording, targets, setup)
        return
    given = {id_: outbox.given(tx, [id_], targets) for id_ in wording.secrets}
    groups: dict[tuple[str, ...], list[Target]] = {}
    for target in targets:
        had = tuple(id_ for id_, paths in given.items() if target[:2] in paths)
        groups.setdefault(had, []).append(target)
    for had, group in groups.items():
        _queue(tx, wording.knowing(had), group, setup)


def _queue(tx: Transaction, wording: Wording, targets: Sequence[Target], setup: Setup) -> None:
    product, as_routed = wording.product, targets
    if wording.suffix:
        targets = [target._replace(reader=target.reader + wording.suffix) for target in targets]
    by_reader = wording.summaries(targets)
    summaries.add(tx, product.id, by_reader)
    short = [target for target in targets if setup.channels[target.channel].is_short]
    had_twin = outbox.given(tx, wording.twins, short)
    reasons = ((target, wording.reason_to_pass_over(target, had_twin)) for target in short)
    passed_over = {target: reason for target, reason in reasons if reason}
    outbox.queue(tx, product, targets, wording.released or product.received, by_reader, passed_over)
    _note_wait(tx, product, targets, wording.released)
    told.record(tx, wording.told(as_routed))


def _note_wait(
    tx: Transaction, product: Product, targets: Sequence[Target], released: float | None
) -> None:
    """Latency and expiry count from the release, since the wait before it was meant."""
    if released and targets:
        outbox.note_wait(tx, len(targets), released - product.received)
        resends.note(tx, product.id, released)


def queue_plainly(
    tx: Transaction, product: Product, targets: Sequence[Target], released: float | None = None
) -> None:
    """After a fault of ours: give each target the whole bulletin, with no wording of their own."""
    targets = [target._replace(reader="") for target in targets]
    outbox.queue(tx, product, targets, released or product.received, {})
    _note_wait(tx, product, targets, released)
    level, series = product.bulletin.level, product.series
    rows = (
        Told(product.event_id, str(t.audience), series, *t[:3], "", level.value, product.id)
        for t in targets
    )
    told.record(tx, rows if level.is_alert else ())


def alarm_misrouted(tx: Transaction, product: Product, fault: Exception) -> str:
    """Raise the alarm, and return what it says of the product."""
    remark = f"went to everyone whom it might concern, after a fault in routing it: {fault!r}"
    raise_alarm(tx, Kind.INTERNAL, product.id, f"{product.bulletin.heading} {remark}")
    return remark


def _leave_behind(
    tx: Transaction, wording: Wording, targets: Sequence[Target], reached: set[str]
) -> None:
    """These were told of the alert over a channel that has since been removed or renamed.

    What still waits there must not follow this product, which may go over another channel.
    """
    product, event_ids = wording.product, wording.update.event_ids
    overtaken = {t[:2] for t in targets if t.address in reached or wording.update.digest.is_end}
    earlier = f"product IN (SELECT id FROM products WHERE event_id IN {marks(len(event_ids))})"
    waiting = [
        each.to(State.SUPERSEDED, f"its channel is gone, and {product.id} has followed it")
        for channel in {channel for channel, _ in overtaken}
        for each in states.current(
            tx, f"state = 'queued' AND channel = ? AND {earlier}", channel, *event_ids
        )
        if (each.channel, each.address) in overtaken
    ]
    states.change(tx, waiting)
    if not (cut_off := [t for t in targets if not (t.address and t.address in reached)]):
        return
    names = (f"{t.contact or t.address} on {t.channel}".removeprefix(" on ") for t in cut_off)
    message = (
        f"{len(cut_off)} who were told of the alert cannot be given {product.subject} over the"
        f" same channel, which is no longer configured: {', '.join([*names][:_NAMES_IN_AN_ALARM])}"
    )
    raise_alarm(tx, Kind.UNDELIVERED, product.id, message)
