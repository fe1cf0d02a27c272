"""Reads contact lists from CSV files and workbooks, as spreadsheets and people save them."""

import csv
import hashlib
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

from gateway.common.errors import ConfigError
from gateway.common.text import decode, garbled_line
from gateway.config.list_cells import CellReader, Cleaners, address_in
from gateway.config.list_findings import Findings, Row
from gateway.config.list_headings import Headings
from gateway.config.list_rows import RowReader, Table
from gateway.config.workbook import Worksheet, file_and_sheet, is_workbook, read_workbook
from gateway.geo import Geography
from gateway.routing.contacts import PackedContacts

MAX_BYTES = 32 * 1024 * 1024

_ROWS_ABOVE_HEADER = 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")  # they would reach the store and reports
_NO_HEADER = 'no header row; the first row should be like "name,email"'
_OTHER_FORMATS = re.compile(rb"%PDF|\{\\rtf|\W{0,9}<(\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Sheet:
    """Sheet is one version of a list's file, as it was read."""

    digest: bytes
    contacts: PackedContacts
    mistakes: tuple[str, ...]
    warnings: tuple[str, ...]
    """What may be meant to be used, and is not."""
    notes: tuple[str, ...]
    """How its sheets and headings were understood."""
    table: str
    """The rows as CSV, without the columns that the gateway ignores."""
    ends_with_line_break: bool
    last_row_is_faulty: bool
    """It has a mistake, or fewer cells than the header."""


@dataclass(frozen=True)
class ListReader:
    """ListReader reads contact lists. Two equal readers make the same of the same file.

    A mistake costs as little as it can: a bad address is left out, and a bad filter is ignored.
    """

    cleaners: Cleaners
    geography: Geography
    home: frozenset[str] = frozenset()
    """The office's own places, whose numbering a national telephone number follows."""
    dials: bool = False
    """A `voice` channel dials the `phone` column, so a mobile stands in where that is empty."""

    def parse(self, path: Path, data: bytes) -> Sheet:
        """Raises `ConfigError` if the data is not a list at all."""
        findings, headings = Findings(), Headings(frozenset(self.cleaners))
        if is_workbook(data):
            tables, is_whole = _sheets(path, data, headings, findings), True
        else:
            text = _text(path, data, findings)
            tables, is_whole = [_csv(path, text, headings)], text.endswith((b"\n", b"\r"))
        contacts, table = self._read(tables, headings, findings)
        if titles := findings.not_areas:
            contacts, table = self._read(tables, headings, Findings(), titles)
        if findings.more_warnings:
            findings.warnings.append(f"{path}: and {findings.more_warnings:,} more warnings")
        ignored = [
            f'{path}: much under "{title}" is not an area, so that column narrows nobody\'s'
            ' messages; if it is meant to, call it "areas"'
            for title in titles
        ]
        return Sheet(
            digest=hashlib.sha256(data).digest(),
            contacts=contacts,
            mistakes=tuple(findings.mistakes),
            warnings=(*ignored, *findings.warnings),
            notes=tuple(findings.notes),
            table=table,
            ends_with_line_break=is_whole,
            last_row_is_faulty=findings.last_row_is_faulty,
        )

    def _read(
        self,
        tables: Sequence[Table],
        headings: Headings,
        findings: Findings,
        not_areas: Collection[str] = (),
    ) -> tuple[PackedContacts, str]:
        texts = partial(_texts, tables)
        cells = CellReader(self.cleaners, self.geography, self.home, texts, dials=self.dials)
        with io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="") as copy:
            writer = csv.writer(copy, delimiter=tables[0].delimiter or "\t", lineterminator="\n")
            readers = (
                RowReader(
                    table=table,
                    headings=headings,
                    cells=cells,
                    findings=findings,
                    not_areas=not_areas,
                    keep=writer.writerow,
                )
                for table in tables
            )
            contacts = PackedContacts(chain.from_iterable(each.contacts() for each in readers))
            copy.seek(0)
            return contacts, copy.read()


def _texts(tables: Iterable[Table]) -> Iterator[str]:
    return (cell for table in tables for _, cells in table.rows() for cell in cells)


def _text(path: Path, data: bytes, findings: Findings) -> bytes:
    """In UTF-8, and not as a string, which may take four bytes for each character."""
    if line := garbled_line(data):
        findings.mistakes.append(
            f"{path}: line {line}: not UTF-8 or Windows-1252, so names are garbled;"
            ' save the file as "CSV UTF-8"'
        )
    text = _CONTROL.sub("", decode(data)).encode()
    return data if text == data else text


