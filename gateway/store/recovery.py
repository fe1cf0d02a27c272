"""Looks for damage in a store, and makes one from a backup safe to start on."""

import math

from gateway.contract import State
from gateway.store import escalations, states
from gateway.store.transaction import Transaction

_QUEUED = "state = 'queued' AND received <= ?"
# SQLite cannot tell that the last page of a long value was zeroed. These never end in a zero.
_LONG_TEXTS = {
    "cap_messages": "xml",
    "commtests": "report",
    "exercises": "report",
    "fanouts": "concerns",
    "summaries": "summary",
}
_RESTORED = "the store was restored from a backup"


def file_damage(tx: Transaction) -> list[str]:
    """SQLite only. It reads every page and index."""
    if found := [line for line in tx.column("PRAGMA integrity_check(3)") if line != "ok"]:
        return found
    for table in _LONG_TEXTS.keys() & tx.tables():
        last_byte = f"substr(CAST({_LONG_TEXTS[table]} AS BLOB), -1)"
        if tx.rows(f"SELECT 1 FROM {table} WHERE {last_byte} = x'00' LIMIT 1"):
            found.append(f"a row of {table} ends in zeros")
    return found


def read_every_table(tx: Transaction) -> None:
    """PostgreSQL only. It raises `StoreDamaged` at a page that the server finds invalid."""
    for table in tx.column(
        "SELECT quote_ident(tablename) FROM pg_tables"
        " WHERE schemaname = current_schema() AND tableowner = current_user"
    ):
        tx.value(f"SELECT COUNT({table}.*) FROM {table}")


def contradictions(tx: Transaction) -> list[str]:
    """What the daemon relies on, and would stumble over."""
    found = []
    for table in ("deliveries", "fanouts", "routings", "cap_messages", "misses", "escalations"):
        product = f"SELECT 1 FROM products WHERE products.id = {table}.product"
        if orphans := tx.value(f"SELECT COUNT(*) FROM {table} WHERE NOT EXISTS ({product})"):
            found.append(f"{orphans:,} rows of {table} have no product")
    if orphans := tx.value(
        "SELECT COUNT(*) FROM sightings"
        " WHERE NOT EXISTS (SELECT 1 FROM products WHERE id = product)"
        " AND NOT EXISTS (SELECT 1 FROM held WHERE id = product)"
    ):
        found.append(f"{orphans:,} rows of sightings have no product and nothing held")
    for table, column in (("products", "number"), ("deliveries", "id")):
        counter = tx.value("SELECT value FROM counters WHERE name = ?", table) or 0
        if counter < (tx.value(f"SELECT MAX({column}) FROM {table}") or 0):
            found.append(f"the counter of {table} is behind its table")
    return found


def abandon_unsent(tx: Transaction, now: float, accepted_before: float = math.inf) -> int:
    """Give up all that was still to go out, and return how many deliveries that is.

    It may have gone out since, and been cancelled since.
    """
    old = "SELECT 1 FROM products WHERE id = product AND received <= ?"
    tx.execute(f"DELETE FROM fanouts WHERE EXISTS ({old})", accepted_before)
    # Or the next product would have this CAP made and published ahead of its own.
    tx.execute(
        "UPDATE routings SET composed = 1, problems = ?"
        " WHERE composed = 0"
        f" AND (product, channel) IN (SELECT product, channel FROM deliveries WHERE {_QUEUED})",
        _RESTORED,
        accepted_before,
    )
    tx.execute(
        "UPDATE exercises SET state = 'suspended', halted = ?, reason = ?"
        " WHERE state = 'running' AND started <= ?",
        now,
        _RESTORED,
        accepted_before,
    )
    escalations.abandon(tx, now, _RESTORED, accepted_before)
    detail = f"{_RESTORED}; this was queued then, and may have been sent since"
    queued = states.current(tx, _QUEUED, accepted_before)
    states.change(tx, [each.to(State.EXPIRED, detail) for each in queued])
    return len(queued)
