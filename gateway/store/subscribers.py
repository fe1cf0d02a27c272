"""Members of the public who asked for alerts by email."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gateway.store.transaction import Transaction, chunks, marks

REFUSALS_TO_SUSPEND = 3
CONFIRM_WITHIN_SECONDS = 2 * 86400

Wishes = tuple[str, str, str, str]
"""A subscriber's address, areas, levels and language. The middle two are lists of words."""
_AN_EARLIER_EVENT_CAME = "SUBSTR(refused_event, 1, 1) = ? AND refused_event <> ?"
_ACTIVE = (
    "SELECT address, areas, levels, language FROM subscribers"
    f" WHERE refusals < {REFUSALS_TO_SUSPEND}"
)


class Subscriber(NamedTuple):
    address: str
    areas: tuple[str, ...]
    levels: tuple[str, ...]
    language: str
    suspended: bool = False


class MailResult(NamedTuple):
    address: str
    event_id: str
    refused: bool


def save(tx: Transaction, subscriber: Subscriber) -> None:
    """This also lifts a suspension: only the mailbox's owner has the link."""
    _remove(tx, subscriber.address)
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


def confirm(tx: Transaction, subscriber: Subscriber, asked: float) -> bool:
    """Subscribe by the link that was made at `asked`. Return False if that link is spent."""
    if is_spent(tx, subscriber.address, asked):
        return False
    _spend_links(tx, subscriber.address, asked)
    save(tx, subscriber)
    return True


def change(tx: Transaction, subscriber: Subscriber) -> bool:
    """Save new choices. Return False for someone who has left, who must sign up again."""
    if subscribed := get(tx, subscriber.address) is not None:
        save(tx, subscriber)
    return subscribed


def leave(tx: Transaction, address: str) -> None:
    """End a subscription, so that no link that has been mailed so far can start it again."""
    if _remove(tx, address):
        _spend_links(tx, address, time.time())


def is_spent(tx: Transaction, address: str, asked: float) -> bool:
    """Whether the confirmation link that was made at `asked` can no longer be used."""
    sql = "SELECT 1 FROM spent_links WHERE address_hash = ? AND made_until >= ?"
    return bool(tx.rows(sql, _hash(address), float(asked)))


def _spend_links(tx: Transaction, address: str, made_until: float) -> None:
    tx.execute("DELETE FROM spent_links WHERE made_until < ?", time.time() - CONFIRM_WITHIN_SECONDS)
    tx.execute(
        "INSERT INTO spent_links VALUES (?, ?) ON CONFLICT (address_hash) DO UPDATE"
        " SET made_until = excluded.made_until WHERE spent_links.made_until < excluded.made_until",
        _hash(address),
        float(made_until),
    )


def _hash(address: str) -> str:
    return hashlib.sha256(address.encode()).hexdigest()


def _remove(tx: Transaction, address: str) -> bool:
    return tx.execute("DELETE FROM subscribers WHERE address = ?", address) > 0


def active(tx: Transaction, addresses: Iterable[str]) -> list[Wishes]:
    """Those of these addresses that are subscribed and not suspended."""
    return [
        row
        for some in chunks(addresses)
        for row in tx.many_rows(f"{_ACTIVE} AND address IN {marks(len(some))}", *some)
    ]


def active_after(tx: Transaction, address: str, most: int) -> list[Wishes]:
    """The next page of those who are not suspended, in the order of their addresses."""
    return tx.many_rows(f"{_ACTIVE} AND address > ? ORDER BY address LIMIT ?", address, most)


def counts(tx: Transaction) -> tuple[int, int]:
    """How many are active, and how many suspended."""
    sql = "SELECT COUNT(*), COUNT(CASE WHEN refusals >= ? THEN 1 END) FROM subscribers"
    ((everyone, suspended),) = tx.rows(sql, REFUSALS_TO_SUSPEND)
    return everyone - suspended, suspended


def note_attempts(tx: Transaction, attempts: Sequence[MailResult]) -> None:
    """One event counts as one refusal, so that a relay's bad hour cannot empty the list.

    A mail that the relay took may yet bounce. So its event is noted with a question mark, and the
    count starts again only when another event comes and that one has not been refused.
    """
    for address, event_id, _ in (attempt for attempt in attempts if attempt.refused):
        tx.execute(
            "UPDATE subscribers SET refused_event = ?, refusals = CASE"
            f" WHEN {_AN_EARLIER_EVENT_CAME} THEN 1 ELSE refusals + 1 END"
            " WHERE address = ? AND refused_event <> ?",
            *(event_id, "?", f"?{event_id}", address, event_id),
        )
    taken = defaultdict(list)
    for address, event_id, _ in (attempt for attempt in attempts if not attempt.refused):
        taken[event_id].append(address)
    for event_id, addresses in taken.items():
        for some in chunks(addresses):
            tx.execute(
                "UPDATE subscribers SET refused_event = ?, refusals = CASE"
                f" WHEN {_AN_EARLIER_EVENT_CAME} THEN 0 ELSE refusals END"
                f" WHERE refusals > 0 AND refused_event <> ? AND address IN {marks(len(some))}",
                *(f"?{event_id}", "?", f"?{event_id}", event_id, *some),
            )
