"""What routing decided for each product, and what it must remember for the next."""

import time
from collections.abc import Collection, Iterable
from typing import NamedTuple

from gateway.products.product import Product
from gateway.store.schema import count
from gateway.store.transaction import Topic, Transaction, chunks, marks


class Fanout(NamedTuple):
    product: str
    number: int
    lane: str
    area_levels: str


class Listing(NamedTuple):
    """What can be said of a public product without reading its text."""

    sequence: int
    id: str
    wmo_id: str
    office: str
    issued: float
    status: str
    level: str
    subject: str
    outdated: int
    announcement: str | None = None
    retraction: str | None = None
    """The id of the product that retracts it."""


_PUBLIC = "FROM routings JOIN products ON id = product WHERE sequence IS NOT NULL"
_RETRACTION = "(SELECT retraction FROM retractions WHERE retractions.product = id)"
_LISTINGS = f"SELECT {', '.join(Listing._fields[:-1])}, {_RETRACTION} {_PUBLIC}"
_ON_CHANNEL = "SELECT product, number FROM routings WHERE channel = ? AND published IS NOT NULL"


def add(tx: Transaction, product_id: str, number: int, channels: Collection[str]) -> None:
    tx.execute_values(
        "INSERT INTO routings (product, channel, number) VALUES {values} ON CONFLICT DO NOTHING",
        [(product_id, channel, number) for channel in channels],
    )


def add_fanout(tx: Transaction, fanout: Fanout, product: Product) -> None:
    tx.execute("INSERT INTO fanouts VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING", *fanout)
    tx.announce(Topic.FANOUTS, product)


def fanouts(tx: Transaction) -> list[Fanout]:
    return [Fanout(*row) for row in tx.rows("SELECT * FROM fanouts ORDER BY number")]


def has_fanout(tx: Transaction, product_id: str) -> bool:
    return bool(tx.rows("SELECT 1 FROM fanouts WHERE product = ?", product_id))


def finish_fanout(tx: Transaction, product_id: str) -> None:
    tx.execute("DELETE FROM fanouts WHERE product = ?", product_id)


def publish(tx: Transaction, product_id: str, channel: str) -> int:
    """Make a product public, and return the sequence number of the last that is.

    Writers take turns, so no reader sees a sequence number before all the lower ones.
    """
    if awaits_publishing(tx, product_id, [channel]):
        tx.execute(
            "UPDATE routings SET published = ?, sequence = ? WHERE product = ? AND channel = ?",
            time.time(),
            None if is_public(tx, product_id) else count(tx, "published"),
            product_id,
            channel,
        )
        tx.announce(Topic.PUBLISHED)
    return last_sequence(tx)


def is_routed(tx: Transaction, product_id: str, channels: Collection[str]) -> bool:
    sql = f"SELECT 1 FROM routings WHERE product = ? AND channel IN {marks(len(channels))}"
    return bool(tx.rows(sql, product_id, *channels))


def is_public(tx: Transaction, product_id: str) -> bool:
    sql = "SELECT 1 FROM routings WHERE product = ? AND published IS NOT NULL"
    return bool(tx.rows(sql, product_id))


def awaits_publishing(tx: Transaction, product_id: str, channels: Collection[str]) -> bool:
    sql = "SELECT 1 FROM routings WHERE product = ? AND published IS NULL AND channel IN "
    return bool(tx.rows(sql + marks(len(channels)), product_id, *channels))


def latest_published(tx: Transaction, channel: str, most: int) -> dict[str, int]:
    """A channel's latest public products, each with its place in the order of acceptance."""
    sql = f"{_ON_CHANNEL} ORDER BY number DESC LIMIT ?"
    return dict(tx.rows(sql, channel, most))


def published_among(tx: Transaction, channel: str, product_ids: Iterable[str]) -> dict[str, int]:
    """Those of the products that a channel has published, as `latest_published` gives them."""
    return dict(
        row
        for some in chunks(product_ids)
        for row in tx.rows(f"{_ON_CHANNEL} AND product IN {marks(len(some))}", channel, *some)
    )


def public(tx: Transaction, first: int, last: int, since: float) -> list[tuple[int, str]]:
    """The sequence number and id of each public product in a range that was received since a time.

    This is the view from which the site and the feeds work out their alerts.
    """
    if not first:  # Start from the index of times, or a year of products would be scanned.
        first = tx.value(
            "SELECT MIN(sequence + 0) FROM products CROSS JOIN routings"
            " WHERE product = id AND received >= ?",
            since,
        )
    return tx.rows(
        f"SELECT sequence, id {_PUBLIC} AND sequence BETWEEN ? AND ? AND received + 0 >= ?"
        " ORDER BY sequence",
        first,
        last,
        since,
    )


def sequences(tx: Transaction, product_ids: Iterable[str]) -> list[tuple[int, str]]:
    """The sequence number and id of each of these products that is public."""
    sql = "SELECT sequence, product FROM routings WHERE sequence + 0 IS NOT NULL AND product IN "
    return [row for some in chunks(product_ids) for row in tx.rows(sql + marks(len(some)), *some)]


def last_sequence(tx: Transaction) -> int:
    return int(tx.value("SELECT value FROM counters WHERE name = 'published'") or 0)


def listed_after(tx: Transaction, sequence: int, most: int) -> list[Listing]:
    """In the order of publishing."""
    sql = f"{_LISTINGS} AND sequence > ? ORDER BY sequence LIMIT ?"
    return [Listing(*row) for row in tx.many_rows(sql, sequence, most)]


def latest_actual(tx: Transaction, most: int) -> list[Listing]:
    sql = f"{_LISTINGS} AND status = 'actual' ORDER BY sequence DESC LIMIT ?"
    return [Listing(*row) for row in tx.rows(sql, most)]


def of_same_event(tx: Transaction, product_id: str, most: int) -> list[Listing]:
    """A public product and the latest of its event, newest first. Empty for a private one."""
    own = tx.rows(f"{_LISTINGS} AND product = ?", product_id)
    rows = own and tx.rows(
        f"{_LISTINGS} AND event_id = (SELECT event_id FROM products WHERE id = ?)"
        " ORDER BY products.number DESC LIMIT ?",
        product_id,
        most,
    )
    return [Listing(*row) for row in dict.fromkeys(rows + own)]
