"""Deliveries on their way: queued here, and their results written back."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from gateway.alerts import Summary
from gateway.contract import State
from gateway.products.product import Product
from gateway.store import states, summaries
from gateway.store.schema import count
from gateway.store.transaction import Topic, Transaction, chunks, marks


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
    reader: str = ""
    """The key of the `Reader` whose summary it gets, or else a `step_reader`."""


def step_reader(step: int, serial: int) -> str:
    """What stands in the `reader` of an escalation's delivery, which has a summary of its own."""
    return f"step {step} #{serial}"


def step_of(reader: str) -> int | None:
    """The step of an escalation that a delivery belongs to, if it does."""
    return int(reader.split()[1]) if reader.startswith("step ") else None


@dataclass(frozen=True, slots=True)
class Queued:
    """The news of `Topic.QUEUED`: deliveries with consecutive ids."""

    product: Product
    first_id: int
    targets: Sequence[Target]
    received: float
    summaries: Mapping[str, Summary]
    """By reader."""
    passed_over: Mapping[Target, str]
    """Those of the targets that are logged with a reason, and not sent."""


class Span(NamedTuple):
    """Span is a range of delivery ids: those over `after`, and up to `last`.

    It holds one product's deliveries on one channel, to the primary recipients or to the public.
    """

    product: str
    is_primary: bool
    after: int
    last: int


class Waiting(NamedTuple):
    """Waiting is a queued delivery as it is stored."""

    id: int
    product: str
    target: Target
    received: float
    committed: float
    attempts: int
    first_attempt: float | None


def queue(
    tx: Transaction,
    product: Product,
    targets: Sequence[Target],
    received: float,
    by_reader: Mapping[str, Summary] | None = None,
    passed_over: Mapping[Target, str] | None = None,
) -> None:
    """Latency and expiry count from `received`. Without `by_reader`, the stored summaries serve."""
    if not targets:
        return
    if by_reader is None:
        by_reader = summaries.for_readers(tx, product.id, {target.reader for target in targets})
    reasons = passed_over or {}
    first_id = count(tx, "deliveries", len(targets)) - len(targets) + 1
    common = (product.id, State.QUEUED.value, received, time.time())
    tx.execute_values(
        "INSERT INTO deliveries (id, channel, address, contact, audience, attachments, reader,"
        " product, state, received, committed) VALUES {values}",
        (
            (number, channel, address, contact, str(audience), int(files), reader, *common)
            for number, (channel, address, contact, audience, files, reader) in enumerate(
                targets, first_id
            )
        ),
    )
    if reasons:
        new = zip(states.current(tx, "id >= ?", first_id), targets, strict=True)
        states.change(tx, [row.to(State.SUPERSEDED, reasons[t]) for row, t in new if t in reasons])
    tx.announce(Topic.QUEUED, Queued(product, first_id, targets, received, by_reader, reasons))


def note_wait(tx: Transaction, deliveries: int, seconds: float) -> None:
    """Record that the deliveries which were queued last had first waited for approval."""
    last = "(SELECT value FROM counters WHERE name = 'deliveries')"
    tx.execute(f"UPDATE deliveries SET waited = ? WHERE id > {last} - ?", seconds, deliveries)


def without_known(tx: Transaction, product_id: str, targets: Sequence[Target]) -> list[Target]:
    """Those of the targets that have no delivery of this product yet."""
    known = _with_delivery(tx, product_id, targets, "TRUE")
    return [target for target in targets if target[:2] not in known]


def given(
    tx: Transaction, product_ids: Sequence[str], targets: Sequence[Target]
) -> set[tuple[str, ...]]:
    """The channel and address of each target that has had one of the products, or soon will."""
    not_lost = "state NOT IN ('failed', 'expired')"
    return {key for id_ in product_ids for key in _with_delivery(tx, id_, targets, not_lost)}


def _with_delivery(
    tx: Transaction, product_id: str, targets: Sequence[Target], condition: str
) -> set[tuple[str, ...]]:
    found: set[tuple[str, ...]] = set()
    for channel in {target.channel for target in targets}:
        for addresses in chunks(target.address for target in targets if target.channel == channel):
            sql = (
                "SELECT channel, address FROM deliveries WHERE product = ? AND channel = ?"
                f" AND address IN {marks(len(addresses))} AND {condition}"
            )
            found.update(tx.many_rows(sql, product_id, channel, *addresses))
    return found


def spans(tx: Transaction, channel: str, after: int) -> tuple[list[Span], int]:
    """Where a channel's queued deliveries beyond an id lie, and the last id that has been given."""
    # Here and below, `|| ''` keeps the database from choosing that column's index.
    rows = tx.many_rows(
        "SELECT product || '' AS product_id, CASE audience WHEN 'primary' THEN 1 ELSE 0 END AS who,"
        " MIN(id) - 1 AS low, MAX(id) AS high FROM deliveries"
        " WHERE state = 'queued' AND channel = ? AND id > ? GROUP BY 1, 2",
        channel,
        after,
    )
    found = [Span(product, bool(is_primary), *ids) for product, is_primary, *ids in rows]
    return found, tx.value("SELECT value FROM counters WHERE name = 'deliveries'") or 0


def first_waiting(tx: Transaction, channel: str, span: Span, most: int) -> list[Waiting]:
    where = "state = 'queued' AND product || '' = ? ORDER BY id LIMIT ?"
    return _waiting(tx, channel, span, where, span.product, most)


def waiting_for(
    tx: Transaction, channel: str, span: Span, addresses: Iterable[str]
) -> list[Waiting]:
    where = "state || '' = 'queued' AND product = ? AND address IN "
    return [
        row
        for some in chunks(addresses)
        for row in _waiting(tx, channel, span, where + marks(len(some)), span.product, *some)
    ]


def _waiting(
    tx: Transaction, channel: str, span: Span, where: str, *values: object
) -> list[Waiting]:
    rows = tx.many_rows(
        "SELECT id, product, address, contact, audience, attachments, reader, received,"
        " committed, attempts, first_attempt FROM deliveries WHERE channel = ? AND id > ?"
        f" AND id <= ? AND audience || '' {'=' if span.is_primary else '<>'} 'primary' AND {where}",
        channel,
        span.after,
        span.last,
        *values,
    )
    return [
        Waiting(id_, of, Target(channel, address, contact, Audience(who), bool(files), key), *rest)
        for id_, of, address, contact, who, files, key, *rest in rows
    ]


def queue_lengths(tx: Transaction) -> dict[str, int]:
    sql = "SELECT channel, COUNT(*) FROM deliveries WHERE state = 'queued' GROUP BY channel"
    return dict(tx.rows(sql))


def paused(tx: Transaction) -> set[str]:
    return set(tx.column("SELECT channel FROM pauses"))


def set_paused(tx: Transaction, channel: str, pause: bool) -> None:
    tx.execute("DELETE FROM pauses WHERE channel = ?", channel)
    if pause:
        tx.insert("pauses", channel=channel)
    tx.announce(Topic.PAUSES, channel if pause else None)
