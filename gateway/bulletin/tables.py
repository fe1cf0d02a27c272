"""Arrival times and gauge observations. A row that fits no layout is left out, never guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from gateway.bulletin.earthquake import position
from gateway.bulletin.heights import HEIGHT
from gateway.bulletin.model import Arrival, Observation
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.times import CLOCK, MONTH, STAMP, dateless_time, stamp_time, yearless_time
from gateway.common.text import squeeze

_METRES_PER_FOOT = 0.3048
_MAX_ROW_LENGTH = 120

_DATE = rf"(?P<date>\d\d[/-]\d\d|\d\d? +{MONTH}|{MONTH} +\d\d?)\b"
_HEIGHT = (
    r"(?P<height>\d\d?\.\d\d?) ?(?P<unit>M|FT?|PIES)\b(?: ?/ *+(?P<metres>\d\d?\.\d\d?) ?M\b)?"
)
# Rows that give each place's position. The time zone follows the time, or is in the column title.
# The pattern starts at the latitude's decimal point, which is quick to search for.
_POSITIONED = re.compile(
    r"(\.\d\d?)([NS]) ++(\d{1,3}\.\d\d?)([EW]) ++"
    rf"{CLOCK}(?P<zone>Z|UTC|[A-Z]{{1,2}}[SD]T)?(?: ++{_DATE})?(?: *+(?=\n)| ++{_HEIGHT})"
)
_COLUMN_ZONE = re.compile(r"\((UTC|[A-Z]{1,2}[SD]T)\)")
_INDENTED_ROW = re.compile(r"\n  .{1,60}\d\.\d\d?[NS] ")
_NAME = r"[^\s\d]\S*+(?: (?!\d+\.)\S++)*+"
_NAME_COLUMNS = re.compile(rf" *+(?P<first>{_NAME})(?: ++(?P<place>{_NAME}))? ++\d")
# NTWC gives a time zone and a date in each row.
_ZONED = re.compile(
    rf" {CLOCK} ++(?P<zone>[A-Z]{{3,4}})\.? ++{_DATE}(?!,? +\d{{4}})(?: ++{_HEIGHT}$)?"
)
_UNTIMED = re.compile(rf"  {_HEIGHT}$")
_ZONED_TITLES = ("FORECASTS ", "PRONOSTICOS ", "START TIMES", "OBSERVATIONS OF", "OBSERVACIONES")
_ZONED_TITLE = re.compile("|".join(_ZONED_TITLES))
_OBSERVATIONS = re.compile(r"(?:TEST\.\.\. ?)?(?:ADDITIONAL )?OBSERVA[TC]ION(?!ES Y/O)")
_DIGIT = re.compile(r"\d")
_COLUMNS = re.compile(r" {2,}")
_FIRST_WAVE = re.compile(r"(?:ARRIVAL|EARLIEST ESTIMATED TIME).{0,200}? (?:IS|WOULD BE)(?: |$)")
_FIRST_REACHED = re.compile(
    rf"WILL FIRST REACH (?P<place>.{{3,60}}?) AT {CLOCK} (?P<zone>[A-Z]{{3,4}}) ON {_DATE}"
)


def read_tables(
    page: Page, issued: datetime
) -> tuple[tuple[Arrival, ...], tuple[Observation, ...]]:
    text, upper = page.text.replace("\t", "  "), page.upper.replace("\t", "  ")
    rows = _positioned_rows(text, upper, issued) or _with_regions(
        list(_zoned_rows(text, upper, issued))
    )
    return (
        tuple(row for row in rows if isinstance(row, Arrival)),
        tuple(row for row in rows if isinstance(row, Observation)),
    )


def _positioned_rows(text: str, upper: str, issued: datetime) -> list[Arrival | Observation]:
    rows: list[Arrival | Observation] = []
    # If the column titles are lost, a bulletin that is dated in UTC gives its times in UTC.
    zone = "UTC" if f"{issued:%H%M} UTC " in upper else ""
    countries, forecast, end = None, False, 0
    for found in _POSITIONED.finditer(upper):
        start = upper.rfind("\n", max(end - 1, 0), found.start()) + 1
        if start - end > 20:  # room for column titles
            zone = [zone, *_COLUMN_ZONE.findall(upper, end, start)][-1]
            forecast = forecast or "FCST AMP" in upper[end:start]
            if not countries and "FORECAST POINT  " in upper[end:start]:
                countries = _Countries(indents=bool(_INDENTED_ROW.search(upper, end)))
        if countries:
            countries.follow(text[end : found.end()])
        end = found.end()
        names, _, degrees = text[start or end : found.start()].rpartition(" ")
        columns = _COLUMNS.split(names.strip().replace("_", " "))
        if not (columns[0] and degrees.isascii() and degrees.isdigit()):
            continue
        where = position(degrees + found[1], found[2], found[3], found[4])
        clock = found["clock"], found["half"], found["zone"] or zone
        date = found["date"]
        time = yearless_time(*clock, date, issued) if date else dateless_time(*clock, issued)
        if found["height"] and not (date and forecast):
            rows.append(Observation(" ".join(columns), _metres(found), time, *where))
        elif date and time:
            if countries:
                place, region = " ".join(columns[1:] or columns), countries.at(time)
            else:
                place, region = columns[0], " ".join(columns[1:]) or None
            height = text[found.start("height") : found.end("unit")] or None
            rows.append(Arrival(place, time, region, *where, wave_height=height))
    if countries and countries.displaced:
        return [replace(row, region=None) if isinstance(row, Arrival) else row for row in rows]
    return rows


@dataclass(slots=True)
class _Countries:
    """PTWC's older table writes a country once, and lists its places in order of arrival."""

    indents: bool
    """Whether the rows under a country's first are still indented."""
    name: str | None = None
    latest: datetime | None = None
    displaced: bool = False
    """Time ran backwards within a country, so the names have slipped from their rows."""

    def follow(self, text: str) -> None:
        """Takes every line, since one that cannot be read as a row may still open a country."""
        for line in filter(str.strip, text.split("\n")):
            names = _NAME_COLUMNS.match(line)
            if names and names["place"]:
                self.name, self.latest = names["first"].replace("_", " "), None
            elif not names or (self.indents and not line.startswith("  ")):
                self.name = None

    def at(self, time: datetime) -> str | None:
        if self.name and self.latest and time < self.latest:
            self.displaced = True
        self.latest = time
        return self.name


