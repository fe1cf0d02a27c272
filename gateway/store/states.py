"""Every change of a delivery's state goes through `change`."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.contract import State
from gateway.store import subscribers
from gateway.store.transaction import Topic, Transaction

LOST = (State.FAILED, State.EXPIRED)
_STORED = 11  # The first so many fields of a `Change` are written.


class Change(NamedTuple):
    """One delivery as it is to be stored, and what the log must know of it."""

    id: int
    before: str
    """The state that it is expected to be in. If it has moved on meanwhile, that state stands."""
    state: str
    attempts: int
    committed: float
    first_attempt: float | None
    handed_over: float | None
    confirmed: float | None
    acknowledged: float | None
    detail: str
    reference: str | None
    product: str
    channel: str
    address: str
    contact: str
    audience: str
    received: float
    event_id: str
    notice: str | None

    def to(self, state: State, detail: str | None = None) -> "Change":
        return self._replace(state=state.value, detail=self.detail if detail is None else detail)


def change(tx: Transaction, changes: Sequence[Change]) -> None:
    """Store the changes. Once they are committed, the journal logs, counts and alarms each."""
    if not changes:
        return
    tx.execute_values(
        "UPDATE deliveries SET"
        " state = CASE WHEN state = column2"
        # It was withdrawn while an attempt was under way, and that attempt got through.
        " OR (state = 'superseded' AND column7 IS NOT NULL) THEN column3 ELSE state END,"
        " attempts = column4, committed = column5,"
        " first_attempt = CAST(column6 AS DOUBLE PRECISION),"
        " handed_over = CAST(column7 AS DOUBLE PRECISION),"
        " confirmed = CAST(column8 AS DOUBLE PRECISION),"
        " acknowledged = CASE WHEN state = column2"
        " THEN CAST(column9 AS DOUBLE PRECISION) ELSE acknowledged END,"
        " detail = column10, reference = column11"
        " FROM (VALUES {values}) AS new"
        " WHERE id = column1 AND (handed_over IS NULL OR state = column2)",
        {each.id: each[:_STORED] for each in changes}.values(),
    )
    attempts = [
        subscribers.MailResult(each.address, each.event_id, refused=each.state == State.FAILED)
        for each in changes
        if each.audience == "subscriber" and (each.handed_over or each.state == State.FAILED)
    ]
    subscribers.note_attempts(tx, attempts)
    tx.announce(Topic.RESULTS, changes)


def current(tx: Transaction, where: str, *values: object) -> list[Change]:
    """The deliveries that meet a condition, each as a change that changes nothing yet."""
    rows = tx.rows(
        "SELECT found.id, state, state, attempts, committed, first_attempt, handed_over, confirmed,"
        " acknowledged, detail, reference, product, channel, address, contact, audience,"
        " found.received, event_id, notice"
        f" FROM (SELECT * FROM deliveries WHERE {where}) AS found"
        " JOIN products ON products.id = product ORDER BY found.id",
        *values,
    )
    return [Change(*row) for row in rows]
