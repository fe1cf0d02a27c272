"""Cuts a bulletin into segments, each from its UGC to its `$$`."""

import re
from bisect import bisect_left
from datetime import datetime
from operator import attrgetter

from gateway.bulletin import wording
from gateway.bulletin.codes import Codes
from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Segment
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.times import STAMP
from gateway.common.text import squeeze

MAX_ZONES = 10_000

# Looser than the grammars, so that a damaged line is still known for what it is.
_MARK = re.compile(
    r"\n[ \t]*+(?![A-Z*]*+\s)"  # most lines open with a plain word
    r"(?:(?P<end>\$\$)"
    r"|(?P<ugc>[A-Z]{2}[CZ](?:ALL|(?=\w{0,2}\d)\w{2,4})[->]"
    r"|(?=\w{0,5}\d)\w{3,7}[->](?:[\w>]{3,10}-){0,30}?\d{6}-|\w{3,7}[->]\d{3}[->]\w{3,6}[->]"
    r"|[A-Z]{2}[CZ]\d{1,3}(?:\n\Z|[^\n]{1,70}-[ \t]*+\n))"
    r"|(?P<vtec>/[OTEX]\.[A-Z]{3}\.|\S{0,6}\.\w{4}\.TS\.\w\.))"
)
_WORDS = re.compile(r"\s*+\S")
_MAX_DESCRIPTION_LINES = 12
_row = attrgetter("row")


def read_segments(
    page: Page, masthead: Masthead, paragraphs: list[Paragraph], issued: datetime
) -> tuple[Segment, ...]:
    segments = []
    room = MAX_ZONES
    mark = _MARK.search(page.upper)
    while mark:
        if mark["end"]:
            mark = _MARK.search(page.upper, mark.end())
            continue
        first_row = page.row_at(mark.end() - 1)
        codes = _read_codes(page, mark, issued, room)
        room -= len(codes.zones)
        mark = _MARK.search(page.upper, max(codes.end, mark.end()))
        end_row = page.row_at(mark.end() - 1) if mark else len(page.lines) - 1
        first, end = (bisect_left(paragraphs, row, key=_row) for row in (first_row, end_row))
        # Where the codes stand above the title, no line describes the coast.
        described = (first_row >= masthead.body_row and masthead.dated) or not masthead.title
        segments.append(
            Segment(
                zones=tuple(dict.fromkeys(codes.zones)),
                ugc=codes.ugc,
                expires=codes.expires,
                vtec=tuple(codes.vtec),
                text="\n".join(page.written_lines[first_row:end_row]).rstrip() + "\n",
                description=_description(page, codes, end_row) if described else "",
                headlines=wording.headlines(paragraphs[first:end]),
                actions=wording.actions(paragraphs[first:end]),
                damaged=codes.damaged,
            )
        )
    return tuple(segments)


def _read_codes(page: Page, mark: re.Match[str], issued: datetime, room: int) -> Codes:
    codes = Codes(page, mark.start() + 1)
    if mark["ugc"]:
        codes.read_ugc(issued, room)
    else:
        codes.fault(codes.end, "a VTEC has no readable UGC before it")
    codes.read_vtec()
    if not _WORDS.match(page.upper, codes.end) and not codes.damaged:
        codes.fault(codes.end, "the text ends at the codes, so a VTEC line may be missing")
    actions = {vtec.action for vtec in codes.vtec if vtec.phenomenon == "TS"}
    if "UPG" in actions and actions <= {"UPG", "CAN", "EXP"}:
        codes.fault(codes.end, "the VTEC upgrades an alert but names no new level")
    return codes


def _description(page: Page, codes: Codes, end_row: int) -> str:
    first_row = page.row_at(codes.end) + 1
    words: list[str] = []
    for row in range(first_row, min(end_row, first_row + _MAX_DESCRIPTION_LINES)):
        key = page.upper_lines[row].strip()
        if key.startswith(("...", "*", "BULLETIN")) or STAMP.match(key) or (words and not key):
            break
        if key:
            words.append(page.lines[row])
    return squeeze(" ".join(words))
