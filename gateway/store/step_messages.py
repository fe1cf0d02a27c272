"""The messages that escalations have sent, and the withdrawal of those that are still queued."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from gateway.contract import State
from gateway.store import states
from gateway.store.schema import count
from gateway.store.transaction import Topic, Transaction, chunks, marks


class StepMessage(NamedTuple):
    """One row of `escalation_messages`, whose columns `schema-3.sql` explains."""

    id: int
    escalation: int
    step: int
    product: str
    channel: str
    address: str
    contact: str
    reader: str
    language: str = ""
    to_deputy: bool = False
    asks: bool = False
    newest: str = ""
    gist: str = ""
    withdrawn: str = ""

    @property
    def path(self) -> tuple[str, str]:
        return self.channel, self.address


class Sent(NamedTuple):
    """Sent is a message with what has become of its delivery, which may have been made again."""

    message: StepMessage
    number: int
    """That of its product."""
    state: str
    detail: str
    attempts: int
    handed_over: float | None

    @property
    def is_owed(self) -> bool:
        """It is still wanted, but is queued or has given way in the queue to a newer message."""
        return self.state in (State.QUEUED, State.SUPERSEDED) and not self.message.withdrawn


_ITS_DELIVERIES = (
    "escalation_messages AS m JOIN deliveries AS d ON d.product = m.product"
    " AND d.channel = m.channel AND d.address = m.address AND d.reader = m.reader"
)


def add(tx: Transaction, messages: Sequence[StepMessage]) -> None:
    """Each is given its id here."""
    if messages:
        first = count(tx, "escalation messages", len(messages)) - len(messages) + 1
        rows = (
            [int(value) if isinstance(value, bool) else value for value in each._replace(id=id_)]
            for id_, each in enumerate(messages, first)
        )
        tx.execute_values("INSERT INTO escalation_messages VALUES {values}", rows)


def of_escalations(tx: Transaction, ids: Iterable[int]) -> defaultdict[int, list[Sent]]:
    """By escalation, in the order of sending."""
    found: dict[int, Sent] = {}
    for some in chunks(ids):
        for *row, number, state, detail, attempts, handed_over in tx.rows(
            "SELECT m.*, number, state, detail, attempts, handed_over"
            f" FROM {_ITS_DELIVERIES} JOIN products ON products.id = m.product"
            f" WHERE escalation IN {marks(len(some))} ORDER BY m.id, d.id",
            *some,
        ):
            message = StepMessage(*row)
            message = message._replace(to_deputy=bool(message.to_deputy), asks=bool(message.asks))
            sent = Sent(message, number, state, detail, attempts, handed_over)
            if copy := found.get(message.id):
                sent = sent._replace(
                    attempts=copy.attempts + attempts,
                    handed_over=copy.handed_over or handed_over,
                )
            found[message.id] = sent
    by_escalation = defaultdict(list)
    for sent in found.values():
        by_escalation[sent.message.escalation].append(sent)
    return by_escalation


def withdraw(tx: Transaction, reasons: Mapping[StepMessage, str]) -> None:
    """Note that these are not wanted, and take back each delivery that no escalation wants."""
    changes = []
    for message, reason in reasons.items():
        tx.execute("UPDATE escalation_messages SET withdrawn = ? WHERE id = ?", reason, message.id)
        if not is_wanted(tx, message.reader):
            where = "product = ? AND channel = ? AND address = ? AND reader = ? AND state || '' = ?"
            values = message.product, *message.path, message.reader, State.QUEUED.value
            queued = states.current(tx, where, *values)
            changes += [each.to(State.SUPERSEDED, reason) for each in queued]
    if changes:
        states.change(tx, changes)
        tx.announce(Topic.WITHDRAWN)


def is_wanted(tx: Transaction, reader: str) -> bool:
    """Whether any escalation still wants the step delivery that has this reader."""
    sql = "SELECT 1 FROM escalation_messages WHERE reader = ? AND withdrawn = '' LIMIT 1"
    return bool(tx.rows(sql, reader))


def withdrawn_deliveries(tx: Transaction) -> dict[int, str]:
    """By id, why each delivery was taken back. A node may still have it in memory."""
    return dict(
        tx.rows(
            f"SELECT d.id, withdrawn FROM {_ITS_DELIVERIES} WHERE withdrawn <> ''"
            " AND state = 'superseded'"
            " AND escalation IN (SELECT id FROM escalations WHERE closed IS NULL)"
        )
    )


def readers_given(
    tx: Transaction, product_ids: Collection[str], channel: str, address: str
) -> list[str]:
    """The readers as whom an address has had one of these products, or soon will."""
    return tx.column(
        f"SELECT reader FROM deliveries WHERE product IN {marks(len(product_ids))}"
        " AND channel = ? AND address = ? AND state NOT IN ('failed', 'expired', 'superseded')",
        *product_ids,
        channel,
        address,
    )
