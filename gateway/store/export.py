"""The delivery log as CSV that a spreadsheet takes for text, never for formulas."""

import csv
import io
import re
from collections.abc import Iterable

from gateway.store.log import SHOWN, Entry

_COLUMNS = [*SHOWN, "latency_ms", "approval_wait_ms", "step"]
_FROM_OUTSIDE = ("address", "contact", "detail")
# Also after a semicolon, where a spreadsheet in many countries begins a new cell.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")

HEADING = ",".join(_COLUMNS) + "\r\n"


def inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", text))


def lines(entries: Iterable[Entry]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    for entry in entries:
        row = entry.as_json()
        row.update((column, inert(row[column])) for column in _FROM_OUTSIDE)
        writer.writerow([row[column] for column in _COLUMNS])
    return text.getvalue()
