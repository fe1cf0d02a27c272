"""Console sessions that were ended before they expired, so that every node refuses them."""

import time

from gateway.store.transaction import Transaction


def add(tx: Transaction, session: str, expires: float) -> None:
    tx.execute("DELETE FROM logouts WHERE expires < ?", time.time())
    tx.execute("INSERT INTO logouts VALUES (?, ?) ON CONFLICT DO NOTHING", session, expires)


def every(tx: Transaction) -> set[str]:
    return set(tx.column("SELECT session FROM logouts"))
