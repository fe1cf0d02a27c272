"""What the console shows. Each query is bounded, or counts over one range of an index."""

from collections.abc import Iterable
from typing import NamedTuple

from gateway.store.products import HOME_SUBJECT
from gateway.store.transaction import Transaction, chunks, marks


class Head(NamedTuple):
    """A product without its text."""

    id: str
    number: int
    wmo_id: str
    status: str
    level: str
    subject: str
    issued: float
    received: float
    outdated: int = 0
    retracted: int = 0


class Count(NamedTuple):
    channel: str
    audience: str
    state: str
    deliveries: int
    slowest: float | None
    """Seconds from receipt to hand-over."""


class HeldHead(NamedTuple):
    id: str
    kind: str
    reason: str
    source: str
    received: float


_RETRACTED = "(SELECT COUNT(*) FROM retractions WHERE retractions.product = products.id)"
_COLUMNS = ", ".join(HOME_SUBJECT if name == "subject" else name for name in Head._fields[:-1])
_HEADS = f"SELECT {_COLUMNS}, {_RETRACTED} FROM products"


def heads(tx: Transaction, product_ids: Iterable[str]) -> dict[str, Head]:
    return {
        row[0]: Head(*row)
        for some in chunks(set(product_ids))
        for row in tx.rows(f"{_HEADS} WHERE id IN {marks(len(some))}", *some)
    }


def latest_products(tx: Transaction, most: int) -> list[Head]:
    """Newest first, without notices."""
    sql = f"{_HEADS} WHERE notice IS NULL ORDER BY number DESC LIMIT ?"
    return [Head(*row) for row in tx.rows(sql, most)]


def latest_of_event(tx: Transaction, event_id: str, most: int) -> list[str]:
    """The ids of an event's bulletins, from the last to be issued."""
    sql = "SELECT id FROM products WHERE event_id = ? AND notice IS NULL"
    return tx.column(f"{sql} ORDER BY issued DESC, number DESC LIMIT ?", event_id, most)


def counts(tx: Transaction, product_id: str) -> list[Count]:
    rows = tx.rows(
        "SELECT channel, audience, state, COUNT(*), MAX(handed_over - received) FROM deliveries"
        " WHERE product = ? GROUP BY channel, audience, state",
        product_id,
    )
    return [Count(*row) for row in rows]


def latencies(tx: Transaction, channel: str) -> list[float]:
    """In seconds, of a channel's latest deliveries to primary recipients."""
    return tx.column(
        "SELECT handed_over - received FROM deliveries WHERE audience = 'primary' AND channel = ?"
        " AND product IN"
        " (SELECT product FROM routings WHERE channel = ? ORDER BY number DESC LIMIT 10)"
        " AND handed_over IS NOT NULL ORDER BY handed_over DESC LIMIT 200",
        channel,
        channel,
    )


def queued_since(tx: Transaction, channel: str) -> float | None:
    sql = "SELECT received FROM deliveries WHERE state = 'queued' AND channel = ? ORDER BY id"
    since: float | None = tx.value(f"{sql} LIMIT 1", channel)
    return since


def held(tx: Transaction, most: int) -> list[HeldHead]:
    """Stale bulletins first, so that a flood of rubbish cannot hide one."""
    sql = f"SELECT {', '.join(HeldHead._fields)} FROM held ORDER BY kind DESC, received DESC"
    return [HeldHead(*row) for row in tx.rows(f"{sql} LIMIT ?", most)]


def held_count(tx: Transaction) -> int:
    return int(tx.value("SELECT COUNT(*) FROM held"))
