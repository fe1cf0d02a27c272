"""Where the rows under one header have each thing, and what they say of a contact's wishes."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gateway.common.text import squeeze
from gateway.config.list_absences import read_absence
from gateway.config.list_cells import CellReader, address_in, language
from gateway.config.list_headings import ABSENCE_COLUMNS, Column
from gateway.routing.contacts import Absence
from gateway.routing.filters import EVERYTHING, Filter

_WISH_COLUMNS = ("areas", "levels", "language", "deputy", *ABSENCE_COLUMNS)


class Problem(NamedTuple):
    text: str
    is_exact: bool = True
    """The heading of its column was not guessed."""


class Wishes(NamedTuple):
    """Wishes is all that a row says besides its name and addresses."""

    filter: Filter
    language: str | None
    deputy: str
    absence: Absence | None
    problems: list[Problem]
    doubt: str
    """What is not clear about the absence."""


class Layout:
    """Layout holds the positions of the columns of each kind."""

    def __init__(
        self, row: int, columns: Sequence[Column], reader: CellReader, known: Collection[str]
    ) -> None:
        """`known` has all the columns of addresses, even those that no channel uses."""
        served = reader.served
        self.row = row
        self.columns = columns
        self.width = len(columns)
        found = [(index, name) for name in served for index in self.having(name)]
        self.addresses = sorted(found, key=lambda each: not columns[each[0]].is_exact)
        self.any_address = self.having(*known)
        self.in_words = self.having(*(name for name in known if name not in ("email", "sms")))
        self.mobiles = [n for n in self.having("sms") if reader.dials and columns[n].is_mobile]
        """The columns whose numbers are rung if a row has no other."""
        unserved = self.having(*(name for name in known if name not in served))
        self.unserved = [index for index in unserved if index not in self.mobiles]
        self.wishes = self.having(*_WISH_COLUMNS)
        self.ignored = self.having("", "role", "status")
        self.kept = [n for n, column in enumerate(columns) if column.holds not in ("", "role")]
        self._flags = self.having("away", "active")
        self._phones = self.having("phone")
        self._names = self.having("name")
        self._organisations = self.having("organisation")

    def having(self, *names: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.holds in names]

    def has_address(self, cells: list[str]) -> bool:
        return any(cells[index] for index in self.any_address if index < len(cells))

    def as_typed(self, cells: list[str], reader: CellReader) -> list[str]:
        """Undo what a workbook does to values.

        A formula that copies an empty cell gives 0, and a number loses its leading zero or its +.
        """
        typed = [
            "" if cell == "0" and n not in self._flags else cell for n, cell in enumerate(cells)
        ]
        for index in self._phones:
            if typed[index].isdecimal() and not reader.dials:  # If it does, it fixes them later.
                typed[index] = reader.whole_number(typed[index], self._areas_of(typed, reader))
        return typed

    def _areas_of(self, cells: list[str], reader: CellReader) -> frozenset[str]:
        areas = reader.areas(";".join(cells[index] for index in self.having("areas")))
        return frozenset() if isinstance(areas, str) else areas

    def label(self, cells: list[str]) -> str:
        """The name and the organisation, as reports show them."""
        name = organisation = ""
        for index in self._names:
            if cells[index] != name:
                name = f"{name} {cells[index]}".strip() if name else cells[index]
        for index in self._organisations:
            organisation = organisation or cells[index]
        if name and organisation and name != organisation:
            return f"{name} ({organisation})"
        return name or organisation

    def read_wishes(self, cells: list[str], reader: CellReader) -> Wishes:
        def filled(name: str) -> list[str]:
            return [cells[index] for index in self.having(name) if cells[index]] or [""]

        areas = reader.areas(";".join(filled("areas")))
        levels = reader.levels(";".join(filled("levels")))
        spoken, mistake = language(filled("language")[0])
        problems = [
            Problem(said, self.columns[self.having(name)[0]].is_exact)
            for name, said in (("areas", areas), ("levels", levels), ("language", mistake))
            if said and isinstance(said, str)
        ]
        filter_ = Filter(
            frozenset() if isinstance(areas, str) else areas,
            frozenset() if isinstance(levels, str) else levels,
        )
        if any(problem.is_exact for problem in problems):  # The row's cells may have slipped.
            filter_ = EVERYTHING
        absence, doubt = read_absence(*(filled(name)[0] for name in ABSENCE_COLUMNS))
        return Wishes(filter_, spoken, squeeze(filled("deputy")[0]), absence, problems, doubt)

    def unread_address(self, cells: list[str], index: int) -> str | None:
        """Words about an address in a column that is ignored, if it has one."""
        if not (address := address_in(cells[index])):
            return None
        title = squeeze(self.columns[index].title)
        where = f'under "{title}"' if title else "in a column with no heading"
        return (
            f'"{address}" {where} looks like an address, but that column is ignored;'
            ' to serve it, give it a heading such as "email 2", "sms 2" or "phone"'
        )
