"""The text under reading, in the forms that patterns need, and the problems found in it."""

import re
from unicodedata import normalize

from gateway.bulletin.model import Problem

MAX_PROBLEMS = 20

# What word processors make of dots, dashes and spaces.
_TYPOGRAPHY = {
    "\u2026": "...", "\u2013": "-", "\u2014": "-", "\u2022": "*", "\xa0": " ", "\u200b": ""
}  # fmt: skip
_NON_ASCII = re.compile(r"[^\x00-\x7f]")


class Page:
    """`text` and `upper` have equal lengths: match in one, and quote from the other."""

    def __init__(self, text: str) -> None:
        self.written = text
        self.text = text if text.isascii() else _NON_ASCII.sub(_plain, normalize("NFC", text))
        self.upper = fold(self.text)
        self.lines = self.text.split("\n")
        self.upper_lines = self.upper.split("\n")
        self.written_lines = self.lines if self.text is text else text.split("\n")
        self._place = 0, 0
        self.problems: list[Problem] = []
        self.incomplete = False

    def row_at(self, offset: int) -> int:
        """The index in `lines` of a position in `text`. Counts on from the last one asked for."""
        known, row = self._place
        row += self.text.count("\n", known, offset) - self.text.count("\n", offset, known)
        self._place = offset, row
        return row

    def report(self, row: int, message: str) -> None:
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(Problem(row + 1, message))
        elif len(self.problems) == MAX_PROBLEMS:
            self.problems.append(Problem(row + 1, "further problems are not listed"))

    def doubt(self, row: int, message: str) -> None:
        """Reports a problem that may hide an alert."""
        self.incomplete = True
        self.report(row, message)


def fold(text: str) -> str:
    """ASCII capitals without accents, one for each character of the text."""
    return (text if text.isascii() else _NON_ASCII.sub(_base, text)).upper()


def _plain(found: re.Match[str]) -> str:
    return _TYPOGRAPHY.get(found[0], found[0])


def _base(found: re.Match[str]) -> str:
    char = found[0]
    if char.isspace():
        return " "
    base = normalize("NFD", char)[0]
    return base if base.isascii() else "?"
