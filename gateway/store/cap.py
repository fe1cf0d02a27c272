"""Each channel's series of CAP messages."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gateway.store import products, routings
from gateway.store.schema import count
from gateway.store.transaction import Transaction, marks


class StoredCap(NamedTuple):
    identifier: str
    product: str
    headline: str
    message: str
    xml: bytes


class Composed(NamedTuple):
    """One step of a series."""

    channel: str
    product: str
    exercise: str
    messages: Sequence[StoredCap]
    retired: Sequence[str]
    """The identifiers of the messages that no longer stand."""
    problems: Sequence[str]
    public: bool


_SELECT = "SELECT identifier, product, headline, message, xml FROM cap_messages WHERE"


def next_to_compose(tx: Transaction, channel: str, product_id: str) -> tuple[int, str] | None:
    """The number and id of a channel's oldest product without CAP, if this one has none."""
    rows = tx.rows(
        "SELECT number, product FROM routings WHERE channel = ? AND composed = 0"
        " AND number > COALESCE((SELECT number FROM routings WHERE channel = ? AND composed = 1"
        "  ORDER BY number DESC LIMIT 1), 0)"
        " AND number <= (SELECT number FROM routings WHERE product = ? AND channel = ?)"
        " ORDER BY number LIMIT 1",
        channel,
        channel,
        product_id,
        channel,
    )
    return rows[0] if rows else None


def routed(
    channel: str, tx: Transaction, first: int, last: int, since: float
) -> list[tuple[int, str]]:
    """The number and id of each of a channel's bulletins in a range of numbers, since a time."""
    return tx.rows(
        "SELECT routings.number, id FROM routings CROSS JOIN products"
        " WHERE id = product AND channel = ? AND routings.number BETWEEN ? AND ?"
        " AND received + 0 >= ? AND notice IS NULL ORDER BY routings.number",
        channel,
        first or products.first_number_since(tx, since),
        last,
        since,
    )


def last_composed(tx: Transaction, channel: str) -> str | None:
    """The id of the newest product of a channel that has its CAP."""
    sql = "SELECT product FROM routings WHERE channel = ? AND composed = 1"
    found: str | None = tx.value(f"{sql} ORDER BY number DESC LIMIT 1", channel)
    return found


def standing(tx: Transaction, channel: str, exercise: str) -> list[tuple[str, str, str]]:
    """Each standing message, with the id and the event of the product that caused it."""
    return tx.rows(
        "SELECT message, product, event_id FROM cap_messages JOIN products ON id = product"
        " WHERE standing = 1 AND channel = ? AND cap_messages.exercise = ?"
        " ORDER BY cap_messages.number",
        channel,
        exercise,
    )


def add(tx: Transaction, composed: Composed) -> bool:
    """False if another node has composed this product meanwhile."""
    channel, product_id, exercise, messages, retired, problems, public = composed
    if not tx.execute(
        "UPDATE routings SET composed = 1, problems = ?"
        " WHERE product = ? AND channel = ? AND composed = 0",
        "; ".join(problems),
        product_id,
        channel,
    ):
        return False
    for message in messages:
        series = {"channel": channel, "exercise": exercise, "number": count(tx, "cap")}
        tx.insert("cap_messages", **message._asdict(), **series, public=int(public), standing=1)
    for identifier in retired:
        tx.execute("UPDATE cap_messages SET standing = 0 WHERE identifier = ?", identifier)
    if public:
        routings.publish(tx, product_id, channel)
    return True


def of_product(tx: Transaction, channel: str, product_id: str) -> tuple[list[StoredCap], str]:
    """A product's messages, and what went wrong in making them."""
    where = "product = ? AND channel = ?"
    rows = tx.rows(f"{_SELECT} {where} ORDER BY number", product_id, channel)
    problems = tx.value(f"SELECT problems FROM routings WHERE {where}", product_id, channel)
    unrouted = f'the product is not routed to channel "{channel}"'
    return [StoredCap(*row) for row in rows], unrouted if problems is None else problems


def public_standing(tx: Transaction, channel: str) -> list[str]:
    """The identifiers of a public channel's standing messages, newest first."""
    sql = "SELECT identifier FROM cap_messages WHERE standing = 1 AND public = 1 AND channel = ?"
    return tx.column(f"{sql} ORDER BY number DESC", channel)


def get(tx: Transaction, identifier: str) -> StoredCap:
    return StoredCap(*tx.rows(f"{_SELECT} identifier = ?", identifier)[0])


def public_links(tx: Transaction, product_ids: Collection[str]) -> list[tuple[str, str, str]]:
    """Product, identifier and headline of these products' public messages."""
    return tx.rows(
        "SELECT product, identifier, headline FROM cap_messages"
        f" WHERE public = 1 AND product IN {marks(len(product_ids))} ORDER BY number",
        *product_ids,
    )


def public_xml(tx: Transaction, identifier: str) -> bytes | None:
    sql = "SELECT xml FROM cap_messages WHERE identifier = ? AND public = 1"
    xml: bytes | None = tx.value(sql, identifier)
    return xml
