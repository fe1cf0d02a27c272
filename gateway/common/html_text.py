"""Turns the HTML of a mail into the lines that its reader would see."""

from html.parser import HTMLParser

_UNSEEN = {"script", "style", "title"}
_LINES = {"div", "li", "tr", "table", "blockquote", "pre", "hr", "h1", "h2", "h3", "h4"}


def html_text(html: str, *, keep_breaks: bool = False) -> str:
    """The text, with `> ` before what is quoted. `keep_breaks` reads it all as if in `<pre>`."""
    reader = _Reader(keep_breaks)
    try:
        reader.feed(html.replace("\r\n", "\n"))
        reader.close()
    except AssertionError:  # The parser raises this for a `<![` section that it does not know.
        pass
    reader.end_line(even_if_empty=False)
    # Some programs make each line a paragraph. Their empty lines are then empty paragraphs.
    gaps = reader.gaps if reader.empty_paragraphs > 1 else set()
    lines = (line for row, line in enumerate(reader.lines) if row not in gaps)
    return "\n".join(lines).replace("\xa0", " ")


class _Reader(HTMLParser):
    def __init__(self, keep_breaks: bool) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.gaps: set[int] = set()
        """The rows of the empty lines that stand for the space after a paragraph."""
        self.empty_paragraphs = 0
        self._paragraph_row = 0
        self._line: list[str] = []
        self._open = {"pre": int(keep_breaks), "blockquote": 0} | dict.fromkeys(_UNSEEN, 0)

    def end_line(self, *, even_if_empty: bool) -> None:
        if self._line or even_if_empty:
            self.lines.append("> " * min(self._open["blockquote"], 9) + "".join(self._line))
            self._line = []

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "br" or tag == "p" or tag in _LINES:
            self.end_line(even_if_empty=tag == "br")
        if tag == "p":
            self._paragraph_row = len(self.lines)
        elif tag in self._open:
            self._open[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        if tag in _LINES:
            self.end_line(even_if_empty=False)
        if tag == "p":
            self._end_paragraph()
        elif tag in ("td", "th"):
            self._line.append("  ")
        elif self._open.get(tag):
            self._open[tag] -= 1

    def _end_paragraph(self) -> None:
        is_one_line = self._paragraph_row == len(self.lines)
        self.empty_paragraphs += is_one_line and not "".join(self._line).strip()
        self.end_line(even_if_empty=is_one_line)
        self.gaps.add(len(self.lines))
        self.end_line(even_if_empty=True)

    def handle_data(self, data: str) -> None:
        if any(self._open[tag] for tag in _UNSEEN):
            return
        if not self._open["pre"]:
            if not self._line and ("\n" in data[:1] or not data.strip(" \t\n")):
                data = data.lstrip(" \t\n")
            data = " ".join(
                line.strip(" \t") if n else line for n, line in enumerate(data.split("\n"))
            )
        for number, line in enumerate(data.split("\n")):
            if number:
                self.end_line(even_if_empty=True)
            self._line += [line] if line else []
