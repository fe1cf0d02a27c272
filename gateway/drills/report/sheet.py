"""A report as CSV: a row for each path to each recipient."""

import csv
import io
from collections.abc import Iterator

from gateway.common.times import iso
from gateway.drills.report.model import Cell, Escalation, Nature, RecipientResult, Report
from gateway.store.export import inert

_COLUMNS = (
    *("report", "result", "audience", "recipient", "outcome", "reached", "outcome_on_mocks"),
    *("replied", "channel", "nature", "address", "state", "deliveries"),
    *("sent", "delivered", "acknowledged", "time_of_receipt", "slowest_seconds", "detail"),
)

_Row = dict[str, str | float | None]


def as_csv(report: Report) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for row in _rows(report):
        whole = {"report": report.id, "result": report.verdict} | row
        writer.writerow({column: _inert(value) for column, value in whole.items()})
    return text.getvalue()


def _inert(value: str | float | None) -> str | float | None:
    return inert(value) if isinstance(value, str) else value


def _rows(report: Report) -> Iterator[_Row]:
    for recipient in report.recipients:
        about: _Row = {
            "audience": "primary",
            "recipient": recipient.name,
            "outcome": recipient.outcome,
            "reached": "no" if recipient.outcome is RecipientResult.NOT_REACHED else "yes",
            "outcome_on_mocks": recipient.rehearsed,
            "replied": iso(recipient.replied),
        }
        said = [f'they said: "{words}"' for words in recipient.said]
        for row in [*map(_cell, recipient.cells)] or [{"detail": recipient.reason}]:
            yield about | row | {"detail": "; ".join(filter(None, [str(row["detail"]), *said]))}
    for path in report.paths:
        if path.shared:
            yield {"audience": path.kind} | _cell(path.shared)
    for escalation in report.escalations:
        yield from _steps(escalation)
    for public in report.public:
        for state, count in public.states.items():
            where: _Row = {"audience": "public", "channel": public.channel, "nature": public.nature}
            yield where | {"state": state, "deliveries": count}


def _steps(escalation: Escalation) -> Iterator[_Row]:
    about: _Row = {"audience": "escalation", "outcome": escalation.outcome}
    for number, step in enumerate(escalation.steps, 1):
        which = f"step {number} for {escalation.contact} at {iso(step.taken)}, {step.what}"
        for one in step.tries:
            where: _Row = {"recipient": one.recipient, "channel": one.channel, "state": one.state}
            yield about | where | {"detail": which}
        if step.taken and not step.tries:
            yield about | {"detail": f"{which}: {step.note}" if step.note else which}


def _cell(cell: Cell) -> _Row:
    return {
        "channel": cell.channel,
        "nature": cell.nature,
        "address": " ".join(cell.addresses),
        "state": cell.state,
        "deliveries": cell.deliveries,
        "sent": iso(cell.sent, "milliseconds"),
        "delivered": iso(cell.delivered, "milliseconds"),
        "acknowledged": iso(cell.acknowledged),
        "time_of_receipt": iso(cell.received),
        "slowest_seconds": cell.slowest_seconds,
        "detail": cell.fault or ("" if cell.nature is Nature.REAL else "not counted as reached"),
    }
