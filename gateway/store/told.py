"""Who was told of each event's alerts."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from gateway.store.outbox import Audience, Target
from gateway.store.transaction import Transaction, chunks, marks

UNKNOWN_READER = "?"
"""The reader of those who were told before the store recorded readers."""


class Told(NamedTuple):
    """One address that was told of an event under one WMO id."""

    event_id: str
    audience: str
    wmo_id: str
    """The product's `series`, which has the office too where another centre may use the id."""
    channel: str
    address: str
    contact: str
    reader: str
    level: str
    """The level of the reader's own coast. It is empty if they are not under an alert."""
    product: str
    """The product that first gave them that level."""

    @property
    def target(self) -> Target:
        audience = Audience(self.audience)
        return Target(self.channel, self.address, self.contact, audience, reader=self.reader)


class Group(NamedTuple):
    """Group names all of one audience who were told of an event by one WMO id on one channel."""

    event_id: str
    audience: str
    wmo_id: str
    channel: str


_SELECT = f"SELECT {', '.join(Told._fields)} FROM told"
_IN_GROUP = "WHERE event_id = ? AND audience = ? AND wmo_id = ? AND channel = ?"


def of_events(
    tx: Transaction, event_ids: Collection[str], audiences: Collection[Audience]
) -> list[Told]:
    """All who were told of the events."""
    sql = f"{_SELECT} {_where(event_ids, audiences)}"
    return [Told(*row) for row in tx.many_rows(sql, *event_ids, *map(str, audiences))]


def groups(
    tx: Transaction, event_ids: Collection[str], audiences: Collection[Audience]
) -> list[Group]:
    found = [(event_id, str(audience)) for event_id in event_ids for audience in audiences]
    with_ids = [(*key, wmo_id) for key in found for wmo_id in _next_values(tx, key)]
    return [Group(*key, channel) for key in with_ids for channel in _next_values(tx, key)]


def _next_values(tx: Transaction, key: tuple[str, ...]) -> Iterator[str]:
    """The values in the column that follows a part of the key. DISTINCT would read every row."""
    *fixed, column = Group._fields[: len(key) + 1]
    known = " AND ".join(f"{name} = ?" for name in fixed)
    sql, value = f"SELECT MIN({column}) FROM told WHERE {known} AND {column} > ?", ""
    while value := tx.value(sql, *key, value):
        yield value


def among(tx: Transaction, group: Group, addresses: Iterable[str]) -> list[Told]:
    return [
        Told(*row)
        for some in chunks(addresses)
        for row in tx.many_rows(
            f"{_SELECT} {_IN_GROUP} AND address IN {marks(len(some))}", *group, *some
        )
    ]


def not_given(tx: Transaction, group: Group, product_id: str, after: str, most: int) -> list[str]:
    """The next addresses of a group that have no delivery of a product, in order."""
    rows = tx.many_rows(
        f"SELECT address FROM told {_IN_GROUP} AND address > ? AND NOT EXISTS ("
        " SELECT 1 FROM deliveries WHERE deliveries.product = ?"
        " AND deliveries.channel = told.channel AND deliveries.address = told.address"
        ") ORDER BY address LIMIT ?",
        *group,
        after,
        product_id,
        most,
    )
    return [address for (address,) in rows]


def record(tx: Transaction, rows: Iterable[Told]) -> None:
    tx.execute_values(
        "INSERT INTO told VALUES {values}"
        " ON CONFLICT (event_id, audience, wmo_id, channel, address) DO UPDATE SET"
        " reader = excluded.reader, level = excluded.level, product = CASE"
        " WHEN told.level = excluded.level THEN told.product ELSE excluded.product END"
        " WHERE told.reader <> excluded.reader OR told.level <> excluded.level",
        rows,
    )


def readers_of(tx: Transaction, product_id: str) -> list[str]:
    """The readers to whom a product gave their present level."""
    return tx.column("SELECT DISTINCT reader FROM told WHERE product = ?", product_id)


def correct(tx: Transaction, retracted: str, reader: str, level: str, source: str) -> None:
    sql = "UPDATE told SET level = ?, product = ? WHERE product = ? AND reader = ?"
    tx.execute(sql, level, source, retracted, reader)


def _where(event_ids: Collection[str], audiences: Collection[Audience]) -> str:
    return f"WHERE event_id IN {marks(len(event_ids))} AND audience IN {marks(len(audiences))}"
