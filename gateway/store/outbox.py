"""Deliveries on their way: queued here, and their results written back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from gateway.contract import State
from gateway.product import Product
from gateway.store.database import Topic, Transaction, chunks, marks
from gateway.store.schema import count


class Audience(StrEnum):
    PRIMARY = "primary"
    """Served first, and asked to acknowledge. So is a channel without addresses."""
    PUBLIC = "public"
    SUBSCRIBER = "subscriber"
    """Of the public, and free to leave by a link."""


class Target(NamedTuple):
    """Where a product is to go."""

    channel: str
    address: str = ""
    contact: str = ""
    audience: Audience = Audience.PRIMARY
    attachments: bool = False


@dataclass(frozen=True, slots=True)
class Queued:
    """The news of `Topic.QUEUED`: deliveries with consecutive ids."""

    product: Product
    first_id: int
    targets: Sequence[Target]
    received: float


class Waiting(NamedTuple):
    id: int
    product: str
    target: Target
    received: float
    committed: float
    attempts: int
    first_attempt: float | None


class Result(NamedTuple):
    id: int
    state: str
    attempts: int
    committed: float
    first_attempt: float | None
    handed_over: float | None
    confirmed: float | None
    detail: str
    reference: str | None


def queue(tx: Transaction, product: Product, targets: Sequence[Target], received: float) -> None:
    """Latency and expiry count from `received`."""
    if not targets:
        return
    first_id = count(tx, "deliveries", len(targets)) - len(targets) + 1
    common = (product.id, State.QUEUED.value, received, time.time())
    tx.execute_values(
        "INSERT INTO deliveries (id, channel, address, contact, audience, attachments,"
        " product, state, received, committed) VALUES {values}",
        (
            (number, channel, address, contact, str(audience), int(attachments), *common)
            for number, (channel, address, contact, audience, attachments) in enumerate(
                targets, first_id
            )
        ),
    )
    tx.announce(Topic.QUEUED, Queued(product, first_id, targets, received))


def without_known(tx: Transaction, product_id: str, targets: Sequence[Target]) -> list[Target]:
    """Those of the targets that have no delivery of this product yet."""
    known: set[tuple[str, ...]] = set()
    for channel in {target.channel for target in targets}:
        for addresses in chunks(target.address for target in targets if target.channel == channel):
            sql = (
                "SELECT channel, address FROM deliveries WHERE product = ? AND channel = ?"
                f" AND address IN {marks(len(addresses))}"
            )
            known.update(tx.many_rows(sql, product_id, channel, *addresses))
    return [target for target in targets if target[:2] not in known]


def waiting(tx: Transaction, channel: str, after: int, most: int) -> tuple[list[Waiting], int]:
    """A channel's queued deliveries beyond an id, and the id up to which the answer is whole."""
    rows = tx.many_rows(
        "SELECT id, product, address, contact, audience, attachments, received, committed,"
        " attempts, first_attempt FROM deliveries"
        " WHERE state = 'queued' AND channel = ? AND id > ? ORDER BY id LIMIT ?",
        channel,
        after,
        most,
    )
    found = [
        Waiting(id_, product, Target(channel, address, contact, Audience(who), bool(files)), *rest)
        for id_, product, address, contact, who, files, *rest in rows
    ]
    if len(found) == most:
        return found, found[-1].id
    return found, tx.value("SELECT value FROM counters WHERE name = 'deliveries'") or 0


def record(tx: Transaction, results: Sequence[Result]) -> None:
    """An acknowledgement that arrived before the result stands."""
    tx.execute_values(
        "UPDATE deliveries SET"
        " state = CASE WHEN state = 'queued' THEN column2 ELSE state END,"
        " attempts = column3, committed = column4,"
        " first_attempt = CAST(column5 AS DOUBLE PRECISION),"
        " handed_over = CAST(column6 AS DOUBLE PRECISION),"
        " confirmed = CAST(column7 AS DOUBLE PRECISION),"
        " detail = column8, reference = column9"
        " FROM (VALUES {values}) AS result WHERE id = column1 AND handed_over IS NULL",
        results,
    )
    tx.announce(Topic.RESULTS)


def confirm(tx: Transaction, channel: str, reference: str, state: State, detail: str) -> bool:
    """The far end's last word on a message that was handed over. False if it is unknown."""
    where = "WHERE reference = ? AND channel = ?"
    tx.execute(
        f"UPDATE deliveries SET state = ?, confirmed = ?, detail = ? {where} AND state = 'sent'",
        state.value,
        time.time() if state is State.DELIVERED else None,
        detail,
        reference,
        channel,
    )
    tx.announce(Topic.RESULTS)
    return bool(tx.rows(f"SELECT 1 FROM deliveries {where}", reference, channel))


def queue_lengths(tx: Transaction) -> dict[str, int]:
    sql = "SELECT channel, COUNT(*) FROM deliveries WHERE state = 'queued' GROUP BY channel"
    return dict(tx.rows(sql))


def paused(tx: Transaction) -> set[str]:
    return set(tx.column("SELECT channel FROM pauses"))


def set_paused(tx: Transaction, channel: str, pause: bool) -> None:
    tx.execute("DELETE FROM pauses WHERE channel = ?", channel)
    if pause:
        tx.insert("pauses", channel=channel)
    tx.announce(Topic.PAUSES)
