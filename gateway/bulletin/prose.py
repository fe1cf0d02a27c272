"""The body as headlines, sections and paragraphs, however its lines were wrapped."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from gateway.bulletin.page import Page, fold
from gateway.common.text import squeeze

TEST_NOTICE = (
    r"(?:THIS IS (?:A TEST|AN EXERCISE)(?: MESSAGE)?\. |EST[EO] ES UN[A-Z ]{1,12} PRUEBA\. )?"
)
"""What opens each paragraph of a test."""


Kind = Literal["plain", "bullet", "headline", "title"]
_Block = tuple[int, Kind, list[str]]


@dataclass(slots=True)
class Paragraph:
    row: int
    kind: Kind
    text: str
    """On one line, without its bullet or the dots around a headline."""
    key: str
    """The same in plain capitals."""
    section: str
    """`evaluation`, `forecast`, `impacts` or `actions` under those titles."""


_SECTION_TITLE = re.compile(
    r"(?:TEST ?\.\.\. ?)?(?:(?P<evaluation>EVALUA[TC]ION)"
    r"|(?P<actions>RECOMMENDED ACTIONS|ACCIONES RECOMENDADAS|PRECAUTIONARY/PREPAREDNESS ACTIONS)"
    r"|AUDIENC(?:E|IA)|UPDATES|ACTUALIZACIONES|CANCELLATIONS|CANCELACIONES"
    r"|(?P<impacts>(?:POTENTIAL |TSUNAMI )?IMPACTO?S(?: (?:FOR|PARA) [A-Z ]{1,40})?)"
    r"|(?P<forecast>TSUNAMI THREAT FORECAST)"
    r"|(?:WARNINGS|AVISOS)/[A-Z/]{1,30}|ESTIMATED TIMES OF ARRIVAL|TSUNAMI OBSERVATIONS"
    r"|PRELIMINARY EARTHQUAKE PARAMETERS|PARAMETROS PRELIMINARES DEL TERREMOTO"
    r"|(?:FORECASTS|MEASUREMENTS|(?:ADDITIONAL )?OBSERVATIONS) [A-Z/ ]{1,40} ACTIVITY"
    r"|(?:OBSERVACIONES|PRONOSTICOS) [A-Z/ ]{0,30}TSUNAMI"
    r"|(?:NEXT UPDATE|ADDITIONAL INFORMATION) AND [A-Z ]{11,22}"
    r"|(?:PROXIMA ACTUALIZACION|INFORMACION ADICIONAL) [EY] [A-Z ]{21}"
    r")(?:[ .-]{1,5}(?:UPDATED|ACTUALIZAD[AO]S?))?(?: ?\.\.\. ?(?:TEST)?)?"
)
# Older layouts give no title to what follows their last section.
_AFTER_SECTION = re.compile(
    r"THIS WILL BE THE |THIS MESSAGE WILL BE |ESTIMATED INITIAL |PACIFIC COASTAL REGIONS "
    r"|(?:FURTHER |ADDITIONAL )?(?:MESSAGES|BULLETINS|STATEMENTS) WILL |THE JAPAN METEOROLOGICAL "
    r"|THE PACIFIC TSUNAMI WARNING CENTER WILL |AN EARTHQUAKE HAS OCCURRED WITH THESE "
    r"|TSUNAMI (?:WARNINGS|ADVISORIES|WATCHES) MEAN "
)
_OWN_PARAGRAPH = re.compile(
    r"SUBJECT|(?=.{0,30}TSUNAMI).{10,50} (?:EFFECT FOR|EFECTO PARA)[.:; ]*$"
    r"|THE TSUNAMI [A-Z]+ IS CANCELL?ED FOR "
)
_LEAD_IN_ENDS = ("FOR", "for", "PARA", "para", ";", ":", "FOR...", "for...", "PARA...", "para...")
# No sentence ends in one of these, so what follows belongs to it even after a blank line.
_DANGLING = frozenset({
    "-", "A", "AN", "THE", "AND", "OR", "OF", "TO", "FROM", "IN", "ON", "AT", "BY", "WITH", "ARE",
    "BE", "NOW", "NO", "IF", "THAT", "WHEN", "Y", "DE", "DEL", "EL", "LA", "EN", "UN", "UNA", "SI",
    "DESDE", "HASTA",
})  # fmt: skip
_REST_OF_STATEMENT = ("IN EFFECT", "EFFECT FOR", "CANCELLED", "CANCELED", "IS CANCEL", "EN EFECTO")
_PAGE_MARK = re.compile(
    r"[(\[ -]*+(?:(?:PAGE|PAGINA) \d+(?: (?:OF|DE) \d+)?"
    r"|(?<=[(\[-])(?:CONTINUED|MORE))[)\] .-]*+|- ?\d\d? ?-",
    re.IGNORECASE,
)
_RUN_IN_BULLET = re.compile(r"(?<=[^*\s]) +(?=\* +[^*\s])")
_SENTENCE_WORD = re.compile(r"\b(?:TSUNAMI|IS|ARE|FOR|PARA|AREAS|TEST|EXERCISE)\b")
_STOPS = ".0123456789"
_SENTENCE_OPENINGS = ("A TSUNAMI ", "THE TSUNAMI ", "TSUNAMI ", "THIS ", "IF ", "AT ")


def read_paragraphs(page: Page, first_row: int) -> list[Paragraph]:
    paragraphs = []
    section = ""
    has_odd_spaces = "\t" in page.text or not page.text.isascii()
    for row, kind, lines in _with_closed_headlines(_rejoined(_blocks(page, first_row))):
        text = " ".join(lines)
        if has_odd_spaces or "  " in text:
            text = squeeze(text)
        if kind != "plain":
            text = text.strip(". ") if kind == "headline" else text.strip("*- ")
        key = fold(text)
        if kind == "plain" and key.startswith(("SUBJECT -", "SUBJECT:")):
            # Hawaii's older layout has a subject line where others have a headline.
            text = text[len("SUBJECT") :].lstrip(" -:")
            kind, key = "headline", fold(text)
        elif kind == "title":
            title = _SECTION_TITLE.fullmatch(key)
            section = (title and title.lastgroup) or ""
        elif section and _AFTER_SECTION.match(key):
            section = ""
        if text or kind == "title":
            paragraphs.append(Paragraph(row, kind, text, key, section))
    return paragraphs


def _blocks(page: Page, first_row: int) -> list[_Block]:
    """Groups lines. Marks count as well as blank lines, which some circuits drop."""
    blocks: list[_Block] = []
    lines: list[str] = []
    for row, line in _lines(page, first_row):
        if not line:
            lines = []
        elif lines and line[0] not in "*-$&." and lines[-1][-1] not in _STOPS:
            if line.endswith(_LEAD_IN_ENDS) and _opens_list(line, lines[-1]):
                lines = []
                blocks.append((row, "plain", lines))
            lines.append(line)
        elif line[:2] in ("$$", "&&"):
            blocks.append((row, "title", []))
            lines = []
        elif not line.strip("- "):
            _underline(blocks, lines, line)
            lines = []
        elif kind := _opening(line, lines):
            lines = [line]
            blocks.append((row, kind, lines))
            if kind == "title":
                lines = []
        else:
            lines.append(line)
    return blocks


def _lines(page: Page, first_row: int) -> Iterator[tuple[int, str]]:
    """The lines without page numbers. A bullet that has run into a line gets its own."""
    for row, line in enumerate(map(str.strip, page.lines[first_row:]), first_row):
        if " * " in line and "**" not in line:
            for part in _RUN_IN_BULLET.split(line):
                yield row, part
        elif not (line and len(line) < 24 and _PAGE_MARK.fullmatch(line)):
            yield row, line


def _opens_list(line: str, before: str) -> bool:
    return not _dangles(before) and bool(_OWN_PARAGRAPH.match(fold(line)))


def _dangles(line: str) -> bool:
    return line[-1] in ",/" or line.rpartition(" ")[2].upper() in _DANGLING


def _underline(blocks: list[_Block], lines: list[str], rule: str) -> None:
    """Makes a title of the line above a rule, if it stands alone or is just as long."""
    if lines and ((len(lines) == 1 and blocks[-1][1] == "plain") or len(lines[-1]) == len(rule)):
        title = lines.pop()
        row = blocks[-1][0] + len(lines)
        if not lines:
            blocks.pop()
        blocks.append((row, "title", [title]))


def _rejoined(blocks: list[_Block]) -> list[_Block]:
    """A paragraph that breaks off in mid-sentence goes on after the blank line of a page break."""
    whole: list[_Block] = []
    for block in blocks:
        _, kind, lines = block
        if whole and (
            (kind == "plain" and _goes_on(whole[-1], lines))
            or (kind == "bullet" and _is_next_name(whole[-1], lines[0]))
        ):
            whole[-1][2].extend(lines)
        else:
            whole.append(block)
    return whole


def _is_next_name(block: _Block, line: str) -> bool:
    """Whether the dash that opens a line parts two names of a list, and is no bullet."""
    _, kind, lines = block
    is_open_list = kind == "bullet" and lines[0][0] == "*" and " - " in lines[-1]
    return is_open_list and line.startswith("- ") and not lines[-1].endswith(".")


def _goes_on(block: _Block, following: list[str]) -> bool:
    _, kind, lines = block
    if kind == "title":
        return False
    last, first = lines[-1], following[0]
    if kind == "headline":
        closes = following[-1].endswith("...") and not fold(first).startswith(_SENTENCE_OPENINGS)
        is_rest = not last.endswith("...") or not _SENTENCE_WORD.search(fold(" ".join(following)))
        return closes and is_rest
    if last[-1] in ".;:":
        return False
    if _dangles(last) or (first[0].islower() and not lines[0].islower()):
        return not _OWN_PARAGRAPH.match(fold(first))
    return first.upper().startswith(_REST_OF_STATEMENT)


def _with_closed_headlines(blocks: list[_Block]) -> Iterator[_Block]:
    """What follows a headline's closing dots is a paragraph of its own."""
    for block in blocks:
        row, kind, lines = block
        if kind == "headline" and not lines[-1].endswith("..."):
            ends = [at for at, line in enumerate(lines, 1) if line.endswith("...")]
            if ends:
                yield row, kind, lines[: ends[-1]]
                block = row + ends[-1], "plain", lines[ends[-1] :]
        yield block


def _opening(line: str, before: list[str]) -> Kind | None:
    """The kind of paragraph that a line opens, or None if it goes on with the lines before."""
    if line[0] == "*":
        return "bullet"
    if line[0] == "-":
        return None if before and before[-1][-1] != "." else "bullet"
    if line.startswith("..."):
        # Dots that stand for a comma can be wrapped to the start of a line.
        in_sentence = before and before[-1][-1] not in _STOPS and "TSUNAMI" not in line.upper()
        return None if in_sentence else "headline"
    key = fold(line)
    if _SECTION_TITLE.fullmatch(key):
        return "title"
    if not before or _OWN_PARAGRAPH.match(key):
        return "plain"
    # A line within a headline can also end in dots, which then stand for a comma.
    after_headline = before[0].startswith("...") and before[-1].endswith("...")
    return "plain" if after_headline and key.startswith(_SENTENCE_OPENINGS) else None
