"""Which sources are watched, and the products that each did not bring in time."""

from collections.abc import Iterable
from typing import NamedTuple

from gateway.store.transaction import Transaction, chunks, marks


class Watch(NamedTuple):
    """Watch says since when a source has been expected to bring what the others do."""

    way: str
    patterns: str
    """The source's `products`."""
    since: float
    checked: float
    """All that came up to this time has been compared with what the source brought."""


class Due(NamedTuple):
    """Due is what must be known of a product to say whether a source should have brought it."""

    id: str
    wmo_id: str
    office: str
    issued: float
    subject: str
    event_id: str


_DUE = f"SELECT {', '.join(Due._fields)} FROM products"


def watches(tx: Transaction) -> dict[str, Watch]:
    return {row[0]: Watch(*row) for row in tx.rows("SELECT * FROM watches")}


def start_watch(tx: Transaction, way: str, patterns: str, now: float) -> None:
    """It does nothing if another node has already done it."""
    sql = "INSERT INTO watches VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING"
    tx.execute(sql, way, patterns, now, now)


def end_watch(tx: Transaction, way: str) -> None:
    tx.execute("DELETE FROM watches WHERE way = ?", way)


def mark_checked(tx: Transaction, way: str, until: float) -> None:
    tx.execute("UPDATE watches SET checked = ? WHERE way = ?", until, way)


def not_yet_missed(tx: Transaction, way: str, product_ids: Iterable[str]) -> list[Due]:
    """Those of some products that are not on record as missed by a source."""
    missed = "SELECT 1 FROM misses WHERE product = products.id AND way = ?"
    return [
        Due(*row)
        for some in chunks(product_ids)
        for row in tx.rows(
            f"{_DUE} WHERE id IN {marks(len(some))} AND NOT EXISTS ({missed})", *some, way
        )
    ]


def add(tx: Transaction, way: str, product_id: str) -> bool:
    """False if it is on record already."""
    sql = "INSERT INTO misses (product, way) VALUES (?, ?) ON CONFLICT DO NOTHING"
    return tx.execute(sql, product_id, way) > 0


def unsettled(tx: Transaction, way: str) -> list[Due]:
    """The products that a source's alarm is about, newest first."""
    missed = "SELECT product FROM misses WHERE way = ? AND settled = 0"
    return [
        Due(*row) for row in tx.rows(f"{_DUE} WHERE id IN ({missed}) ORDER BY number DESC", way)
    ]


def settle(tx: Transaction, way: str, product_ids: Iterable[str]) -> None:
    for some in chunks(product_ids):
        sql = f"UPDATE misses SET settled = 1 WHERE way = ? AND product IN {marks(len(some))}"
        tx.execute(sql, way, *some)


def has_settled(tx: Transaction, way: str, office: str) -> bool:
    """Whether a source has missed a product of an office, and the alarm about that is over."""
    sql = "SELECT 1 FROM misses JOIN products ON id = product WHERE way = ? AND settled = 1"
    return bool(tx.rows(f"{sql} AND office = ? LIMIT 1", way, office))


def of_products(tx: Transaction, product_ids: Iterable[str]) -> dict[str, list[str]]:
    """The ways in that did not bring each product in time, whether or not they have since."""
    found: dict[str, list[str]] = {}
    for some in chunks(product_ids):
        sql = f"SELECT product, way FROM misses WHERE product IN {marks(len(some))} ORDER BY way"
        for product_id, way in tx.rows(sql, *some):
            found.setdefault(product_id, []).append(way)
    return found
