"""When each way in first brought each product."""

from collections.abc import Iterable
from typing import NamedTuple

from gateway.store.transaction import Transaction, chunks, marks

_SOURCE = "source "
_LOCAL_WAYS = ("spool", "api")
SOURCE_PATTERNS = tuple(f"{start}%" for start in (_SOURCE, *_LOCAL_WAYS))
"""For LIKE. They match the `source` of each product that came by a way in."""


class Sighting(NamedTuple):
    """Sighting is the first copy of one product that one way in brought."""

    way: str
    """`spool`, `api`, or `source NAME`."""
    source: str
    """The way, with the name of the file or the address of the sender if it has one."""
    received: float
    proved: bool = True
    """There was no doubt about its sender."""
    released: bool = False
    """It was held, and is the copy that an operator sent out."""

    @property
    def is_by_a_source(self) -> bool:
        return self.way.startswith(_SOURCE)


def way_of_source(name: str) -> str:
    """The way in that a table under `[sources]` is."""
    return _SOURCE + name


def make(source: str, received: float, *, proved: bool = True) -> Sighting | None:
    """None if the source is no way in: the gateway makes its own tests, exercises and notices."""
    if source.startswith(_SOURCE):
        return Sighting(source, source, received, proved)
    way = source.partition(" ")[0]
    return Sighting(way, source, received, proved) if way in _LOCAL_WAYS else None


def add(tx: Transaction, product_id: str, seen: Sighting) -> None:
    """A way's first copy stands. All that can change is that it is released."""
    tx.execute(
        "INSERT INTO sightings VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (product, way, proved)"
        " DO UPDATE SET released = 1 WHERE excluded.released = 1",
        *(product_id, seen.way, seen.source, seen.received, int(seen.proved), int(seen.released)),
    )


def forget_held(tx: Transaction, item_id: str) -> None:
    """Forget the copies of a bulletin that was held and never became a product."""
    sql = "DELETE FROM sightings WHERE product = ? AND NOT EXISTS"
    tx.execute(f"{sql} (SELECT 1 FROM products WHERE id = ?)", item_id, item_id)


def of_products(tx: Transaction, product_ids: Iterable[str]) -> dict[str, list[Sighting]]:
    """Each product's sightings, from the earliest. One that the gateway made is left out."""
    found: dict[str, list[Sighting]] = {}
    for some in chunks(set(product_ids)):
        among = f"IN {marks(len(some))}"
        sql = f"SELECT product, {', '.join(Sighting._fields)} FROM sightings WHERE product {among}"
        rows = tx.rows(sql, *some)
        for id_, way, source, received, proved, released in rows:
            seen = Sighting(way, source, received, bool(proved), bool(released))
            found.setdefault(id_, []).append(seen)
        sql = f"SELECT id, source, received FROM products WHERE id {among}"
        for id_, source, received in tx.rows(sql, *some):
            if (accepted := make(source, received)) is None:
                found.pop(id_, None)  # What comes back of it is only an echo.
            elif not any(seen.released for seen in found.get(id_, ())):
                # The row of a product that was released has the time of the release instead.
                found.setdefault(id_, []).append(accepted)
    return {id_: _first_of_each_way(copies) for id_, copies in found.items()}


def of_product(tx: Transaction, product_id: str) -> list[Sighting]:
    return of_products(tx, [product_id]).get(product_id, [])


def _first_of_each_way(copies: list[Sighting]) -> list[Sighting]:
    firsts: dict[tuple[str, bool], Sighting] = {}
    for seen in sorted(copies, key=lambda seen: seen.received):
        firsts.setdefault((seen.way, seen.proved), seen)
    return list(firsts.values())


def products_between(tx: Transaction, after: float, until: float) -> dict[str, float]:
    """What some way in brought in a span of time, with the last time in it that one did."""
    rows = tx.rows(
        "SELECT id, received FROM products WHERE received > ? AND received <= ?"
        " UNION ALL SELECT product, received FROM sightings WHERE received > ? AND received <= ?"
        " ORDER BY 2",
        *(after, until, after, until),
    )
    return dict(rows)


def latest_by_way(tx: Transaction, way: str, office: str | None, most: int) -> list[str]:
    """The last products of which a source brought any copy, from one office or from all."""
    return tx.column(
        "SELECT id FROM products WHERE office = COALESCE(?, office)"
        " AND (source = ? OR id IN (SELECT product FROM sightings WHERE way = ?))"
        " ORDER BY number DESC LIMIT ?",
        *(office, way, way, most),
    )


def latest_products(tx: Transaction, most: int) -> list[str]:
    """The last products that came by any way in, oldest first."""
    by_a_way = " OR ".join(["source LIKE ?"] * len(SOURCE_PATTERNS))
    sql = f"SELECT id FROM products WHERE {by_a_way} ORDER BY number DESC LIMIT ?"
    return tx.column(sql, *SOURCE_PATTERNS, most)[::-1]
