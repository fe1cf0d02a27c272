"""What must be known before a delivery is made again."""

from collections.abc import Collection, Sequence

from gateway.store.outbox import Audience, Target
from gateway.store.overview import Head
from gateway.store.states import Change
from gateway.store.subscribers import REFUSALS_TO_SUSPEND
from gateway.store.transaction import Transaction, marks


def lost(tx: Transaction, product_id: str, channel: str | None) -> list[Target]:
    """The failed and expired deliveries that have not been resent already."""
    rows = tx.rows(
        "SELECT channel, address, contact, audience, attachments, reader FROM deliveries AS lost"
        " WHERE product = ? AND channel = COALESCE(?, channel) AND state IN ('failed', 'expired')"
        " AND id = (SELECT MAX(id) FROM deliveries"
        " WHERE product = lost.product AND channel = lost.channel AND address = lost.address)"
        " ORDER BY id",
        product_id,
        channel,
    )
    return [
        Target(channel, address, contact, Audience(audience), bool(files), reader)
        for channel, address, contact, audience, files, reader in rows
    ]


def queued(tx: Transaction, product_id: str, channel: str, addresses: Sequence[str]) -> set[str]:
    rows = tx.rows(
        "SELECT address, state FROM deliveries WHERE product = ? AND channel = ?"
        f" AND address IN {marks(len(addresses))}",
        product_id,
        channel,
        *addresses,
    )
    return {address for address, state in rows if state == "queued"}


def given_later(
    tx: Transaction, product: Head, channels: Collection[str], addresses: Sequence[str]
) -> dict[str, str]:
    """By address, the last later product of the same WMO id, office and status, arrived or not.

    If a cancellation failed as well, it is the cancellation that should be resent.
    """
    rows = tx.rows(
        "SELECT address, product FROM deliveries WHERE product IN (SELECT id FROM products"
        " WHERE (wmo_id, office) = (SELECT wmo_id, office FROM products WHERE id = ?)"
        " AND status = ? AND number > ? AND outdated = 0"
        " AND (level <> 'none' OR announcement IS NOT NULL)"
        " AND id NOT IN (SELECT product FROM retractions))"
        f" AND channel IN {marks(len(channels))} AND address IN {marks(len(addresses))}"
        " ORDER BY id",
        product.id,
        product.status,
        product.number,
        *channels,
        *addresses,
    )
    return dict(rows)


def has_had_later(tx: Transaction, product: Head, delivery: Change) -> bool:
    """Whether its address has been given any later product of that status on its channel."""
    sql = (
        "SELECT 1 FROM deliveries WHERE channel = ? AND address = ? AND state <> 'superseded'"
        " AND product IN"
        " (SELECT id FROM products WHERE number > ? AND status = ? AND notice IS NULL)"
    )
    return bool(tx.rows(sql, delivery.channel, delivery.address, product.number, product.status))


def subscribed(tx: Transaction, addresses: Sequence[str]) -> set[str]:
    sql = "SELECT address FROM subscribers WHERE refusals < ? AND address IN "
    return set(tx.column(sql + marks(len(addresses)), REFUSALS_TO_SUSPEND, *addresses))


def note(tx: Transaction, product_id: str, now: float) -> None:
    tx.execute("UPDATE products SET resent = ? WHERE id = ?", now, product_id)
