"""The Northwest Pacific Tsunami Advisory of the Japan Meteorological Agency (JMA).

An advisory evaluates the earthquake in one fixed sentence, lists the blocks of coast where waves
are forecast, and gives a time and a height for each forecast point of those blocks.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime

from gateway.bulletin import heights
from gateway.bulletin.centres.centre import Centre, Reading
from gateway.bulletin.earthquake import position
from gateway.bulletin.heading import Masthead
from gateway.bulletin.level import is_communication_test
from gateway.bulletin.model import Area, Arrival, Earthquake, Level, Observation, ProductType
from gateway.bulletin.page import Page
from gateway.bulletin.times import MONTH, STAMP, stamp_time, yearless_time
from gateway.common.text import squeeze

_OFFICE = "RJTD"
_COUNTRIES = ("RU", "JP", "KR", "CN", "TW", "PH", "ID", "PG", "SB", "GU", "MP", "PW", "FM", "MH")

_MARK = re.compile(r" ?\((ADDITION|REVISION|CANCELLATION)\)")
_PART = re.compile(r"^[ \t]*+PART (\d\d?) OF (\d\d?)(?: PARTS?)?[ \t]*+$", re.MULTILINE)
# A title opens its section. A note is one of the standing paragraphs, known by its first words.
_OPENING = re.compile(
    r"(?P<earthquake>HYPOCENTRAL PARAMETERS\b.*)|(?P<evaluation>EVALUATION(?::|$))"
    r"|(?P<blocks>THIS BULLETIN IS FOR\b[.:]*)|(?P<forecast>ESTIMATED (?:\w+ )?ARRIVAL TIME.*AMPL.*"
    r"|ESTIMATED TSUNAMI ARRIVAL TIME.*)|(?P<observations>MEASUREMENTS OR REPORTS\b.*)"
    r"|(?P<note>(?=AMPL ?-|MAXIMUM TSUNAMI WAVE ?-|ESTIMATION (?:AT|OF) |AUTHORITIES SHOULD "
    r"|(?:HOWEVER,? )?(?:IN|AT) SOME COAST|(?:FURTHERMORE,? )?THE EVALUATION OF "
    r"|THIS WILL BE THE FINAL |THIS INFORMATION IS BASED |(?:FURTHER|ADDITIONAL) \w+ WILL BE ))"
)
_EVALUATION = re.compile(
    r"THERE IS (?:(?P<none>NO POSSIBILITY OF A TSUNAMI)"
    r"|A VERY SMALL POSSIBILITY OF A DESTRUCTIVE LOCAL TSUNAMI"
    r"|(?P<threat>A POSSIBILITY OF A DESTRUCTIVE (?:LOCAL|REGIONAL|OCEAN ?-? ?WIDE) TSUNAMI))"
    r"(?: NEAR THE EPICENT(?:ER|RE))?\.?"
)
_DESTRUCTIVE = re.compile(r"\bIS A POSSIBILITY OF AN? (?:\S+ )?DESTRUCTIVE")
_NO_WAVES = re.compile(r"ESTIMATION .{0,60}(?:NO TSUNAMI|ARE NOT EXPECTED)|NOT EXPECTED AT ANY")
_LAST_NOTE = re.compile(r"THIS WILL BE THE FINAL .*(?:RECEIVED\.?|OBSERVATIONS\.?|[A-Z]\.)")
_MAY_ALERT = re.compile(r"TSUNAMI|WAVE|COAST|ISLAND|WARN|THREAT|EVACUAT|CANCEL|\d ?[MNSZ]\b")

_EPICENTRE = re.compile(r"LAT ?(\d\d?\.\d+) ?([NS])[A-Z]* LON ?(\d{1,3}\.\d+) ?([EW])")
_MAGNITUDE = re.compile(r"\bMAG ?: ?(?:(\d\.\d)|OVER ?8)")
_DEPTH = re.compile(r"DEPTH ?: ?(\d{1,3}) ?KM")

_BLOCK = re.compile(r"(?!.*\b(?:IS(?!\.)|ARE|WILL|TSUNAMI|AMPL)\b)[A-Z][A-Z ,.'-]{2,60}")
_COLUMNS = re.compile(r"LOCATION COORDINATES\b.*|(?:(?:AND|ESTIMATED|TSUNAMI|WAVE) )*AMPLITUDES?")
_POINT = r"(?P<place>[A-Z][\w .'/-]{0,40}?) (\d\d?\.\d+)([NS]) (\d{1,3}\.\d+)([EW])"
_TIME = rf"(?P<clock>\d{{4}})Z (?P<date>\d\d? {MONTH})"
_BAND = r"(?:OVER ?|\d\d?(?:\.\d)? ?- ?)?\d\d?(?:\.\d)? ?M|HIGH|HUGE"
_FORECAST = re.compile(rf"{_POINT} {_TIME} (?:(?P<band>{_BAND})|-+)(?: ?\(ALREADY ARRIVED\))?")
_ANY_POINT = re.compile(rf"{_POINT}(?P<rest>(?: .*)?)")
_MEASUREMENT = re.compile(rf"(?:MAXIMUM TSUNAMI WAVE )?{_TIME} (?P<metres>\d\d?(?:\.\d\d?)?) ?M")
_SMALLEST_THREAT_M = 0.3


@dataclass(slots=True)
class _Line:
    row: int
    text: str
    """In capitals, without its mark."""
    mark: str | None


@dataclass(slots=True)
class _Block:
    row: int
    cancelled: bool = False
    has_cancelled_points: bool = False
    has_unread_rows: bool = False
    arrivals: list[Arrival] = field(default_factory=list)


_Sections = dict[str, list[_Line]]


def _wrote(masthead: Masthead, kind: ProductType | None) -> bool:
    signed = any("NWPTA" in key for _, key in masthead.lines)
    return signed or bool(kind and kind.office == _OFFICE)


def _read(page: Page, masthead: Masthead, issued: datetime) -> Reading:
    if is_communication_test(masthead) and not _EVALUATION.search(squeeze(page.upper)):
        return Reading()
    sections, notes = _sections(page, masthead.body_row)
    for line in sections["other"]:
        report = page.doubt if _MAY_ALERT.search(line.text) else page.report
        report(line.row, f"a line was not understood: {line.text:.50}")
    blocks, arrivals = _forecast(page, sections, issued)
    areas = tuple(_area(page, name, block) for name, block in blocks.items())
    observations = _observations(page, sections["observations"], issued)
    truncated = not (page.upper.rstrip().endswith("=") or any(map(_LAST_NOTE.fullmatch, notes)))
    evaluation = " ".join(line.text for line in sections["evaluation"])
    row = sections["evaluation"][0].row if evaluation else masthead.body_row - 1
    part = _part(page)

    sentence = _EVALUATION.fullmatch(evaluation)
    is_destructive = bool(_DESTRUCTIVE.search(squeeze(page.upper)))
    is_impossible = bool(sentence and sentence["none"])
    is_forecast = bool(arrivals) or any(area.level.is_alert for area in areas)
    no_waves = [note for note in notes if _NO_WAVES.search(note)]
    if not sentence:
        page.doubt(row, "the evaluation is missing, or is none of the five known sentences")
    elif is_forecast and (is_impossible or no_waves):
        page.doubt(row, "coasts are listed, although the bulletin says that no waves are expected")
    elif is_destructive and areas and not is_forecast:
        page.doubt(row, "every block is cancelled, but a destructive tsunami is still possible")
    elif not (is_forecast or is_impossible) and (truncated or (is_destructive and not no_waves)):
        page.doubt(row, "the list of coasts may be missing")

    quiet = Level.CANCELLATION if areas else Level.INFORMATION
    level = Level.THREAT if is_destructive or is_forecast else quiet
    waves_seen = any(seen.height_m >= _SMALLEST_THREAT_M for seen in observations)
    return Reading(
        level=level,
        level_in_doubt=is_destructive and bool(areas) and not is_forecast,
        areas=areas,
        part=part,
        evaluation=tuple(filter(None, (evaluation, *no_waves))),
        actions=tuple(note for note in notes if "AUTHORITIES SHOULD" in note),
        earthquake=_earthquake(page, sections["earthquake"]),
        arrivals=tuple(arrivals),
        observations=observations,
        finds_no_threat=level is Level.INFORMATION and not waves_seen,
        truncated=truncated,
    )


def _sections(page: Page, first_row: int) -> tuple[_Sections, list[str]]:
    """The lines of each section, and the notes. Blank lines matter only to end a paragraph."""
    sections: _Sections = {name: [] for name in (*_OPENING.groupindex, "other")}
    notes: list[list[str]] = []
    section, opened = "other", {}
    for row, written in enumerate(page.upper_lines[first_row:], first_row):
        key = squeeze(written).rstrip("= ")
        mark = _MARK.search(key)
        text = _MARK.sub("", key).strip()
        if not key and (section == "note" or (section == "evaluation" and sections[section])):
            section = "other"
        elif _PART.fullmatch(text):
            continue
        elif (opening := _OPENING.match(text)) and not _is_wrapped(section, opening, notes):
            section, text = opening.lastgroup or "other", text[opening.end() :].strip()
            opened[section] = row
            notes += [[]] if section == "note" else []
        if section == "note" and not _ANY_POINT.fullmatch(text):
            notes[-1].append(text)
        elif text:
            line = _Line(row, text, mark and mark[1])
            sections["other" if section == "note" else section].append(line)
        elif mark and sections[section] and not opening:  # It was wrapped to a line of its own.
            sections[section][-1].mark = mark[1]
    for name in ("blocks", "forecast", "observations"):
        if name in opened and not sections[name]:
            page.doubt(opened[name], "nothing stands under this title")
    return sections, [" ".join(note) for note in notes]


def _is_wrapped(section: str, opening: re.Match[str], notes: list[list[str]]) -> bool:
    """Whether a line only goes on with a note, although it begins as a note or a title may."""
    if section != "note":
        return False
    if opening.lastgroup == "note":
        return opening.string.startswith("AUTHORITIES")
    return opening.lastgroup != "blocks" and notes[-1][-1].endswith((" THE", " AND", " RE-"))


def _part(page: Page) -> int | None:
    found = _PART.search(page.upper)
    if not found or int(found[2]) < 2:
        return None
    message = f"this is part {int(found[1])} of {int(found[2])}, and another may name more coasts"
    page.doubt(page.row_at(found.start()), message)
    return int(found[1])


def _earthquake(page: Page, lines: list[_Line]) -> Earthquake | None:
    """A magnitude of `OVER 8` is left empty, since any number would understate it."""
    if not lines:
        return None
    text = " ".join(line.text for line in lines)
    stamp, epicentre = STAMP.search(text), _EPICENTRE.search(text)
    magnitude, depth = _MAGNITUDE.search(text), _DEPTH.search(text)
    origin = stamp_time(stamp) if stamp else None
    latitude, longitude = position(*epicentre.groups()) if epicentre else (None, None)
    if not (origin and magnitude) or latitude is None:
        page.report(lines[0].row, "the earthquake's parameters could not be read whole")
    for line in lines:
        if "COASTS OF" in line.text or _FORECAST.fullmatch(line.text):
            page.doubt(line.row, f"a line was not understood: {line.text:.50}")
    names = (line.text for line in lines if _BLOCK.fullmatch(line.text))
    return Earthquake(
        magnitude=float(magnitude[1]) if magnitude and magnitude[1] else None,
        latitude=latitude,
        longitude=longitude,
        depth_km=float(depth[1]) if depth else None,
        origin_time=origin,
        location=next((name for name in names if name != "BY PTWC"), None),
    )


def _forecast(
    page: Page, sections: _Sections, issued: datetime
) -> tuple[dict[str, _Block], list[Arrival]]:
    """The blocks of the list and of the table, and the forecast points that still stand."""
    blocks: dict[str, _Block] = {}
    arrivals: list[Arrival] = []
    for lines in (sections["blocks"], sections["forecast"]):
        title: _Line | None = None
        has_columns = False
        for before, line in zip([None, *lines], lines, strict=False):
            if _COLUMNS.fullmatch(line.text):
                # A second row of column names belongs to a block whose title has been lost.
                title, has_columns = (None if has_columns else title), True
            elif _BLOCK.fullmatch(line.text):
                # The last name of a plain list is not the title of the rows that follow it.
                in_list = title is before is not None and line.text not in blocks
                block = blocks.setdefault(line.text, _Block(line.row))
                block.cancelled |= line.mark == "CANCELLATION"
                title, has_columns = line, in_list and lines is sections["blocks"]
            elif (line.mark or (title and title.mark)) == "CANCELLATION" and _is_point(line):
                if title:
                    blocks[title.text].has_cancelled_points = True
            elif arrival := _arrival(line, title.text if title else None, issued):
                arrivals.append(arrival)
                if title:
                    blocks[title.text].arrivals.append(arrival)
                else:
                    page.doubt(line.row, f"{arrival.place} stands under no block of coast")
            else:
                page.doubt(line.row, f"a row of the forecast was not understood: {line.text:.50}")
                if title:
                    blocks[title.text].has_unread_rows = True
    return blocks, arrivals


def _is_point(line: _Line) -> bool:
    return bool(_ANY_POINT.fullmatch(line.text))


def _arrival(line: _Line, block: str | None, issued: datetime) -> Arrival | None:
    found = _FORECAST.fullmatch(line.text)
    if not found or not (time := yearless_time(found["clock"], None, "Z", found["date"], issued)):
        return None
    return Arrival(found["place"], time, block, *position(*found.group(2, 3, 4, 5)), found["band"])


def _area(page: Page, name: str, block: _Block) -> Area:
    """A block has the highest band of its points. It ends only if its mark and its rows agree."""
    if block.cancelled and not block.arrivals:
        return Area(name, Level.CANCELLATION)
    if block.cancelled or (block.has_cancelled_points and not block.arrivals):
        page.doubt(block.row, f"{name} and its forecast points disagree; taken as not cancelled")
    if block.has_unread_rows:  # The lost row may have had the highest waves.
        return Area(name, Level.THREAT)
    bands = filter(None, (arrival.wave_height for arrival in block.arrivals))
    return Area(name, Level.THREAT, max(bands, key=heights.metres, default=None))


def _observations(page: Page, lines: list[_Line], issued: datetime) -> tuple[Observation, ...]:
    """A gauge's measurement stands beside its position, or on the next line."""
    found, gauge = [], None
    for line in lines:
        text = line.text
        if point := _ANY_POINT.fullmatch(text):
            gauge, text = point, point["rest"].strip()
        if gauge and (wave := _MEASUREMENT.fullmatch(text)):
            time = yearless_time(wave["clock"], None, "Z", wave["date"], issued)
            where = position(*gauge.group(2, 3, 4, 5))
            found.append(Observation(gauge["place"], float(wave["metres"]), time, *where))
            gauge = None
        elif text and not _COLUMNS.fullmatch(text):
            page.doubt(line.row, f"an observation was not understood: {line.text:.50}")
    return tuple(found)


CENTRE = Centre(
    products=tuple(
        ProductType(
            wmo_id,
            "Northwest Pacific Tsunami Advisory",
            "Northwest Pacific",
            office=_OFFICE,
            advises=_COUNTRIES,
        )
        for wmo_id in ("WEPA40", "WEPA60")  # The second is the copy for use in Japan.
    ),
    wrote=_wrote,
    read=_read,
)
