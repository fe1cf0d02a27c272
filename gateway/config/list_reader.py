"""Reads contact lists from CSV files, as spreadsheets and people save them."""

import csv
import difflib
import hashlib
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

from gateway.bulletin import Level
from gateway.common.errors import ConfigError
from gateway.common.text import decode, garbled_line, squeeze
from gateway.config.file import hint
from gateway.geo import Geography
from gateway.routing.contacts import Contact, PackedContacts
from gateway.routing.filters import EVERYTHING, Filter

MAX_BYTES = 32 * 1024 * 1024

_ADDRESS_COLUMNS = ("email", "sms", "fax", "aftn", "webhook", "phone")
_OTHER_COLUMNS = ("name", "organisation", "role", "areas", "levels", "language")
_DEPUTY = "deputy"
_ALIASES = {
    "emailaddress": "email",
    "mail": "email",
    "correo": "email",
    "nombre": "name",
    "suplente": _DEPUTY,
    "organization": "organisation",
    "telephone": "phone",
    "area": "areas",
    "level": "levels",
}
_LANGUAGES = {"english": "en", "spanish": "es", "español": "es", "espanol": "es"}
_ROWS_ABOVE_HEADER = 20
_SEPARATOR = re.compile(r"[,;|\n]")
# A URL may hold these separators too, so one counts only before a space or the next URL.
_BETWEEN_URLS = re.compile(r"[,;|]*\s[\s,;|]*|[,;|]+(?=[a-z][a-z0-9+.-]*://)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")  # they would reach the store and reports


@dataclass(frozen=True, slots=True, kw_only=True)
class Sheet:
    """Sheet is one version of a list's file, as it was read."""

    digest: bytes
    contacts: PackedContacts
    mistakes: tuple[str, ...]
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

    cleaners: Mapping[str, Callable[[str], str]]
    """For each column of addresses, the function that checks one."""
    geography: Geography

    def parse(self, path: Path, data: bytes) -> Sheet:
        """Raises `ConfigError` if the data is not a list at all."""
        return _Parser(self.cleaners, self.geography).parse(path, data)