def _csv(path: Path, text: bytes, headings: Headings) -> Table:
    candidates = []
    for delimiter in ",;\t|":
        top: list[Row] = []
        with suppress(ConfigError):
            top.extend(islice(_rows(path, text, delimiter), _ROWS_ABOVE_HEADER))
        is_likely = _is_a_copy(top), delimiter == ","  # A header of one column fits any delimiter.
        for score, number in _likeness(top, headings):
            candidates.append((score, -number, is_likely, delimiter))
    if not candidates:
        other = "this kind of file cannot be read; save the list as .xlsx, .ods or CSV"
        raise ConfigError(f"{path}: {other if _OTHER_FORMATS.match(text) else _NO_HEADER}")
    _, above, _, delimiter = max(candidates)
    return Table(str(path), delimiter, -above, partial(_rows, path, text, delimiter))


def _is_a_copy(top: Sequence[Row]) -> bool:
    """A last good copy has an empty first column, and a heading over each of the others."""
    rows = [cells for _, cells in top if cells and cells != ["#"]]
    if not rows or any(cells[0] for cells in rows):
        return False
    return all(any(map(str.isalpha, title)) for title in rows[0][1:])


def _likeness(rows: Iterable[Row], headings: Headings) -> Iterator[tuple[tuple[int, ...], int]]:
    """How much each of the first rows is like a header, with its number.

    If one has the gateway's own name for a column of addresses, guesses do not count.
    """
    may_be_a_contact = False  # Only a row below a heading for addresses can be one.
    for number, cells in islice(rows, _ROWS_ABOVE_HEADER):
        columns = headings.read(cells)
        if known := {column.holds for column in columns} - {""}:
            exact = {column.holds for column in columns if column.is_exact}
            is_ours = not exact.isdisjoint(headings.address_columns)
            is_ours = is_ours and not (may_be_a_contact and any(map(address_in, cells)))
            may_be_a_contact |= not known.isdisjoint(headings.address_columns)
            yield (len(exact), 0, 0) if is_ours else (0, len(known), len(exact)), number


def _sheets(path: Path, data: bytes, headings: Headings, findings: Findings) -> list[Table]:
    """The sheet that the path names, or else every visible one that holds a list."""
    file, wanted = file_and_sheet(path)
    sheets = read_workbook(file, data)
    if wanted:
        names = ", ".join(f'"{each.name}"' for each in sheets)
        sheets = [each for each in sheets if each.name.strip().casefold() == wanted.casefold()]
        if not sheets:
            raise ConfigError(f'{file}: no sheet is called "{wanted}"; it has {names}')
    sheets = [each for each in sheets if each.lines]
    tables, read = [], []
    for sheet in sheets:
        place = f'{file}: sheet "{sheet.name}"' if len(sheets) > 1 else str(path)
        if sheet.is_hidden and not wanted:
            findings.pass_over(place, sheet.rows(), "the sheet is hidden")
        elif number := _header_row(sheet, headings, is_alone=len(sheets) == 1):
            tables.append(Table(place, None, number, sheet.rows))
            read.append(f'"{sheet.name}"')
        else:
            findings.pass_over(place, sheet.rows(), "the sheet has no header row")
    if not tables:
        raise ConfigError(f"{path}: {_NO_HEADER}")
    if len(sheets) > 1:
        findings.note(f"{file}: of its {len(sheets)} sheets, these are read: {', '.join(read)}")
    return tables


def _header_row(sheet: Worksheet, headings: Headings, *, is_alone: bool) -> int | None:
    """Beside a list, a workbook may have sheets of instructions, or of choices for its cells."""
    best = max(_likeness(sheet.rows(), headings), key=lambda each: each[0], default=None)
    if not best or is_alone:
        return best and best[1]
    top = (cells for _, cells in islice(sheet.rows(), _ROWS_ABOVE_HEADER))
    known = [{column.holds for column in headings.read(cells)} - {""} for cells in top]
    has_addresses = any(names & headings.address_columns for names in known)
    is_a_list = any(len(names) > 1 for names in known) or any(
        any(map(address_in, cells)) for _, cells in sheet.rows()
    )
    return best[1] if is_a_list and has_addresses else None


def _rows(path: Path, text: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if "\n" in "".join(cells) and _runs_on(cells, delimiter):
                raise ConfigError(f"{path}: row {number}: a quotation mark is never closed")
            yield number, [*map(str.strip, cells)]
    except csv.Error as error:
        raise ConfigError(f"{path}: row {number + 1}: {error}") from None


def _runs_on(cells: list[str], delimiter: str) -> bool:
    """Whether a cell has swallowed the rows after it."""
    return any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in cells) or (
        cells[-1].endswith("\n") and delimiter in cells[-1]
    )
