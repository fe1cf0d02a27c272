"""Whether each calendar quarter has a communication test to show for it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from gateway.common.errors import GatewayError
from gateway.common.times import iso, moment
from gateway.drills.report.model import Grade, Report, Tally
from gateway.store import Transaction, bookmarks, commtests, reports
from gateway.store.commtests import CommTest, Postponement

FIRST_USE = "first use"
"""A bookmark, since the oldest products are pruned."""


@dataclass(frozen=True, slots=True)
class Listed:
    id: str
    origin: str
    started: float
    result: str
    """A verdict, or `no report`."""
    documents: bool = False
    """It is closed and tried a real path. A failed test documents its quarter too."""
    tally: Tally | None = None


@dataclass(frozen=True, slots=True)
class Quarter:
    name: str
    """Such as 2030-Q1, in UTC."""
    state: Literal["documented", "missed", "due"]
    tests: list[Listed]
    postponements: list[Postponement]

    def as_json(self) -> dict[str, Any]:
        tests = [
            {"id": t.id, "origin": t.origin, "started": iso(t.started), "result": t.result}
            | {"documents": t.documents, **(t.tally.model_dump() if t.tally else {})}
            for t in self.tests
        ]
        put_off = [
            {"origin": p.origin, "due": iso(p.due), "reason": p.reason} for p in self.postponements
        ]
        return {"quarter": self.name, "state": self.state, "tests": tests, "postponements": put_off}


def quarters(tx: Transaction, now: float) -> list[Quarter]:
    """Every quarter from the store's first use to now, oldest first."""
    tests = [_listed(test) for test in commtests.every(tx)]
    postponements = commtests.postponements(tx)
    first = min(filter(None, (bookmarks.get(tx, FIRST_USE), reports.earliest_record(tx), now)))
    found = []
    for number in range(_number(first), _number(now) + 1):
        own = [test for test in tests if _number(test.started) == number]
        undecided = number == _number(now) or any(test.result == Grade.OPEN for test in own)
        found.append(
            Quarter(
                f"{number // 4}-Q{number % 4 + 1}",
                "documented" if any(t.documents for t in own) else "due" if undecided else "missed",
                own,
                [p for p in postponements if _number(p.due) == number],
            )
        )
    return found


def _number(time: float) -> int:
    date = moment(time)
    return 4 * date.year + (date.month - 1) // 3


def _listed(test: CommTest) -> Listed:
    about = (test.id, test.origin, test.started)
    with suppress(GatewayError):
        if test.report:
            report = Report.from_json(test.report)
            return Listed(*about, report.verdict, report.tried_a_real_path, report.tally)
    return Listed(*about, "no report" if test.closed else Grade.OPEN)
