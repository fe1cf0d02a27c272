"""The events whose uncertain alerts an operator has closed."""

from gateway.alerts import Closure
from gateway.store.transaction import Topic, Transaction


def add(tx: Transaction, closure: Closure) -> None:
    tx.insert("closures", event_id=closure.event_id, time=closure.time)
    tx.announce(Topic.CLOSED)


def with_retractions(tx: Transaction, since: float) -> tuple[frozenset[Closure], frozenset[str]]:
    """The closures since a time, and the ids of the products that were retracted since.

    Every bulletin's commit needs both, so they take one query.
    """
    rows = tx.rows(
        "SELECT event_id, time FROM closures WHERE time >= ?"
        " UNION ALL SELECT product, NULL FROM retractions WHERE time >= ?",
        since,
        since,
    )
    closed = frozenset(Closure(*row) for row in rows if row[1] is not None)
    return closed, frozenset(id_ for id_, time in rows if time is None)
