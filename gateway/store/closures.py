"""The events whose uncertain alerts an operator has closed."""

from gateway.alerts import Closure
from gateway.store.transaction import Topic, Transaction


def add(tx: Transaction, closure: Closure) -> None:
    tx.insert("closures", event_id=closure.event_id, time=closure.time)
    tx.announce(Topic.CLOSED)


def since(tx: Transaction, time: float) -> list[Closure]:
    sql = "SELECT event_id, time FROM closures WHERE time >= ?"
    return [Closure(*row) for row in tx.rows(sql, time)]
