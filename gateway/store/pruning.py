"""The queries of retention. Each write is small, and leaves a store that makes sense."""

from gateway.store.transaction import Transaction

_ROWS_PER_COMMIT = 200
_PARTS = (
    "acknowledgements",
    "attachments",
    "cap_messages",
    "routings",
    "summaries",
    "sightings",
    "misses",
    "escalation_messages",
    "escalations",
    "waits",
    "approvals",
    "retractions",
)
_TOLD_KEY = "event_id, audience, wmo_id, channel, address"

_UNREPORTED_TESTS = "SELECT id FROM commtests WHERE closed IS NULL OR report IS NULL"
_PRUNABLE = f"""
    received < ?
    AND id NOT IN (SELECT product FROM fanouts)
    AND id NOT IN (SELECT product FROM waits WHERE state = 'waiting')
    AND id NOT IN (SELECT product FROM escalations WHERE closed IS NULL)
    AND NOT EXISTS (SELECT 1 FROM deliveries WHERE product = products.id AND state = 'queued')
    AND event_id NOT IN ({_UNREPORTED_TESTS})
    AND id NOT IN (SELECT product FROM commtest_products WHERE commtest IN ({_UNREPORTED_TESTS}))
    AND id NOT IN (SELECT product FROM exercise_steps WHERE product IS NOT NULL
        AND exercise IN (SELECT id FROM exercises WHERE report IS NULL))
"""


def oldest_product_time(tx: Transaction) -> float | None:
    oldest: float | None = tx.value("SELECT MIN(received) FROM products")
    return oldest


def old_products(tx: Transaction, before: float) -> list[str]:
    """The first few that neither a delivery nor a report still waits for."""
    sql = f"SELECT id FROM products WHERE {_PRUNABLE} ORDER BY received LIMIT ?"
    return tx.column(sql, before, _ROWS_PER_COMMIT)


def delete_batch(tx: Transaction, product_id: str, before: float) -> int:
    """Remove some of an old product's deliveries, or with the last of them the product itself.

    Returns how many rows went. The product goes last, so an interruption leaves no orphans.
    """
    removed = tx.execute(
        "DELETE FROM deliveries WHERE state <> 'queued'"
        " AND id IN (SELECT id FROM deliveries WHERE product = ? LIMIT ?)",
        product_id,
        _ROWS_PER_COMMIT,
    )
    removed += tx.execute(
        f"DELETE FROM told WHERE ({_TOLD_KEY}) IN"
        f" (SELECT {_TOLD_KEY} FROM told WHERE product = ? LIMIT ?)",
        product_id,
        _ROWS_PER_COMMIT - removed,
    )
    if removed == _ROWS_PER_COMMIT:
        return removed
    # Asked again, since an operator may have had it sent anew.
    if tx.execute(f"DELETE FROM products WHERE id = ? AND {_PRUNABLE}", product_id, before):
        parts = (f"DELETE FROM {table} WHERE product = ?" for table in _PARTS)
        removed += 1 + sum(tx.execute(sql, product_id) for sql in parts)
    return removed


def old_held(tx: Transaction, before: float) -> str | None:
    found: str | None = tx.value("SELECT id FROM held WHERE received < ? LIMIT 1", before)
    return found


def drop_cleared_alarms(tx: Transaction, before: float) -> int:
    some = "SELECT kind, subject FROM alarms WHERE cleared < ? LIMIT ?"
    sql = f"DELETE FROM alarms WHERE (kind, subject) IN ({some})"
    return tx.execute(sql, before, _ROWS_PER_COMMIT)


def drop_actions(tx: Transaction, before: float) -> int:
    some = "SELECT number FROM actions WHERE time < ? LIMIT ?"
    return tx.execute(f"DELETE FROM actions WHERE number IN ({some})", before, _ROWS_PER_COMMIT)
