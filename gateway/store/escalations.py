"""Escalations: the steps that are taken for one contact until someone acknowledges."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any, NamedTuple

from gateway.bulletin import Level, Status
from gateway.products.announcement import MESSAGE_ID
from gateway.store.transaction import Transaction, chunks, marks


class Stage(StrEnum):
    RUNNING = "running"
    """Nobody has acknowledged, whether or not steps remain."""
    ACKNOWLEDGED = "acknowledged"
    STOPPED = "stopped"
    """It stopped with no answer, as when the alert ended."""


class PlannedStep(NamedTuple):
    """A step as the route gave it when the escalation began, and what became of it."""

    after_seconds: float
    to: str
    channels: Sequence[str]
    taken: float | None = None
    note: str = ""
    """Why it went to nobody."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Escalation:
    """Escalation is one row of the table, whose columns `schema-3.sql` explains."""

    id: int
    contact: str
    route: str
    status: Status
    exercise: str | None
    reader: str
    events: frozenset[str]
    series: frozenset[str]
    steps: tuple[PlannedStep, ...]
    level: Level
    product: str
    since: int
    started: float
    state: Stage = Stage.RUNNING
    stopped: float | None = None
    reason: str = ""
    answered_by: str = ""
    answered: int = 0
    closed: float | None = None

    @property
    def is_running(self) -> bool:
        return self.state is Stage.RUNNING

    @property
    def is_for_an_order(self) -> bool:
        """Whether it is about a real order of the office, and not about a centre's alert."""
        return self.status is Status.ACTUAL and MESSAGE_ID in self.series

    def due(self, step: PlannedStep) -> float:
        return self.started + step.after_seconds

    @property
    def next_step(self) -> PlannedStep | None:
        waiting = (step for step in self.steps if step.taken is None)
        return next(waiting, None) if self.is_running else None

    def answer(self, now: float, who: str, via: str, number: int) -> "Escalation":
        """As it is once someone has acknowledged the product of this number."""
        state = Stage.ACKNOWLEDGED
        return replace(self, state=state, stopped=now, reason=via, answered_by=who, answered=number)

    def stop(self, now: float, reason: str) -> "Escalation":
        return replace(self, state=Stage.STOPPED, stopped=now, reason=reason)


_COLUMNS = [field.name for field in fields(Escalation)]
_UPDATES = ", ".join(f"{name} = excluded.{name}" for name in _COLUMNS[1:])


def save(tx: Transaction, changed: Collection[Escalation]) -> None:
    """Add these, or store their new state."""
    if changed:
        sql = f"INSERT INTO escalations VALUES {{values}} ON CONFLICT (id) DO UPDATE SET {_UPDATES}"
        tx.execute_values(sql, [[_stored(getattr(e, name)) for name in _COLUMNS] for e in changed])


def still_open(tx: Transaction) -> list[Escalation]:
    """Those that are running, or whose recipients may yet have to hear of a change."""
    return _select(tx, "closed IS NULL")


def concerning(tx: Transaction, name: str) -> list[Escalation]:
    """The open ones that are about this person, or that have sent them a message."""
    wrote = "SELECT escalation FROM escalation_messages WHERE contact = ?"
    where = f"closed IS NULL AND (contact = ? OR id IN ({wrote}))"
    contacts = {each.contact for each in _select(tx, where, name, name)}
    if not contacts:
        return []
    return _select(tx, f"closed IS NULL AND contact IN {marks(len(contacts))}", *contacts)


def of_products(tx: Transaction, product_ids: Collection[str]) -> list[Escalation]:
    """Those that ask for one of these products to be acknowledged, or that have sent one."""
    found: dict[int, Escalation] = {}
    for some in chunks(product_ids):
        among = f"product IN {marks(len(some))}"
        where = f"{among} OR id IN (SELECT escalation FROM escalation_messages WHERE {among})"
        found |= {each.id: each for each in _select(tx, where, *some, *some)}
    return [found[id_] for id_ in sorted(found)]


def abandon(tx: Transaction, now: float, reason: str, started_before: float) -> None:
    """Take no more steps for the old ones. Whoever a step has told still hears of changes."""
    old = [each for each in still_open(tx) if each.is_running and each.started <= started_before]
    save(tx, [each.stop(now, reason) for each in old])


def _stored(value: object) -> object:
    if isinstance(value, frozenset):
        return json.dumps(sorted(value))
    if isinstance(value, tuple):
        return json.dumps(value)
    return value.value if isinstance(value, StrEnum) else value


def _select(tx: Transaction, where: str, *values: object) -> list[Escalation]:
    rows = tx.rows(f"SELECT * FROM escalations WHERE {where} ORDER BY id", *values)
    return [_loaded(dict(zip(_COLUMNS, row, strict=True))) for row in rows]


def _loaded(row: dict[str, Any]) -> Escalation:
    typed: dict[str, Any] = {
        "status": Status(row["status"]),
        "level": Level(row["level"]),
        "state": Stage(row["state"]),
        "events": frozenset(json.loads(row["events"])),
        "series": frozenset(json.loads(row["series"])),
        "steps": tuple(PlannedStep(*step) for step in json.loads(row["steps"])),
    }
    return Escalation(**row | typed)
