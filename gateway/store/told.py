"""Who was told of each event's alerts."""

from collections.abc import Collection, Iterable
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


def of_events(
    tx: Transaction,
    event_ids: Collection[str],
    audiences: Collection[Audience],
    among: Iterable[str] | None = None,
) -> list[Told]:
    """All who were told of the events, or those of them who are `among` some addresses."""
    sql = f"SELECT {', '.join(Told._fields)} FROM told {_where(event_ids, audiences)}"
    values = (*event_ids, *map(str, audiences))
    if among is None:
        return [Told(*row) for row in tx.many_rows(sql, *values)]
    return [
        Told(*row)
        for some in chunks(among)
        for row in tx.rows(f"{sql} AND address IN {marks(len(some))}", *values, *some)
    ]


def exists(tx: Transaction, event_ids: Collection[str], audiences: Collection[Audience]) -> bool:
    sql = f"SELECT 1 FROM told {_where(event_ids, audiences)} LIMIT 1"
    return bool(tx.rows(sql, *event_ids, *map(str, audiences)))


def record(tx: Transaction, rows: Iterable[Told]) -> None:
    tx.execute_values(
        "INSERT INTO told VALUES {values}"
        " ON CONFLICT (event_id, audience, wmo_id, channel, address) DO UPDATE SET"
        " reader = excluded.reader, level = excluded.level, product = CASE"
        " WHEN told.level = excluded.level THEN told.product ELSE excluded.product END"
        " WHERE told.reader <> excluded.reader OR told.level <> excluded.level",
        rows,
    )


def _where(event_ids: Collection[str], audiences: Collection[Audience]) -> str:
    return f"WHERE event_id IN {marks(len(event_ids))} AND audience IN {marks(len(audiences))}"