def _zoned_rows(text: str, upper: str, issued: datetime) -> Iterator[Arrival | Observation]:
    """Forecasts and observations look alike here: the title above them tells which they are."""
    titles = [at for at in map(upper.find, _ZONED_TITLES) if at >= 0]  # quicker than the pattern
    if not titles:
        return
    start = upper.rfind("\n", 0, min(titles)) + 1
    observed, region = False, None
    # The one height column of a joint table holds what was observed.
    forecasts_height = "AND/OR OBSERVATIONS" not in upper and "OBSERVACIONES Y/O" not in upper
    for line, key in zip(text[start:].split("\n"), upper[start:].split("\n"), strict=True):
        if not key:
            continue
        line, key = line.strip(), key.strip()
        has_digit = _DIGIT.search(key)
        if key.startswith("*"):
            line, key = line.lstrip("* "), key.lstrip("* ")
            region = line if len(key.split()) <= 5 and not has_digit else None
            if "  " not in key:
                continue  # a sentence or a region, where a row has columns
        elif _ZONED_TITLE.search(key):
            observed, region = bool(_OBSERVATIONS.match(key)), None
        if not has_digit or len(key) > _MAX_ROW_LENGTH:
            continue
        row = _observation(line, key, issued) if observed else _arrival(line, key, region, issued)
        if isinstance(row, Arrival) and forecasts_height:
            yield replace(row, wave_height=_forecast_height(line, key))
        elif row:
            yield row


def _arrival(line: str, key: str, region: str | None, issued: datetime) -> Arrival | None:
    found = _ZONED.search(key)
    if (
        not found
        or _DIGIT.search(key, 0, found.start())
        or not (time := _zoned_time(found, issued))
    ):
        return None
    place, *regions = _COLUMNS.split(line[: found.start()].rstrip())
    return Arrival(place, time, " ".join(regions) or region)


def _forecast_height(line: str, key: str) -> str | None:
    found = HEIGHT.search(key)
    return squeeze(line[found.start() : found.end()]).replace("- ", "-") if found else None


def _with_regions(rows: list[Arrival | Observation]) -> list[Arrival | Observation]:
    """A long name fills its column and runs into its region, which the other rows show."""
    regions = {row.region for row in rows if isinstance(row, Arrival) and row.region}
    for index, row in enumerate(rows):
        if isinstance(row, Arrival) and not row.region:
            for region in regions:
                if row.place.endswith(f" {region}"):
                    rows[index] = replace(row, place=row.place[: -len(region) - 1], region=region)
    return rows


def _observation(line: str, key: str, issued: datetime) -> Observation | None:
    if (found := _ZONED.search(key)) and found["height"]:
        return Observation(
            squeeze(line[: found.start()]), _metres(found), _zoned_time(found, issued)
        )
    if (found := _UNTIMED.search(key)) and not _DIGIT.search(key, 0, found.start()):
        return Observation(squeeze(line[: found.start()]), _metres(found))
    return None


def _zoned_time(found: re.Match[str], issued: datetime) -> datetime | None:
    return yearless_time(found["clock"], found["half"], found["zone"], found["date"], issued)


def first_wave(paragraphs: list[Paragraph], region: str, issued: datetime) -> tuple[Arrival, ...]:
    """The one time that a sentence gives, for the first place reached or the whole region."""
    for index, paragraph in enumerate(paragraphs):
        if (first := _FIRST_REACHED.search(paragraph.key)) and (time := _zoned_time(first, issued)):
            return (Arrival(paragraph.text[first.start("place") : first.end("place")], time),)
        if "ESTIMATED" in paragraph.key and (found := _FIRST_WAVE.search(paragraph.key[:600])):
            rest = paragraph.key[found.end() :] or "".join(
                p.key for p in paragraphs[index + 1 : index + 2]
            )
            if (stamp := STAMP.match(rest)) and (time := stamp_time(stamp)):
                return (Arrival(region, time),)
    return ()


def _metres(found: re.Match[str]) -> float:
    if found["unit"] == "M" or found["metres"]:
        return float(found["metres"] or found["height"])
    return round(float(found["height"]) * _METRES_PER_FOOT, 2)
