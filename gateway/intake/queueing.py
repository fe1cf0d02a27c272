"""Puts a product's deliveries in the outbox with their wording, and remembers who was told."""

from collections.abc import Sequence

from gateway.alarms import Kind, sound_in
from gateway.routing.wording import Wording
from gateway.setup import Setup
from gateway.store import Transaction, outbox, summaries, told
from gateway.store.outbox import Target

_NAMES_IN_AN_ALARM = 10


def queue(tx: Transaction, wording: Wording, targets: Sequence[Target], setup: Setup) -> None:
    product = wording.product
    if cut_off := [target for target in targets if target.channel not in setup.channels]:
        _alarm_about(tx, wording, cut_off)
        targets = [target for target in targets if target.channel in setup.channels]
    by_reader = wording.summaries(targets)
    summaries.add(tx, product.id, by_reader)
    short = [target for target in targets if setup.channels[target.channel].is_short]
    had_twin = outbox.given(tx, wording.twins, short)
    reasons = ((target, wording.reason_to_pass_over(target, had_twin)) for target in short)
    passed_over = {target: reason for target, reason in reasons if reason}
    outbox.queue(tx, product, targets, product.received, by_reader, passed_over)
    told.record(tx, wording.told(targets))


def _alarm_about(tx: Transaction, wording: Wording, cut_off: Sequence[Target]) -> None:
    """They were told of the alert over a channel that has since been removed or renamed."""
    product = wording.product
    names = (f"{t.contact or t.address} on {t.channel}".removeprefix(" on ") for t in cut_off)
    message = (
        f"{len(cut_off)} who were told of the alert cannot be given {product.subject} over the"
        f" same channel, which is no longer configured: {', '.join([*names][:_NAMES_IN_AN_ALARM])}"
    )
    sound_in(tx, Kind.UNDELIVERED, product.id, message)
