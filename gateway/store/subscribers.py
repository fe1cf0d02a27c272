"""Members of the public who asked for alerts by email."""

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gateway.store.database import Transaction, chunks, marks

REFUSALS_TO_SUSPEND = 3


class Subscriber(NamedTuple):
    address: str
    areas: tuple[str, ...]
    levels: tuple[str, ...]
    language: str
    suspended: bool = False


class Attempt(NamedTuple):
    address: str
    event_id: str
    refused: bool


def save(tx: Transaction, subscriber: Subscriber) -> None:
    """This also lifts a suspension: only the mailbox's owner has the link."""
    remove(tx, subscriber.address)
    tx.insert(
        "subscribers",
        address=subscriber.address,
        areas=" ".join(subscriber.areas),
        levels=" ".join(subscriber.levels),
        language=subscriber.language,
        confirmed=time.time(),
    )


def get(tx: Transaction, address: str) -> Subscriber | None:
    sql = "SELECT areas, levels, language, refusals FROM subscribers WHERE address = ?"
    for areas, levels, language, refusals in tx.rows(sql, address):
        suspended = refusals >= REFUSALS_TO_SUSPEND
        return Subscriber(address, tuple(areas.split()), tuple(levels.split()), language, suspended)
    return None


def remove(tx: Transaction, address: str) -> bool:
    return tx.execute("DELETE FROM subscribers WHERE address = ?", address) > 0


def active(tx: Transaction, among: Iterable[str] | None = None) -> list[tuple[str, str, str, str]]:
    """Address, areas, levels and language; the middle two as words."""
    sql = "SELECT address, areas, levels, language FROM subscribers WHERE refusals < ?"
    if among is None:
        return tx.many_rows(sql, REFUSALS_TO_SUSPEND)
    return [
        row
        for some in chunks(among)
        for row in tx.rows(f"{sql} AND address IN {marks(len(some))}", REFUSALS_TO_SUSPEND, *some)
    ]


def counts(tx: Transaction) -> tuple[int, int]:
    """How many are active, and how many suspended."""
    sql = "SELECT COUNT(*), COUNT(CASE WHEN refusals >= ? THEN 1 END) FROM subscribers"
    ((everyone, suspended),) = tx.rows(sql, REFUSALS_TO_SUSPEND)
    return everyone - suspended, suspended


def note_attempts(tx: Transaction, attempts: Sequence[Attempt]) -> None:
    """One event counts as one refusal, so that a relay's bad hour cannot empty the list."""
    for address, event_id, _ in (attempt for attempt in attempts if attempt.refused):
        tx.execute(
            "UPDATE subscribers SET refusals = refusals + 1, refused_event = ?"
            " WHERE address = ? AND refused_event <> ?",
            event_id,
            address,
            event_id,
        )
    for taken in chunks(attempt.address for attempt in attempts if not attempt.refused):
        sql = "UPDATE subscribers SET refusals = 0 WHERE refusals > 0 AND address IN "
        tx.execute(sql + marks(len(taken)), *taken)
