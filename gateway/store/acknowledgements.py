"""What recipients said of the products sent to them."""

from typing import NamedTuple

from gateway.contract import State
from gateway.store import answers, states
from gateway.store.transaction import Topic, Transaction

REPLY_WINDOW_SECONDS = 14 * 86400
"""A reply that comes later than this is not taken to be about the product."""


class Acknowledgement(NamedTuple):
    product: str
    contact: str
    channel: str
    """The path that it speaks of; empty if it names none."""
    replied: float
    via: str
    """How the word came: by link, SMS, QSL, roll call or operator."""
    received: float | None = None
    """The time of receipt, if they gave one."""
    failed: bool = False
    """They say that this path did not bring it."""
    note: str = ""


def add(tx: Transaction, said: Acknowledgement) -> None:
    """A second word on a path corrects the first, but the time of the first confirmation stands."""
    tx.execute(
        "INSERT INTO acknowledgements AS known VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        " ON CONFLICT (product, contact, channel) DO UPDATE SET"
        " replied = CASE WHEN known.failed = 1 THEN excluded.replied ELSE known.replied END,"
        " received = COALESCE(excluded.received, known.received), failed = excluded.failed,"
        " note = CASE WHEN excluded.note = '' THEN known.note ELSE excluded.note END",
        *said[:6],
        int(said.failed),
        said.note,
    )
    path = "product = ? AND channel = ? AND audience = 'primary' AND contact = ?"
    found = states.current(tx, path, said.product, said.channel, said.contact)
    state = State.FAILED if said.failed else State.ACKNOWLEDGED
    detail = (said.note or "the recipient says that it did not arrive") if said.failed else None
    changes = [
        each.to(state, detail)._replace(acknowledged=None if said.failed else said.replied)
        for each in found
        if each.handed_over and each.state != State.SIMULATED
        if said.failed or each.state != State.ACKNOWLEDGED
    ]
    states.change(tx, changes)
    if not said.failed:
        answers.stop_escalations(
            tx, said.product, said.contact, said.channel, said.via, said.replied
        )
    tx.announce(Topic.ACKNOWLEDGED)


def of_product(tx: Transaction, product_id: str) -> list[Acknowledgement]:
    rows = tx.rows("SELECT * FROM acknowledgements WHERE product = ? ORDER BY replied", product_id)
    return [Acknowledgement._make((*row[:6], bool(row[6]), row[7])) for row in rows]


def latest_in_event(tx: Transaction, event_id: str, *, of_office: bool = False) -> dict[str, int]:
    """By contact, the number of the event's last product that they have acknowledged.

    With `of_office`, only the office's own words count.
    """
    only = " AND announcement IS NOT NULL" if of_office else ""
    sql = (
        "SELECT contact, MAX(number) FROM products JOIN acknowledgements ON product = id"
        f" WHERE event_id = ? AND failed = 0{only} GROUP BY contact"
    )
    return dict(tx.many_rows(sql, event_id))
