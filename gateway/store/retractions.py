"""The products that were retracted, and the deliveries that a retraction must follow or stop."""

import json
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from gateway.contract import State
from gateway.store import states
from gateway.store.outbox import Audience, Target
from gateway.store.states import Change
from gateway.store.transaction import Topic, Transaction, chunks, marks


class Retraction(NamedTuple):
    """Retraction says that one product was sent in error."""

    product: str
    retraction: str
    """The id of the product that tells of it. Twins share one."""
    who: str
    reason: str
    time: float


class Reached(NamedTuple):
    """Reached is a delivery of a retracted product that its recipient got, or may have got."""

    id: int
    product: str
    target: Target


def add(tx: Transaction, found: Collection[Retraction]) -> None:
    tx.execute_values("INSERT INTO retractions VALUES {values}", found)
    tx.announce(Topic.RETRACTED, found)


def since(tx: Transaction, time: float) -> list[Retraction]:
    sql = "SELECT * FROM retractions WHERE time >= ? ORDER BY time"
    return [Retraction(*row) for row in tx.rows(sql, time)]


def latest_time(tx: Transaction) -> float | None:
    time: float | None = tx.value("SELECT MAX(time) FROM retractions")
    return time


def of_products(tx: Transaction, product_ids: Iterable[str]) -> dict[str, Retraction]:
    """By id, for those that were retracted."""
    sql = "SELECT * FROM retractions WHERE product IN "
    rows = (row for some in chunks(product_ids) for row in tx.rows(sql + marks(len(some)), *some))
    return {row[0]: Retraction(*row) for row in rows}


def reached_primary(
    tx: Transaction, product_ids: Collection[str], under_way: Collection[int]
) -> list[Reached]:
    """`under_way` are deliveries that are being tried, which the store does not know yet.

    The message of a step is given with the reader of the contact for whom it was sent.
    """
    rows = tx.many_rows(
        "SELECT id, product, channel, address, contact, audience, COALESCE(("
        " SELECT MIN(escalations.reader) FROM escalation_messages AS m"
        " JOIN escalations ON escalations.id = escalation WHERE m.reader = deliveries.reader"
        " AND m.product = deliveries.product AND step > 0), reader) AS own_reader, attempts"
        f" FROM deliveries WHERE product IN {marks(len(product_ids))} AND audience = 'primary'"
        " ORDER BY id",
        *product_ids,
    )
    return [_reached(*row) for *row, attempts in rows if attempts or row[0] in under_way]


def reached_public(
    tx: Transaction, product_ids: Collection[str], after: int, most: int
) -> list[Reached]:
    """The next of those that have been tried, in the order of their ids."""
    # A later page goes on by id. By the index, each would sort all of a large product again.
    product = "product || ''" if after else "product"
    rows = tx.many_rows(
        "SELECT id, product, channel, address, contact, audience, reader FROM deliveries"
        f" WHERE {product} IN {marks(len(product_ids))} AND id > ? AND audience <> 'primary'"
        " AND attempts > 0 ORDER BY id LIMIT ?",
        *product_ids,
        after,
        most,
    )
    return [_reached(*row) for row in rows]


def reached_by_id(tx: Transaction, delivery_ids: Iterable[int]) -> list[Reached]:
    """Those of these deliveries that are to the public."""
    sql = (
        "SELECT id, product, channel, address, contact, audience, reader FROM deliveries"
        " WHERE audience <> 'primary' AND id IN "
    )
    rows = (row for some in chunks(delivery_ids) for row in tx.rows(sql + marks(len(some)), *some))
    return [_reached(*row) for row in rows]


def told_by_another(
    tx: Transaction, product_id: str, readers: Iterable[str], retracted: Collection[str]
) -> list[Reached]:
    """Who may have had a product as one of these readers, and was never sent a retracted one."""
    return [
        _reached(*row)
        for some in chunks(readers)
        for row in tx.many_rows(
            "SELECT id, product, channel, address, contact, audience, reader FROM deliveries AS d"
            f" WHERE product = ? AND reader IN {marks(len(some))} AND attempts > 0 AND NOT EXISTS ("
            f" SELECT 1 FROM deliveries WHERE product IN {marks(len(retracted))}"
            " AND channel = d.channel AND address = d.address AND attempts > 0)",
            *(product_id, *some, *retracted),
        )
    ]


def with_carriers(tx: Transaction, product_ids: Sequence[str]) -> list[str]:
    """The products, and each cancellation that passed on their ends and was not retracted."""
    rows = tx.rows(
        "SELECT id, also_ends FROM products WHERE also_ends IS NOT NULL AND event_id IN"
        f" (SELECT event_id FROM products WHERE id IN {marks(len(product_ids))})"
        " AND id NOT IN (SELECT product FROM retractions)",
        *product_ids,
    )
    carriers = (id_ for id_, ends in rows if any(e in product_ids for _, e in json.loads(ends)))
    return [*product_ids, *carriers]


def published_on(tx: Transaction, product_ids: Collection[str]) -> set[str]:
    """The channels that have published them or made their CAP, which needs no attempt."""
    where = f"WHERE product IN {marks(len(product_ids))}"
    sql = (
        f"SELECT channel FROM routings {where} AND published IS NOT NULL"
        f" UNION SELECT channel FROM cap_messages {where} AND public = 1"
    )
    return set(tx.column(sql, *product_ids, *product_ids))


def count_untried(tx: Transaction, product_ids: Collection[str]) -> int:
    where = f"product IN {marks(len(product_ids))} AND state || '' = 'queued' AND attempts = 0"
    return int(tx.value(f"SELECT COUNT(*) FROM deliveries WHERE {where}", *product_ids))


def stop_queued(tx: Transaction, retraction: Retraction, most: int) -> int:
    """Take back some of a product's deliveries that are still queued. Return how many."""
    where = "product = ? AND state || '' = 'queued' LIMIT ?"
    queued = states.current(tx, where, retraction.product, most)
    states.change(tx, [each.to(State.SUPERSEDED, stopped_by(retraction)) for each in queued])
    return len(queued)


def stopped_by(retraction: Retraction) -> str:
    """What the log says of a delivery that was taken back."""
    return f"retracted by {retraction.retraction}"


def displaced(tx: Transaction, product_id: str, detail: str) -> list[Change]:
    """The short messages that gave way to a product, which `detail` says, and were not resent."""
    return states.current(
        tx,
        "product IN (SELECT id FROM products WHERE id NOT IN (SELECT product FROM retractions)"
        " AND event_id = (SELECT event_id FROM products WHERE id = ?))"
        " AND state = 'superseded' AND detail = ? AND reader NOT LIKE ?"
        " AND id = (SELECT MAX(id) FROM deliveries AS same WHERE same.product = deliveries.product"
        " AND same.channel = deliveries.channel AND same.address = deliveries.address)",
        product_id,
        detail,
        "step %",
    )


def _reached(
    id_: int, product: str, channel: str, address: str, contact: str, audience: str, reader: str
) -> Reached:
    return Reached(
        id_, product, Target(channel, address, contact, Audience(audience), False, reader)
    )
