"""Makes contacts of the rows of one table, and notes what is wrong or unused in them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from gateway.common.text import squeeze
from gateway.config.list_cells import CellReader, address_in
from gateway.config.list_findings import Findings, Row
from gateway.config.list_headings import Column, Headings
from gateway.config.list_layout import Layout, Problem, Wishes
from gateway.routing.contacts import Contact

_MOST_WISHES_KEPT = 10_000
_HOLDS_DATA = re.compile(r"@|://|\d[\d ().-]{4,}\d")
_NAME_WITH_A_HASH = re.compile(r"# ?\d")
_ROW_NUMBER = re.compile(r"\d{0,4}")  # A form often numbers its rows before they are filled in.
_FAILED_FORMULA = re.compile(r"#(N/A|[A-Z/0]+[?!])")


@dataclass(frozen=True, slots=True)
class Table:
    """Table is a CSV file, or one sheet of a workbook."""

    place: str
    delimiter: str | None
    """A sheet has none."""
    header_row: int
    """The number of the row that is most like a header."""
    rows: Callable[[], Iterable[Row]]


@dataclass(kw_only=True)
class RowReader:
    """RowReader reads one table, from the top down.

    A mistake under a heading that had to be guessed is only a warning if the row has an address
    under an exact one, because such a column may be meant for people alone.
    """

    table: Table
    headings: Headings
    cells: CellReader
    findings: Findings
    not_areas: Collection[str]
    """The headings that have turned out to mean something else."""
    keep: Callable[[list[str]], object]
    """Is given the used cells of each row, after an empty one so that none is a comment."""
    _begun: Layout | None = None
    _watched: list[int] = field(default_factory=list)
    """The unused columns of which nothing has been said yet."""
    _wishes: dict[tuple[str, ...], Wishes] = field(default_factory=dict)

    def contacts(self) -> Iterator[Contact]:
        layout, header_row = None, self.table.header_row
        above: Sequence[str] = ()
        for number, cells in self.table.rows():
            if not (text := "".join(cells)):
                continue
            may_be_header = number == header_row or not ("@" in text or _HOLDS_DATA.search(text))
            if may_be_header and (columns := self._as_header(number, cells, above, layout)):
                layout, above = self._layout(number, columns, layout), cells
            elif layout:
                above = ()
                if contact := self._row(number, cells, layout):
                    yield contact
            else:
                above = cells if may_be_header else ()
                self.findings.pass_over(
                    self.table.place, [(number, cells)], "it is above the header"
                )
        if layout and not self._begun:
            self._begin(layout)

    def _as_header(
        self, number: int, cells: list[str], above: Sequence[str], layout: Layout | None
    ) -> list[Column] | None:
        """A header may have two rows, be repeated on each page, or begin a further table."""
        columns = self.headings.read(cells, above if sum(map(bool, above)) > 1 else ())
        alone = self.headings.read(cells)
        if number == self.table.header_row:
            # The row above may be only a title, so a heading that comes from it is a guess.
            exact = {index for index, column in enumerate(alone) if column.is_exact}
            return [column._replace(is_exact=n in exact) for n, column in enumerate(columns)]
        if layout and [c.holds for c in alone] == [c.holds for c in layout.columns]:
            return [*layout.columns]
        own = [column for column, cell in zip(columns, cells, strict=False) if cell]
        known = [column for column in own if column.holds]
        if cells[0].startswith("#") or len(known) <= len(own) / 2:
            return None
        addresses = [each for each in alone if each.holds in self.headings.address_columns]
        if not addresses or (len(known) == 1 and not addresses[0].is_exact):
            return None
        # A station's name or an AFTN address looks like any word, so the row may be a contact.
        in_words = (n for n in (layout.in_words if layout else ()) if n < len(cells) and cells[n])
        are_headings = (columns[n].holds and any(map(str.isalpha, cells[n])) for n in in_words)
        return columns if all(are_headings) else None

    def _layout(self, number: int, columns: list[Column], last: Layout | None) -> Layout:
        columns = [Column(each.title) if each.title in self.not_areas else each for each in columns]
        if last and last.columns == columns:
            return last
        return Layout(number, columns, self.cells, self.headings.address_columns)

    def _begin(self, layout: Layout) -> None:
        if self._begun:
            self.keep(["#"])  # Two headers that met in the copy would read as one of two rows.
        self._begun, self._watched, self._wishes = layout, layout.ignored + layout.unserved, {}
        findings, place = self.findings, self.table.place
        self.keep(["", *(layout.columns[index].title for index in layout.kept)])
        for title, name in self.headings.misspelt(layout.columns):
            say = findings.mistakes.append if layout.row >= self.table.header_row else findings.warn
            say(f'{place}: row {layout.row}: is "{title}" meant as "{name}"?')
        titled = [(squeeze(c.title), c.holds) for c in layout.columns if c.title and not c.is_exact]
        if read := [f'"{title}" as {name}' for title, name in titled if name not in ("", title)]:
            findings.note(f"{place}: these columns are read: {', '.join(read)}")
        if ignored := [f'"{title}"' for title, name in titled if not name]:
            findings.note(f"{place}: these columns are ignored: {', '.join(ignored)}")

    def _row(self, number: int, cells: list[str], layout: Layout) -> Contact | None:
        is_in_doubt = number < self.table.header_row
        if cells[0].startswith("#"):
            if not _is_named_with_a_hash(cells, layout):
                why = "a row that starts with # is a comment"
                self.findings.pass_over(self.table.place, [(number, cells)], why)
                return None
            is_in_doubt = True
        if self.table.delimiter is None:
            cells = layout.as_typed(cells, self.cells)
            if _ROW_NUMBER.fullmatch("".join(cells)) and not layout.has_address(cells):
                return None
            if remark := _remark(cells, layout):
                self.findings.warn(
                    f'{self.table.place}: row {number}: "{squeeze(remark)[:80]}" is alone in its'
                    " row, so it is taken for a remark and not for a contact"
                )
                return None
        if layout is not self._begun:
            self._begin(layout)
        return self._contact(number, cells, layout, is_in_doubt)

    def _contact(
        self, number: int, cells: list[str], layout: Layout, is_in_doubt: bool
    ) -> Contact | None:
        """A row `is_in_doubt` if it may not be meant as a contact. It then fails nothing."""
        lacking = layout.width - len(cells)
        if lacking > 0:
            cells = cells + [""] * lacking
        key = tuple([cells[index] for index in layout.wishes]) if layout.wishes else ()
        wishes = self._wishes.get(key) or self._read_wishes(key, cells, layout)
        problems: list[Problem] = []
        addresses = self._addresses(cells, layout, wishes.filter.areas, problems)
        if lacking < 0 and any(cells[layout.width :]):
            problems.append(Problem(f'more cells than columns; quote "{self.table.delimiter}"'))
        self.findings.last_row_is_faulty = lacking > 0
        if problems or wishes.problems or wishes.doubt:
            self._report(number, cells, layout, problems + wishes.problems, wishes, is_in_doubt)
        label = layout.label(cells)
        if self._watched or "@" in label:
            self._look_for_unused(number, cells, layout, label, addresses)
        if is_in_doubt and problems and not addresses:
            return None
        self.keep(["", *[cells[index] for index in layout.kept]])
        # One with a name and no usable address stays, for reports to show as having no path.
        if not (label := squeeze(label or (addresses[0][1] if addresses else ""))):
            return None
        filter_, language, deputy, absence, _, _ = wishes
        return Contact(label, tuple(addresses), filter_, language, deputy, absence)

    def _addresses(
        self, cells: list[str], layout: Layout, areas: frozenset[str], problems: list[Problem]
    ) -> list[tuple[str, str]]:
        addresses: list[tuple[str, str]] = []
        for index, column in layout.addresses:
            if cell := cells[index]:
                for mistake in self.cells.add_addresses(addresses, column, cell, areas):
                    problems.append(Problem(mistake, layout.columns[index].is_exact))
        if layout.mobiles and not any(column == "phone" for column, _ in addresses):
            for index in (each for each in layout.mobiles if cells[each]):
                mistakes = self.cells.add_addresses(addresses, "phone", cells[index], areas)
                if "sms" not in self.cells.served:  # Otherwise they are reported already.
                    problems += [Problem(mistake, is_exact=False) for mistake in mistakes]
        if not (addresses or problems or any(cells[index] for index in layout.unserved)):
            unread = filter(None, (layout.unread_address(cells, n) for n in layout.ignored))
            problems.append(Problem("; ".join(["has no address", *unread][:2]), is_exact=False))
        return addresses

    def _read_wishes(self, key: tuple[str, ...], cells: list[str], layout: Layout) -> Wishes:
        """Most rows repeat these cells, so each set of them is read once."""
        wishes = layout.read_wishes(cells, self.cells)
        if len(self._wishes) < _MOST_WISHES_KEPT:
            self._wishes[key] = wishes
        for index in layout.having("areas"):
            if cells[index] and not (column := layout.columns[index]).is_exact:
                seen = self.findings.area_cells.setdefault(column.title, {})
                seen[cells[index]] = not isinstance(self.cells.areas(cells[index]), str)
        return wishes

    def _report(
        self,
        number: int,
        cells: list[str],
        layout: Layout,
        problems: list[Problem],
        wishes: Wishes,
        is_in_doubt: bool,
    ) -> None:
        findings, place = self.findings, f"{self.table.place}: row {number}"
        has_exact_address = any(cells[n] and layout.columns[n].is_exact for n in layout.any_address)
        for text, is_exact in problems:
            if is_in_doubt or (has_exact_address and not is_exact):
                findings.warn(f"{place}: {text}")
            else:
                findings.mistakes.append(f"{place}: {text}")
                findings.last_row_is_faulty = True
        if wishes.doubt:
            findings.warn(f"{place}: {wishes.doubt}. Meanwhile they are still served")

    def _look_for_unused(
        self,
        number: int,
        cells: list[str],
        layout: Layout,
        label: str,
        addresses: list[tuple[str, str]],
    ) -> None:
        findings, place = self.findings, self.table.place
        for index in [each for each in self._watched if cells[each]]:
            if index in layout.unserved:
                title, holds, _ = layout.columns[index]
                findings.note(f'{place}: "{title}" is not used, since no channel sends to {holds}')
            elif _is_unused(cells[index], addresses) and (
                words := layout.unread_address(cells, index)
            ):
                findings.warn(f"{place}: row {number}: {words}")
            else:
                continue
            self._watched.remove(index)
        if "@" in label and _is_unused(label, addresses):
            findings.pass_over(place, [(number, [label])], "it is part of a name")


def _is_unused(text: str, addresses: list[tuple[str, str]]) -> bool:
    found = address_in(text)
    return found is not None and all(found.lower() != address for _, address in addresses)


def _is_named_with_a_hash(cells: list[str], layout: Layout) -> bool:
    """Whether the sign begins a name such as "#2 Fire Station", and not a comment."""
    is_a_name = 0 not in layout.any_address and _NAME_WITH_A_HASH.match(cells[0])
    return layout.has_address(cells) and bool(is_a_name or _FAILED_FORMULA.match(cells[0]))


def _remark(cells: list[str], layout: Layout) -> str | None:
    """In a sheet, a cell that is alone in its row is most often a subtitle or a footnote."""
    (index, text), *others = ((index, cell) for index, cell in enumerate(cells) if cell)
    may_be_an_address = " " not in text or _HOLDS_DATA.search(text)
    return None if others or (index in layout.any_address and may_be_an_address) else text
