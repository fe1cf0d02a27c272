"""Input that waits for the operator: bulletins that are stale or unproved, and the quarantine."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from gateway.products.product import Attachment
from gateway.store import products, sightings
from gateway.store.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Held:
    id: str
    kind: Literal["stale", "unproved", "quarantined"]
    reason: str
    source: str
    received: float
    text: bytes

    @property
    def is_bulletin(self) -> bool:
        """Whether it can be released as it is."""
        return self.kind != "quarantined"


def add(tx: Transaction, item: Held, attachments: Sequence[Attachment] = ()) -> bool:
    """False if it is held already."""
    if get(tx, item.id):
        return False
    tx.insert("held", **asdict(item))
    products.attach(tx, item.id, attachments)
    return True


def get(tx: Transaction, item_id: str) -> Held | None:
    rows = tx.rows("SELECT * FROM held WHERE id = ?", item_id)
    return Held(*rows[0]) if rows else None


def latest(tx: Transaction, most: int = 200) -> list[Held]:
    return [
        Held(*row) for row in tx.rows("SELECT * FROM held ORDER BY received DESC LIMIT ?", most)
    ]


def remove(tx: Transaction, item_id: str) -> bool:
    """Delete it unsent, with the record of the ways in that brought it."""
    sightings.forget_held(tx, item_id)
    return let_out(tx, item_id)


def let_out(tx: Transaction, item_id: str) -> bool:
    """Stop holding a bulletin that becomes a product. The record of how it came is kept."""
    found = tx.execute("DELETE FROM held WHERE id = ?", item_id) > 0
    if found:
        tx.execute("DELETE FROM attachments WHERE product = ?", item_id)
    return found
