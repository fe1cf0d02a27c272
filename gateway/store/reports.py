"""What a report reads of products and their deliveries."""

from collections.abc import Iterable
from dataclasses import fields
from typing import NamedTuple

from gateway.store.log import Entry
from gateway.store.products import HOME_SUBJECT
from gateway.store.transaction import Transaction, chunks, marks


class ProductRow(NamedTuple):
    number: int
    id: str
    subject: str
    status: str
    level: str
    issued: float
    received: float
    event_id: str
    exercise: str | None
    text: bytes
    announcement: str | None


class PublicCount(NamedTuple):
    channel: str
    state: str
    deliveries: int
    slowest: float | None


def products(tx: Transaction, ids: Iterable[str]) -> list[ProductRow]:
    """Those still in the store, in the order of acceptance."""
    columns = (HOME_SUBJECT if name == "subject" else name for name in ProductRow._fields)
    sql = f"SELECT {','.join(columns)} FROM products WHERE id IN "
    rows = (row for some in chunks(set(ids)) for row in tx.rows(sql + marks(len(some)), *some))
    return sorted(map(ProductRow._make, rows))


def event_products(tx: Transaction, event_id: str) -> list[str]:
    sql = "SELECT id FROM products WHERE event_id = ? AND notice IS NULL ORDER BY number"
    return tx.column(sql, event_id)


def exercise_of(tx: Transaction, product_id: str) -> int | None:
    found: int | None = tx.value(
        "SELECT exercise FROM exercise_steps WHERE product = ?", product_id
    )
    return found


def primary_deliveries(tx: Transaction, product_id: str) -> list[Entry]:
    rows = tx.rows(
        f"SELECT {','.join(field.name for field in fields(Entry))} FROM deliveries"
        " WHERE product = ? AND audience = 'primary' ORDER BY id",
        product_id,
    )
    return [Entry(*row) for row in rows]


def primary_states(tx: Transaction, product_id: str) -> dict[str, set[str]]:
    """The states of a product's deliveries, for each primary recipient."""
    sql = "SELECT contact, state FROM deliveries WHERE product = ? AND audience = 'primary'"
    states: dict[str, set[str]] = {}
    for contact, state in tx.rows(sql, product_id):
        states.setdefault(contact, set()).add(state)
    return states


def public_counts(tx: Transaction, product_id: str) -> list[PublicCount]:
    """Counted by the store, since there may be very many, and no address is to be shown."""
    rows = tx.rows(
        "SELECT channel, state, COUNT(*), MAX(handed_over - received) FROM deliveries"
        " WHERE product = ? AND audience <> 'primary' GROUP BY channel, state",
        product_id,
    )
    return [PublicCount(*row) for row in rows]


def reminded(tx: Transaction, test_id: str) -> float | None:
    """When a test's reminder went out, if anyone needed one."""
    sql = "SELECT MIN(received) FROM products WHERE event_id = ? AND notice IS NOT NULL"
    time: float | None = tx.value(sql, test_id)
    return time


def earliest_record(tx: Transaction) -> float | None:
    earliest: float | None = tx.value(
        "SELECT MIN(since) FROM (SELECT MIN(received) AS since FROM products"
        " UNION ALL SELECT MIN(started) FROM commtests"
        " UNION ALL SELECT MIN(due) FROM postponements) AS records"
    )
    return earliest
