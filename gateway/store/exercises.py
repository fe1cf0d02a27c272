"""Exercises: each run of a scenario, with its whole timeline."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from typing import Any, NamedTuple

from gateway.bulletin import Level, Status
from gateway.store.transaction import Topic, Transaction, marks


class Phase(StrEnum):
    RUNNING = "running"
    SUSPENDED = "suspended"
    STOPPED = "stopped"
    FINISHED = "finished"


@dataclass(frozen=True, slots=True, kw_only=True)
class Exercise:
    """Exercise is one run of a scenario, as it is stored."""

    id: int
    name: str
    run: int
    lists: Sequence[str]
    channels: Sequence[str]
    speed: float
    report_after: float
    terms: str
    steps: int
    started: float
    due: float
    seen: int
    played: int = 0
    state: Phase = Phase.RUNNING
    halted: float | None = None
    reason: str = ""
    ended: float | None = None
    report: str | None = None

    @property
    def label(self) -> str:
        """What its products carry. No two runs share one, so neither do their alerts."""
        return self.name if self.run == 1 else f"{self.name} (run {self.run})"

    @property
    def is_open(self) -> bool:
        return self.state in (Phase.RUNNING, Phase.SUSPENDED)


class Step(NamedTuple):
    seconds: float
    opening: bool
    text: str


_COLUMNS = [field.name for field in fields(Exercise)]


def add(tx: Transaction, exercise: Exercise, steps: Sequence[Step]) -> None:
    names = {key: json.dumps(getattr(exercise, key)) for key in ("lists", "channels")}
    tx.insert("exercises", **asdict(exercise) | names | {"state": exercise.state.value})
    tx.execute_values(
        "INSERT INTO exercise_steps (exercise, position, seconds, opening, text) VALUES {values}",
        [(exercise.id, n, s.seconds, int(s.opening), s.text.encode()) for n, s in enumerate(steps)],
    )
    tx.announce(Topic.EXERCISES)


def update(tx: Transaction, exercise: Exercise, **changes: float | str | None) -> None:
    assignments = ", ".join(f"{column} = ?" for column in changes)
    values = (value.value if isinstance(value, Phase) else value for value in changes.values())
    tx.execute(f"UPDATE exercises SET {assignments} WHERE id = ?", *values, exercise.id)
    tx.announce(Topic.EXERCISES)


def get(tx: Transaction, exercise_id: int) -> Exercise:
    return _select(tx, "id = ?", exercise_id)[0]


def runs_of(tx: Transaction, name: str) -> list[Exercise]:
    return _select(tx, "LOWER(name) = LOWER(?)", name)


def unreported(tx: Transaction) -> list[Exercise]:
    return _select(tx, "report IS NULL")


def every(tx: Transaction) -> list[Exercise]:
    return _select(tx, "TRUE")


def step(tx: Transaction, exercise: Exercise, position: int) -> Step | None:
    sql = "SELECT seconds, opening, text FROM exercise_steps WHERE exercise = ? AND position = ?"
    for seconds, opening, text in tx.rows(sql, exercise.id, position):
        return Step(seconds, bool(opening), text.decode())
    return None


def note_played(tx: Transaction, exercise: Exercise, product_id: str, next_due: float) -> None:
    sql = "UPDATE exercise_steps SET product = ? WHERE exercise = ? AND position = ?"
    tx.execute(sql, product_id, exercise.id, exercise.played)
    update(tx, exercise, played=exercise.played + 1, due=next_due)


def product_ids(tx: Transaction, exercise: Exercise) -> list[str]:
    return tx.column(
        "SELECT product FROM exercise_steps WHERE exercise = ? AND product IS NOT NULL"
        " ORDER BY position",
        exercise.id,
    )


def has_queued(tx: Transaction, exercise: Exercise) -> bool:
    sql = (
        "SELECT 1 FROM deliveries WHERE state = 'queued'"
        " AND product IN (SELECT product FROM exercise_steps WHERE exercise = ?) LIMIT 1"
    )
    return bool(tx.rows(sql, exercise.id))


def last_product_number(tx: Transaction) -> int:
    return tx.value("SELECT MAX(number) FROM products") or 0


def actual_alert_since(tx: Transaction, exercise: Exercise) -> str | None:
    """The subject of the first since it started or resumed, even if that alert has ended.

    A real message of the office counts as one.
    """
    alerts = [level.value for level in Level if level.is_alert]
    subject: str | None = tx.value(
        "SELECT subject FROM products WHERE number > ? AND status = ?"
        f" AND (level IN {marks(len(alerts))} OR announcement IS NOT NULL)"
        " ORDER BY number LIMIT 1",
        exercise.seen,
        Status.ACTUAL.value,
        *alerts,
    )
    return subject


def _select(tx: Transaction, where: str, *values: object) -> list[Exercise]:
    sql = f"SELECT {', '.join(_COLUMNS)} FROM exercises WHERE {where} ORDER BY id"
    return [_exercise(dict(zip(_COLUMNS, row, strict=True))) for row in tx.rows(sql, *values)]


def _exercise(row: dict[str, Any]) -> Exercise:
    row.update({key: json.loads(row[key]) for key in ("lists", "channels")})
    row["state"] = Phase(row["state"])
    return Exercise(**row)
