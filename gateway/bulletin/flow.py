"""The body as one string, for sentences and lists that run on across paragraphs."""

from bisect import bisect_right
from itertools import accumulate

from gateway.bulletin.prose import Paragraph

_MARKS = {"plain": "\n", "bullet": "\n* ", "title": "\n# ", "headline": "\n# "}


class Flow:
    """Flow holds the paragraphs of a body, each on a line of its own.

    A bullet's line begins with `* `, and that of a title or headline with `# `. `text` and `key`
    have equal lengths: match in `key`, and quote from `text`.
    """

    def __init__(self, paragraphs: list[Paragraph]) -> None:
        self.paragraphs = paragraphs
        lines = [_MARKS[paragraph.kind] + paragraph.key for paragraph in paragraphs]
        self.key = "".join(lines)
        self.text = "".join([_MARKS[paragraph.kind] + paragraph.text for paragraph in paragraphs])
        self._ends = list(accumulate(map(len, lines)))

    def end_of(self, index: int) -> int:
        """The position just after a paragraph."""
        return self._ends[index]

    def index_at(self, position: int) -> int:
        """The index of the paragraph that holds a position."""
        return min(bisect_right(self._ends, position), len(self._ends) - 1)

    def row_at(self, position: int) -> int:
        """The row of the page on which the paragraph that holds a position begins."""
        return self.paragraphs[self.index_at(position)].row
