"""What there is to say about a list's file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from gateway.config.list_cells import address_in

Row = tuple[int, list[str]]
"""A row's number and its cells."""

_MOST_WARNINGS = 50
_ANSWERS = {"no", "si", "na"}  # Each is also the code of a country.


@dataclass
class Findings:
    """Findings gathers mistakes, which fail `check`, and warnings and notes, which do not."""

    mistakes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    more_warnings: int = 0
    last_row_is_faulty: bool = False
    area_cells: dict[str, dict[str, bool]] = field(default_factory=dict)
    """For each heading that was only guessed to mean `areas`, whether each cell named any."""

    def warn(self, warning: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(warning)
        else:
            self.more_warnings += 1

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def pass_over(self, place: str, rows: Iterable[Row], why: str) -> None:
        """Warn of the first address in these rows, which are not read."""
        for number, cells in rows:
            if address := next(filter(None, map(address_in, cells)), None):
                self.warn(f'{place}: row {number}: "{address}" is not served, because {why}')
                return

    @property
    def not_areas(self) -> list[str]:
        """The headings under which so much is unknown that a known place may be chance.

        A column "Zona" may hold "Norte" and "Sur", and SUR is also the code of Suriname.
        """
        return [
            title
            for title, known in self.area_cells.items()
            if 0 < sum(known.values()) <= len(known) / 2 or _ANSWERS & {*map(str.lower, known)}
        ]
