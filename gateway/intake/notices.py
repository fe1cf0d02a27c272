"""Queues the gateway's own messages. They are never read, routed or made public."""

from collections.abc import Sequence

from gateway.config.setup import Setup
from gateway.products.product import Product
from gateway.store import Transaction, outbox, products
from gateway.store.outbox import Audience, Target


def queue_notice(
    tx: Transaction, notice: Product, targets: Sequence[Target], source: str = "gateway"
) -> None:
    products.add(tx, notice, source, products.next_number(tx))
    outbox.queue(tx, notice, targets, notice.received, {})


def tell_operators(tx: Transaction, setup: Setup, notice: Product) -> None:
    """Queue a notice for the operators. One with attachments goes only by email."""
    settings, router = setup.config.operators, setup.router
    targets = {
        (channel, address): Target(channel, address, contact.name, Audience.PRIMARY, True)
        for name in settings.lists
        for contact in router.served(name, settings.channels).contacts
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
        queue_notice(tx, notice, chosen)