class _Parser:
    """Reads one file, and gathers its mistakes."""

    def __init__(self, cleaners: Mapping[str, Callable[[str], str]], geography: Geography) -> None:
        self.mistakes: list[str] = []
        self._last_row_is_faulty = False
        self._cleaners = cleaners
        self._geography = geography
        self._columns = {*_ADDRESS_COLUMNS, *_OTHER_COLUMNS, *cleaners}

    def parse(self, path: Path, data: bytes) -> Sheet:
        text = self._text(path, data)
        delimiter, header_row, header = self._find_header(path, text)
        rows = islice(_rows(path, text, delimiter), header_row, None)
        with io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="") as table:
            write = csv.writer(table, delimiter=delimiter, lineterminator="\n").writerow
            contacts = PackedContacts(self._contacts(path, rows, header, delimiter, write))
            table.seek(0)
            return Sheet(
                digest=hashlib.sha256(data).digest(),
                contacts=contacts,
                mistakes=tuple(self.mistakes),
                table=table.read(),
                ends_with_line_break=text.endswith(("\n", "\r")),
                last_row_is_faulty=self._last_row_is_faulty,
            )

    def _contacts(
        self,
        path: Path,
        rows: Iterator[tuple[int, list[str]]],
        header: list[str],
        delimiter: str,
        keep: Callable[[list[str]], object],
    ) -> Iterator[Contact]:
        """Each row that is kept begins with an empty cell, so that none is taken for a comment."""
        filter_of, file = cache(self._filter), str(path)
        used = [name for name in header if name in self._columns or name == _DEPUTY]
        keep(["", *used])
        for number, cells in rows:
            if not any(cells) or cells[0].startswith("#") or self._is_header(cells, header):
                continue
            place, mistakes_before = f"{file}: row {number}", len(self.mistakes)
            if any(cells[len(header) :]):
                self.mistakes.append(f'{place}: more cells than columns; quote "{delimiter}"')
            row = dict(zip(header, cells, strict=False))
            if contact := self._contact(row, place, filter_of):
                yield contact
            keep(["", *(row.get(name, "") for name in used)])
            is_short = len(cells) < len(header)
            self._last_row_is_faulty = is_short or len(self.mistakes) > mistakes_before

    def _text(self, path: Path, data: bytes) -> str:
        if line := garbled_line(data):
            self.mistakes.append(
                f"{path}: line {line}: not UTF-8 or Windows-1252, so names are garbled;"
                ' save the file as "CSV UTF-8"'
            )
        return _CONTROL.sub("", decode(data))

    def _is_header(self, cells: Sequence[str], header: list[str]) -> bool:
        """Printed lists repeat it on each page."""
        return "@" not in "".join(cells) and self._names(cells) == header

    def _find_header(self, path: Path, text: str) -> tuple[str, int, list[str]]:
        candidates = []
        for delimiter in ",;\t|":
            with suppress(ConfigError):
                for number, cells in islice(_rows(path, text, delimiter), _ROWS_ABOVE_HEADER):
                    names = self._names(cells)
                    if known := self._columns.intersection(names):
                        candidates.append((len(known), -number, delimiter == ",", delimiter, names))
        if not candidates:
            raise ConfigError(f'{path}: no header row; the first row should be like "name,email"')
        _, above, _, delimiter, header = max(candidates)
        for name in header:
            if name in self._columns and header.count(name) > 1:
                raise ConfigError(f'{path}: row {-above}: there are two columns called "{name}"')
            if close := difflib.get_close_matches(name, self._columns - set(header), 1, 0.8):
                self.mistakes.append(f'{path}: row {-above}: is "{name}" meant as "{close[0]}"?')
        return delimiter, -above, header

    def _names(self, cells: Sequence[str]) -> list[str]:
        names = [cell if cell in self._columns else re.sub(r"[\W_]", "", cell) for cell in cells]
        return [_ALIASES.get(name, name) for name in map(str.lower, names)]

    def _contact(
        self, row: dict[str, str], place: str, filter_of: Callable[[str, str], Filter]
    ) -> Contact | None:
        addresses = tuple(self._addresses(row, place))
        if not addresses and not any(map(row.get, (*_ADDRESS_COLUMNS, *self._cleaners))):
            self.mistakes.append(f"{place}: has no address")
        try:
            filter_ = filter_of(_visible(row.get("areas", "")), _visible(row.get("levels", "")))
            language = _language(_visible(row.get("language", "")))
        except ValueError as error:
            self.mistakes.append(f"{place}: {error}")
            filter_, language = EVERYTHING, None
        name, organisation = row.get("name"), row.get("organisation")
        label = f"{name} ({organisation})" if name and organisation else name or organisation
        # One with a name and no usable address stays, for reports to show as having no path.
        label = label or next((address for _, address in addresses), None)
        deputy = squeeze(row.get(_DEPUTY, ""))
        return Contact(squeeze(label), addresses, filter_, language, deputy) if label else None

    def _addresses(self, row: dict[str, str], place: str) -> Iterator[tuple[str, str]]:
        for column, clean in self._cleaners.items():
            if not (cell := _visible(row.get(column, ""))):
                continue
            for written in _urls(cell) if "://" in cell else _items(cell):
                try:
                    yield column, clean(written)
                except ValueError as error:
                    self.mistakes.append(f"{place}: {column}: {error}")

    def _filter(self, areas: str, levels: str) -> Filter:
        words = re.findall(r"[^\s,;|]+", levels.lower())
        known = [level.value for level in Level]
        for word in words:
            if word not in known:
                raise ValueError(f'levels: "{word}" is not a level; {hint(word, known)}')
        try:
            terms = [term for item in _items(areas) for term in self._terms(item)]
            return Filter.of(terms, map(Level, words), self._geography)
        except ValueError as error:
            raise ValueError(f"areas: {error}") from None

    def _terms(self, item: str) -> list[str]:
        """One name of several words, or several codes."""
        try:
            self._geography.resolve(item)
        except ValueError:
            with suppress(ValueError):
                Filter.of(item.split(), (), self._geography)
                return item.split()
        return [item]


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Not a StringIO, which takes four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if "\n" in "".join(cells) and _runs_on(cells, delimiter):
                raise ConfigError(f"{path}: row {number}: a quotation mark is never closed")
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ConfigError(f"{path}: row {number + 1}: {error}") from None


def _runs_on(cells: list[str], delimiter: str) -> bool:
    """Whether a cell has swallowed the rows after it."""
    return any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in cells) or (
        cells[-1].endswith("\n") and delimiter in cells[-1]
    )


def _visible(cell: str) -> str:
    """Without the format characters, such as U+200B, that come unseen with pasted text.

    Names keep theirs, since some scripts need them.
    """
    if cell.isascii():
        return cell
    return "".join(char for char in cell if unicodedata.category(char) != "Cf").strip()


def _urls(cell: str) -> list[str]:
    return [url for url in _BETWEEN_URLS.split(cell) if url]


def _items(cell: str) -> list[str]:
    return [item.strip() for item in _SEPARATOR.split(cell) if item.strip()]


@lru_cache(64)
def _language(cell: str) -> str | None:
    word = cell.lower()
    if found := re.fullmatch(r"([a-z]{2})([-_]\w+)?", _LANGUAGES.get(word, word)):
        return found[1]
    if word:
        raise ValueError(f'language: "{cell}" is not a code such as en or es')
    return None
