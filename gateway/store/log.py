"""The delivery log: searching it, and its latency figures."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from gateway.common.times import iso, milliseconds
from gateway.contract import State
from gateway.store.outbox import Audience, Target, step_of
from gateway.store.transaction import Transaction

TIMES = ("received", "committed", "first_attempt", "handed_over", "confirmed", "acknowledged")
_PAGE = 5000


@dataclass(frozen=True, slots=True)
class Entry:
    """Entry is one delivery in the log, with its state and its times."""

    id: int
    product: str
    channel: str
    address: str
    contact: str
    audience: str
    attachments: int
    state: str
    attempts: int
    received: float
    committed: float
    first_attempt: float | None
    handed_over: float | None
    confirmed: float | None
    acknowledged: float | None
    detail: str
    reader: str = ""
    waited: float | None = None
    """For how many seconds its product waited for approval. `received` is then its release."""

    @property
    def latency_ms(self) -> float | None:
        """From receipt to hand-over."""
        return milliseconds(self.received, self.handed_over)

    @property
    def step(self) -> int | None:
        """The step of an escalation that it belongs to, if it does."""
        return step_of(self.reader)

    @property
    def target(self) -> Target:
        audience, files = Audience(self.audience), bool(self.attachments)
        return Target(self.channel, self.address, self.contact, audience, files, self.reader)

    def as_json(self) -> dict[str, Any]:
        times = {name: iso(getattr(self, name), "milliseconds") for name in TIMES}
        flags = {"attachments": bool(self.attachments)}
        plain = {name: getattr(self, name) for name in SHOWN}
        derived = {"latency_ms": self.latency_ms, "step": self.step}
        return plain | times | flags | derived | {"approval_wait_ms": milliseconds(0, self.waited)}


SHOWN = tuple(field.name for field in fields(Entry) if field.name not in ("reader", "waited"))
"""The fields of an entry that commands and exports give."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Search:
    """What is not given matches everything."""

    id: int | None = None
    product: str | None = None
    """A product's id, or a WMO id."""
    channel: str | None = None
    state: State | None = None
    audience: Audience | None = None
    recipient: str | None = None
    """Part of an address or of a contact's name."""
    since: float | None = None
    until: float | None = None
    after_id: int | None = None
    before_id: int | None = None


def latest(tx: Transaction, wanted: Search, most: int) -> list[Entry]:
    """The last matches, in the order they were queued."""
    # Roll calls keep asking for one channel's last hours, which the index by product can give.
    return _search(tx, wanted, "DESC", most, wanted.since if wanted.channel else None)[::-1]


def newest_first(tx: Transaction, wanted: Search, most: int) -> list[Entry]:
    return _search(tx, wanted, "DESC", most)


def first(tx: Transaction, wanted: Search, most: int) -> list[Entry]:
    return _search(tx, wanted, "ASC", most)


def every(tx: Transaction, wanted: Search) -> Iterator[Entry]:
    """All matches, read a page at a time."""
    while page := first(tx, wanted, _PAGE):
        yield from page
        if len(page) < _PAGE:
            return
        wanted = replace(wanted, after_id=page[-1].id)


def _search(
    tx: Transaction, wanted: Search, direction: str, most: int, lately: float | None = None
) -> list[Entry]:
    # A later page goes on by id. By the index, each would sort all of a large product again.
    product = "product" if wanted.after_id is None else "product || ''"
    conditions: dict[str, Any] = {
        "id = ?": wanted.id,
        "id > ?": wanted.after_id,
        "id < ?": wanted.before_id,
        "product IN (SELECT id FROM products WHERE received >= ? OR resent >= ?)": lately,
        f"{product} IN (SELECT id FROM products WHERE id = ? OR wmo_id = UPPER(?))": wanted.product,
        "channel = ?": wanted.channel,
        "state = ?": wanted.state and wanted.state.value,
        f"audience = '{wanted.audience}'": wanted.audience,  # spelt out, for its partial index
        "received >= ?": wanted.since,
        "received < ?": wanted.until,
        "LOWER(address || ' ' || contact) LIKE LOWER(?) ESCAPE '!'": _anywhere(wanted.recipient),
    }
    given = {sql: value for sql, value in conditions.items() if value is not None}
    rows = tx.rows(
        f"SELECT {','.join(field.name for field in fields(Entry))} FROM deliveries"
        f" WHERE {' AND '.join(given) or 'TRUE'} ORDER BY id {direction} LIMIT ?",
        *(value for sql, value in given.items() for _ in range(sql.count("?"))),
        most,
    )
    return [Entry(*row) for row in rows]


def contacts(tx: Transaction, product_id: str, audience: Audience) -> list[str]:
    rows = tx.many_rows(
        # Spelt out, so that the index of primary deliveries can serve.
        f"SELECT DISTINCT contact FROM deliveries WHERE product = ? AND audience = '{audience}'"
        " AND contact <> '' ORDER BY contact",
        product_id,
    )
    return [contact for (contact,) in rows]


def approval_waits(tx: Transaction, product_id: str) -> dict[str, float]:
    """By primary recipient, for how many seconds a product waited before its first way to them."""
    sql = (
        "SELECT contact, MIN(COALESCE(waited, 0)) FROM deliveries"
        " WHERE product = ? AND audience = 'primary' GROUP BY contact"
    )
    return dict(tx.many_rows(sql, product_id))


def paths(tx: Transaction, product_id: str, contact: str) -> list[str]:
    """The channels that carried a product to a contact, or to whoever listens."""
    return tx.column(
        "SELECT DISTINCT channel FROM deliveries WHERE product = ? AND contact IN (?, '')"
        " AND audience = 'primary' ORDER BY channel",
        product_id,
        contact,
    )


def last_asked(tx: Transaction, channel: str, address: str, since: float) -> tuple[str, str] | None:
    """The product that an address would be answering, and its contact.

    A reminder stands for its test.
    """
    rows = tx.rows(
        "SELECT CASE WHEN notice IS NULL THEN product ELSE event_id END, contact"
        " FROM products CROSS JOIN deliveries WHERE product = products.id"
        " AND products.received >= ? AND channel = ? AND address = ? AND audience = 'primary'"
        " AND handed_over IS NOT NULL AND (notice IS NULL OR event_id <> product)"
        " AND (status <> 'actual' OR level NOT IN ('information', 'none')"
        " OR announcement IS NOT NULL)"
        " ORDER BY deliveries.id DESC LIMIT 1",
        since,
        channel,
        address,
    )
    return rows[0] if rows else None


def _anywhere(text: str | None) -> str | None:
    return text and "%" + text.replace("!", "!!").replace("%", "!%").replace("_", "!_") + "%"


@dataclass(frozen=True, slots=True)
class Summary:
    channel: str
    states: dict[str, int]
    p50_ms: float | None
    p95_ms: float | None
    max_ms: float | None


def summarise(entries: Iterable[Entry]) -> list[Summary]:
    states: defaultdict[str, Counter[str]] = defaultdict(Counter)
    latencies: defaultdict[str, list[float]] = defaultdict(list)
    for entry in entries:
        states[entry.channel][entry.state] += 1
        if (latency := entry.latency_ms) is not None:
            latencies[entry.channel].append(latency)
    return [
        Summary(name, dict(states[name]), *(percentile(latencies[name], p) for p in (50, 95, 100)))
        for name in sorted(states)
    ]


def percentile(values: Sequence[float], percent: int) -> float | None:
    """By nearest rank, so it is always a value that was measured."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1] if values else None
