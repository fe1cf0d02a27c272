"""The top of a bulletin: WMO heading, AWIPS id, title and date line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice

from gateway.bulletin.page import Page
from gateway.bulletin.times import STAMP, is_today_with_wrong_year, monthless_time, stamp_time
from gateway.common.text import squeeze

HEADING = re.compile(
    r"[ \t\xa0]*+(?P<wmo_id>[A-Z]{4}\d\d)[ \t\xa0]++(?P<office>[A-Z][A-Z0-9]{3})[ \t\xa0]++"
    r"(?P<time>\d{6})(?:[ \t\xa0]++(?P<bbb>[A-Z]{3}))?"
    r"(?:[ \t\xa0]++(?P<awips_id>(?:TSU|TIB|EQI)[A-Z0-9]{3}))?[ \t\xa0]*+$",
    re.ASCII | re.IGNORECASE | re.MULTILINE,
)
AWIPS_ID = re.compile(r"(?!(?:TEST|PRUEBA|DRILL|THANKS|RCVD|ROGER)$)[A-Z]{3}[A-Z0-9]{1,3}")

_REPLY = re.compile(
    r"\b(?:REC[EI]{1,2}VED\b(?!:)|RCVD|RECEIPT|QSL|ACK\b|ACKNOWLEDG|THANK|RECIBI|ACUS[EO]|GRACIAS"
    r"|WROTE:|ORIGINAL MESSAGE)"
)
_CODE = re.compile(
    r"(?:[A-Z]{2}[CZ])?(?:\w?\w?\d\w{0,3}|ALL)[->]|\d{6}|/?\w{1,5}\.\w{1,3}\.\w+\.\w"
)
_TITLE = re.compile(
    r"\b(?:MESSAGE|MENSAJE|STATEMENT|BOLETIN|TSUNAMI BULLETIN|NUMBER|NUMERO|DUMMY"
    r"|COMMUNICATIONS? TEST)\b"
)
_NUMBER = re.compile(r"\b(?:NUMBER|NUMERO)\b[A-Z #]{0,60}(\d{1,4})\b")
_SPANISH = re.compile(r"\b(?:MENSAJE|BOLETIN|NUMERO)\b")
_BULLETIN_OPENINGS = ("...", "TEST...", "EXERCISE...", "BULLETIN", "NWS ", "SUBJECT -")
_VTEC_START = re.compile(r"\.\d{4}\.(\d\d)(\d\d)(\d\d)T")
_MAX_MASTHEAD_LINES = 10
# Wide enough for a date line in any time zone, or one that a centre got wrong by a day.
_DATE_TOLERANCE = timedelta(hours=40)
_ABOUT_A_YEAR = timedelta(days=360)


class NoHeading(ValueError):
    """The text does not begin with a WMO heading, so it is not a bulletin."""


@dataclass(slots=True)
class Masthead:
    """The lines between the heading and the body."""

    awips_id: str | None
    lines: list[tuple[int, str]]
    """Each line of words down to the date line, in capitals, with its row."""
    body_row: int
    dated: bool = False
    reply: bool = False
    """A recipient's answer, whatever heading it came back under and whatever it quotes."""
    title: str | None = None
    title_key: str = ""

    @property
    def number(self) -> int | None:
        found = _NUMBER.search(self.title_key)
        return int(found[1]) if found else None

    @property
    def spanish(self) -> bool:
        return bool(_SPANISH.search(self.title_key))


def read_masthead(page: Page, heading: re.Match[str]) -> Masthead:
    awips_id, first_row = _awips_id(page, heading)
    masthead = Masthead(awips_id, [], first_row)
    keys = filter(None, map(str.strip, page.upper_lines[first_row : first_row + 20]))
    masthead.reply = heading["wmo_id"].upper().startswith("BM") or opens_as_reply(keys)
    for row in range(first_row, len(page.lines)):
        key = page.upper_lines[row].strip()
        if not key or _CODE.match(key):
            continue
        if key.startswith(("...", "*")) and masthead.title:
            break
        key = squeeze(key)
        masthead.lines.append((row, key))
        if _is_date_line(page, row, key):
            masthead.dated, masthead.body_row = True, row + 1
            break
        if len(masthead.lines) > _MAX_MASTHEAD_LINES:
            break
        _take_title(masthead, page.lines[row], key)
    return masthead


def opens_as_reply(keys: Iterable[str]) -> bool:
    """Whether words of thanks or receipt come before anything that only a bulletin has."""
    for key in islice(keys, 4):
        if key.startswith(_BULLETIN_OPENINGS) or _CODE.match(key):
            break
        if _REPLY.search(key):
            return True
        if "IN EFFECT" in key or "EN EFECTO" in key or STAMP.match(key):
            break
    return False


def _take_title(masthead: Masthead, line: str, key: str) -> None:
    """A numbered title beats an earlier line, which may be a marking that the gateway added."""
    if masthead.reply or key.startswith(("...", "*")) or not _TITLE.search(key):
        return
    if masthead.title is None or (masthead.number is None and _NUMBER.search(key)):
        masthead.title, masthead.title_key = squeeze(line), key


def _is_date_line(page: Page, row: int, key: str) -> bool:
    if key[0].isdigit():
        return bool(STAMP.match(key))
    if "ISSUED AT" in key:
        return bool(STAMP.search(" ".join(page.upper_lines[row : row + 2])))
    return key[-4:].isdigit() and bool(STAMP.search(key))


def _awips_id(page: Page, heading: re.Match[str]) -> tuple[str | None, int]:
    if heading["awips_id"]:
        return heading["awips_id"].upper(), 1
    for row, line in enumerate(page.upper_lines[1:4], 1):
        if key := line.strip():
            return (key, row + 1) if AWIPS_ID.fullmatch(key) else (None, 1)
    return None, 1


def issue_time(page: Page, ddhhmm: str, now: datetime) -> datetime:
    """The heading's day and time, in the month and year that the text gives."""
    stamp = STAMP.search(page.upper)
    written = stamp and (stamp_time(stamp) or stamp_time(stamp, "UTC"))
    # A bulletin can be weeks old, but it comes from the future only by a clock's error. Half of
    # February less a day leaves that error a day, in any month.
    near = written or _vtec_day(page) or now - timedelta(days=13)
    issued = monthless_time(ddhhmm, near)
    if issued is None:
        page.report(0, f"the heading's {ddhhmm} is not a day, hour and minute")
        return written or now.replace(second=0, microsecond=0)
    if stamp and abs(issued - now) > _ABOUT_A_YEAR and is_today_with_wrong_year(stamp, now):
        meant = monthless_time(ddhhmm, now)
        if meant and abs(meant - now) <= timedelta(days=1):
            message = f"the year {stamp['year']} does not fit the weekday; taken as {meant.year}"
            page.report(page.row_at(stamp.start()), message)
            return meant
    if stamp and written and abs(issued - written) > _DATE_TOLERANCE:
        message = f"the date {squeeze(stamp[0])} disagrees with the heading's {ddhhmm}"
        page.report(page.row_at(stamp.start()), message)
    return issued


def _vtec_day(page: Page) -> datetime | None:
    for year, month, day in _VTEC_START.findall(page.upper):
        try:
            return datetime(2000 + int(year), int(month), int(day), tzinfo=UTC)
        except ValueError:
            continue
    return None
