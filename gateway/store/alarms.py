"""Alarms for the operator, and the record of what operators did."""

import time
from dataclasses import dataclass

from gateway.store.schema import count
from gateway.store.transaction import Topic, Transaction


@dataclass(frozen=True, slots=True)
class Alarm:
    kind: str
    subject: str
    message: str
    raised: float
    repeats: int = 0
    notified: float | None = None
    cleared: float | None = None


@dataclass(frozen=True, slots=True)
class Action:
    time: float
    who: str
    what: str


def add(tx: Transaction, kind: str, subject: str, message: str) -> None:
    """An alarm that is still open is counted again; a cleared one opens anew."""
    tx.execute(
        "DELETE FROM alarms WHERE kind = ? AND subject = ? AND cleared IS NOT NULL", kind, subject
    )
    tx.execute(
        "INSERT INTO alarms (kind, subject, message, raised) VALUES (?, ?, ?, ?)"
        " ON CONFLICT (kind, subject)"
        " DO UPDATE SET message = excluded.message, repeats = alarms.repeats + 1,"
        " notified = CASE WHEN alarms.message = excluded.message THEN alarms.notified END",
        kind,
        subject,
        message,
        time.time(),
    )
    tx.announce(Topic.ALARMS)


def reword(tx: Transaction, kind: str, subject: str, message: str) -> None:
    """Bring an open alarm's message up to date, without sending it to the operators again."""
    sql = "UPDATE alarms SET message = ? WHERE kind = ? AND subject = ? AND cleared IS NULL"
    if tx.execute(f"{sql} AND message <> ?", message, kind, subject, message):
        tx.announce(Topic.ALARMS)


def clear(tx: Transaction, kind: str | None = None, subject: str | None = None) -> int:
    """Returns how many were open."""
    cleared = tx.execute(
        "UPDATE alarms SET cleared = ? WHERE cleared IS NULL"
        " AND kind = COALESCE(?, kind) AND subject = COALESCE(?, subject)",
        time.time(),
        kind,
        subject,
    )
    if cleared:
        tx.announce(Topic.ALARMS)
    return cleared


def reopen(tx: Transaction, kind: str, subject: str) -> int:
    """Undo `clear`, without sending the alarm to the operators again. Returns how many it did."""
    sql = "UPDATE alarms SET cleared = NULL WHERE kind = ? AND subject = ? AND cleared IS NOT NULL"
    return tx.execute(sql, kind, subject)


def open_alarms(tx: Transaction, most: int = 500) -> list[Alarm]:
    sql = "SELECT * FROM alarms WHERE cleared IS NULL ORDER BY raised DESC LIMIT ?"
    return [Alarm(*row) for row in tx.rows(sql, most)]


def was_raised(tx: Transaction, kind: str, subject: str) -> bool:
    return bool(tx.rows("SELECT 1 FROM alarms WHERE kind = ? AND subject = ?", kind, subject))


def is_open(tx: Transaction, kind: str, subject: str) -> bool:
    sql = "SELECT 1 FROM alarms WHERE kind = ? AND subject = ? AND cleared IS NULL"
    return bool(tx.rows(sql, kind, subject))


def unnotified(tx: Transaction) -> list[Alarm]:
    return [alarm for alarm in open_alarms(tx) if alarm.notified is None]


def mark_notified(tx: Transaction, now: float) -> None:
    tx.execute("UPDATE alarms SET notified = ? WHERE notified IS NULL AND cleared IS NULL", now)


def note_action(tx: Transaction, who: str, what: str) -> None:
    tx.insert("actions", number=count(tx, "actions"), time=time.time(), who=who, what=what)


def actions(tx: Transaction, most: int = 200) -> list[Action]:
    sql = "SELECT time, who, what FROM actions ORDER BY number DESC LIMIT ?"
    return [Action(*row) for row in tx.rows(sql, most)]
