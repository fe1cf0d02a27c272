"""The process that opens a workbook, which it gets on standard input.

It writes JSON lines: an object for each sheet, and then an array for each of its rows. If it
cannot, it fails with the reason as the last line of its standard error.
"""

import io
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from xml.parsers import expat

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of a merged range's first and last cell, counted from 0."""
Rows = dict[int, dict[int, str]]
"""The cells that are not empty, by row and column."""

_MB = 1024 * 1024
_MAX_UNPACKED_BYTES = 100 * _MB
_MAX_TEXT_BYTES = 32 * _MB
_MAX_MEMORY_BYTES = 1024 * _MB
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]|_x000D_")
_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_XLSX_ERROR = re.compile(rb'(<c [^<>]{0,80}) t="e"')
_ODS_ERROR = b' office:string-value="" calcext:value-type="error"'


def main() -> None:
    with suppress(ValueError, OSError):  # A lower limit is in force, or this system has none.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    size = 0
    try:
        for line in _lines(sys.stdin.buffer.read()):
            size += sys.stdout.buffer.write(f"{json.dumps(line, ensure_ascii=False)}\n".encode())
            if size > _MAX_TEXT_BYTES:
                sys.exit(f"its cells hold more than the limit of {_MAX_TEXT_BYTES // _MB} MB")
    except PasswordError:
        sys.exit("it is locked with a password; save it without one")
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        sys.exit(f"it is damaged, half saved or not a workbook ({cause}); save it as .xlsx or CSV")


def _lines(data: bytes) -> Iterator[object]:
    spans = {}
    if data.startswith(b"PK"):
        spans, data = _open_archive(data), _with_errors_as_text(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            yield {"name": about.name, "is_hidden": about.visible != SheetVisibleEnum.Visible}
            sheet = book.get_sheet_by_name(about.name)
            rows = _cells(sheet)
            _fill(rows, sheet.merged_cell_ranges or spans.get(about.name, ()))
            columns = sorted({column for row in rows.values() for column in row})
            for number, row in sorted(rows.items()):
                yield number + 1, [row.get(column, "") for column in columns]


def _open_archive(data: bytes) -> dict[str, list[Merge]]:
    """Hold it to the limit, and return the merged cells that the library does not report."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            limit = f"the limit of {_MAX_UNPACKED_BYTES // _MB} MB"
            sys.exit(f"unpacked, it is larger than {limit}; save the list as CSV")
        if damaged := archive.testzip():  # This also finds a part that understates its size.
            raise zipfile.BadZipFile(f"in {damaged}")
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    return _Spans().of(content) if b"-spanned=" in content else {}


def _with_errors_as_text(data: bytes) -> bytes:
    """The library gives a failed formula as an empty cell, which would hide a lost address."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(changed := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name == "content.xml":
                part = part.replace(_ODS_ERROR, b"")
            elif name.startswith("xl/worksheets/") and b' t="e"' in part:
                part = _XLSX_ERROR.sub(rb'\1 t="str"', part)
            new.writestr(name, part)
    return changed.getvalue()


def _cells(sheet: CalamineSheet) -> Rows:
    top, left = sheet.start or (0, 0)
    rows = (
        {n: text for n, value in enumerate(row, left) if value != "" and (text := _text(value))}
        for row in sheet.to_python()
    )
    return {number: row for number, row in enumerate(rows, top) if row}


def _text(value: object) -> str:
    match value:
        case float() if value.is_integer():  # A telephone number is often stored as one.
            return str(int(value))
        case datetime():
            return value.date().isoformat()
    return _CONTROL.sub("", str(value)).strip()


def _fill(rows: Rows, merges: Iterable[Merge]) -> None:
    """Give a merged cell's text to each cell that it covers, unless it is a title across a row."""
    used = {column for row in rows.values() for column in row}
    last = max(rows, default=0)
    for (top, left), (bottom, right) in sorted(merges):
        text = rows.get(top, {}).get(left)
        if text and not (right > left and len(rows[top]) == 1):
            covered = {column: text for column in used if left <= column <= right}
            for number in range(top, min(bottom, last) + 1):
                if number in rows:
                    rows[number] = covered | rows[number]


class _Spans:
    """Finds the merged cells in the content of an OpenDocument file."""

    def __init__(self) -> None:
        self._found: dict[str, list[Merge]] = {}
        self._merges: list[Merge] = []
        self._row = self._next_row = self._column = 0

    def of(self, content: bytes) -> dict[str, list[Merge]]:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.Parse(content, True)
        return self._found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(attributes.get(f"{_TABLE}number-{name}", 1))

        match tag.removeprefix(_TABLE):
            case "table":
                self._merges = self._found.setdefault(attributes.get(f"{_TABLE}name", ""), [])
                self._next_row = 0
            case "table-row":
                self._row, self._column = self._next_row, 0
                self._next_row += count("rows-repeated")
            case "table-cell" | "covered-table-cell":
                first = self._row, self._column
                last = first[0] + count("rows-spanned") - 1, first[1] + count("columns-spanned") - 1
                if last != first:
                    self._merges.append((first, last))
                self._column += count("columns-repeated")


if __name__ == "__main__":
    main()
