"""Accepted products and their attachments."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from gateway.bulletin import Status
from gateway.products.product import Attachment, Product
from gateway.store.schema import count
from gateway.store.transaction import StoreDamaged, Transaction

HOME_SUBJECT = "COALESCE(home_subject, subject)"
"""The column by which a product is named to the office itself."""


class StoredProduct(NamedTuple):
    id: str
    text: bytes
    issued: float
    status: str
    level: str
    received: float
    event_id: str
    exercise: str | None
    notice: str | None
    outdated: int
    announcement: str | None
    also_ends: str | None
    attachments: tuple[Attachment, ...]


def exists(tx: Transaction, product_id: str) -> bool:
    return bool(tx.rows("SELECT 1 FROM products WHERE id = ?", product_id))


def home_subject(tx: Transaction, product_id: str) -> str:
    """The subject that led with the home coast when the product came."""
    return str(tx.value(f"SELECT {HOME_SUBJECT} FROM products WHERE id = ?", product_id))


def next_number(tx: Transaction) -> int:
    """The next product's place in the order of acceptance."""
    return count(tx, "products")


def add(
    tx: Transaction, product: Product, source: str, number: int, home_subject: str = ""
) -> None:
    bulletin = product.bulletin
    tx.insert(
        "products",
        id=product.id,
        number=number,
        text=bulletin.text.encode(),
        wmo_id=bulletin.wmo_id,
        office=bulletin.office,
        issued=bulletin.issued.timestamp(),
        status=bulletin.status.value,
        level=bulletin.level.value,
        subject=product.subject,
        home_subject=home_subject if home_subject not in ("", product.subject) else None,
        event_id=product.event_id,
        origin_time=_origin_time(product),
        exercise=product.exercise,
        notice=product.notice,
        outdated=int(product.outdated),
        announcement=product.announcement and product.announcement.to_json(),
        also_ends=json.dumps(product.also_ends) if product.also_ends else None,
        source=source,
        received=product.received,
    )
    attach(tx, product.id, product.attachments)


def get(tx: Transaction, product_id: str) -> StoredProduct | None:
    rows = tx.rows(
        "SELECT id, text, issued, status, level, received, event_id, exercise, notice, outdated,"
        " announcement, also_ends FROM products WHERE id = ?",
        product_id,
    )
    stored = StoredProduct._make((*rows[0], attachments(tx, product_id))) if rows else None
    # SQLite cannot tell that the last page of a long row was zeroed.
    if stored and stored.status not in tuple(Status):
        raise StoreDamaged(f"the row of product {product_id} is unreadable")
    return stored


def accepted(tx: Transaction, first: int, last: int, since: float) -> list[tuple[int, str]]:
    """The number and id of each bulletin in a range of numbers that was received since a time."""
    return tx.rows(
        "SELECT number, id FROM products WHERE number BETWEEN ? AND ? AND received + 0 >= ?"
        " AND notice IS NULL ORDER BY number",
        first or first_number_since(tx, since),
        last,
        since,
    )


def first_number_since(tx: Transaction, since: float) -> int | None:
    """It starts from the index of times, or a year of products would be scanned."""
    sql = "SELECT MIN(number + 0) FROM products WHERE received >= ?"
    first: int | None = tx.value(sql, since)
    return first


def after(tx: Transaction, number: int, status: Status) -> list[tuple[str, int, str]]:
    """Id, number and source of what was accepted after a number, without notices."""
    return tx.rows(
        "SELECT id, number, source FROM products WHERE number > ? AND status = ?"
        " AND notice IS NULL ORDER BY number",
        number,
        status.value,
    )


def under_heading(
    tx: Transaction, wmo_id: str, office: str, since: float
) -> list[tuple[str, float]]:
    """Id and issue time, newest first."""
    return tx.rows(
        "SELECT id, issued FROM products WHERE wmo_id = ? AND office = ? AND received >= ?"
        " ORDER BY number DESC",
        wmo_id,
        office,
        since,
    )


def attach(tx: Transaction, owner: str, files: Sequence[Attachment]) -> None:
    tx.execute_values(
        "INSERT INTO attachments VALUES {values}",
        [(owner, n, file.name, file.media_type, file.content) for n, file in enumerate(files)],
    )


def attachments(tx: Transaction, owner: str) -> tuple[Attachment, ...]:
    sql = "SELECT name, media_type, content FROM attachments WHERE product = ? ORDER BY position"
    return tuple(Attachment(*row) for row in tx.rows(sql, owner))


def _origin_time(product: Product) -> float | None:
    earthquake = product.bulletin.earthquake
    return earthquake.origin_time.timestamp() if earthquake and earthquake.origin_time else None
