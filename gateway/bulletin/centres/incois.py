"""The bulletins of India's tsunami centre at INCOIS.

There is a regional series for the Indian Ocean and a national one for India. In both, a dotted
headline gives the level, and numbered sections follow. The lists of threatened zones are not read.
"""

import re
from datetime import datetime

from gateway.bulletin.centres.centre import Centre, Reading
from gateway.bulletin.earthquake import position
from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Area, Earthquake, Level, ProductType
from gateway.bulletin.page import Page, fold
from gateway.bulletin.times import STAMP, stamp_time
from gateway.common.text import squeeze

_SIGNATURE = re.compile(r"\b(?:INCOIS|ITEWC|R?TSP[ -]INDIA)\b")
_NATIONAL = re.compile(r"^NTWC-|^ISSUED AT\b.* IST\b")
_NUMBER = re.compile(r"\bBULLETIN (?:NUMBER |NO\.? ?)?(\d{1,3})\b|-\d{8}-\d{4}-(\d{3})\b")
_HEADLINE = re.compile(r"^[ \t]*+\.\.\.([^.]{3,200})\.\.\.", re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*+\d\. ?([A-Z]{4}.*)$", re.MULTILINE)
_KNOWN_SECTION = re.compile("EARTHQUAKE INFO|EVALUATION|ADVICE|UPDATE|OBSERVATION|CONTACT|OTHER")

_DRILL_WORD = re.compile(r"\b(?:TEST|EXERCISE|MOCK|DRILL)\b")
_PLACE = r"(?: (?:FOR|IN|TO) (?:THE )?(?P<place>[A-Z ,&-]+?))?"
_ENDED = re.compile(
    rf"(?:FINAL (?:TSUNAMI )?(?:BULLETIN|MESSAGE)|ALL CLEAR|(?:THE )?(?:TSUNAMI )?THREAT"
    rf" (?:HAS |IS )?(?:NOW )?(?:PASSED|OVER|CANCELLED)){_PLACE}"
)
_NO_THREAT = re.compile(rf"(?:NO (?:TSUNAMI )?THREAT|TSUNAMI THREAT DOES NOT EXIST){_PLACE}")
_STATEMENT = re.compile(r"(?:REVISED |UPDATED )?EARTHQUAKE (?:INFORMATION|BULLETIN)(?: BULLETIN)?")
# India's watch, alert and warning are not the US levels of those names, so each is a threat.
_THREAT = re.compile(
    r"(?!.*\b(?:NO|NOT|PASSED|OVER|ENDED|CANCEL\w*|WITHDRAWN|LIFTED)\b)(?:[A-Z]+ ){0,3}"
    rf"TSUNAMI (?:THREAT|WATCH|ALERT|WARNING)(?: EXISTS| CONTINUES)?{_PLACE}"
)
_OCEAN = re.compile(r"INDIAN OCEAN(?: REGION| COUNTRIES)?")
_INDIA = re.compile(r"INDIA|INDIAN COAST(?:S|LINE)?")
_LISTS_THREATS = re.compile(r"(?:BELOW|FOLLOWING \w+) ARE (?:POTENTIALLY |STILL )?UNDER THREAT")
_UNDECIDED = re.compile(r"INVESTIGATION IS UNDER ?WAY|NO CONFIRMATION")
_LINE_TEST = re.compile(r"\*\* THIS IS A COMMUNICATIONS? TEST")
_CLOSING = re.compile(r"END OF (?:\w+ )?BULLETIN|BULLETINS? WILL BE ISSUED[^.]{0,200}\.")

_FIELD = re.compile(r"^[ \t]*+([A-Z][A-Z ]{3,12}?)[ \t]*+:[ \t]*+(\S.{0,120})", re.MULTILINE)
_DEGREES = re.compile(r"(\d{1,3}(?:\.\d+)?)\W{0,3}([NSEW])")
_MAGNITUDE = re.compile(r"(?:M[A-Z]{0,3} ?)?(\d\.\d)")
_DEPTH = re.compile(r"(\d{1,3}(?:\.\d)?) ?KM")


def _wrote(masthead: Masthead, _: ProductType | None) -> bool:
    return any(_SIGNATURE.search(key) for _, key in masthead.lines)


def _read(page: Page, masthead: Masthead, _: datetime) -> Reading:
    top = [key for _, key in masthead.lines]
    is_national = any(map(_NATIONAL.search, top))
    titles = list(_SECTION.finditer(page.upper))
    ends = [*(title.start() for title in titles[1:]), len(page.text)]
    sections = {t[1].strip(): page.text[t.end() : ends[n]] for n, t in enumerate(titles)}
    evaluation, advice = (squeeze(_section(sections, name)) for name in ("EVALUATION", "ADVICE"))
    found = list(_HEADLINE.finditer(page.upper))
    headlines = [squeeze(page.text[each.start(1) : each.end(1)]) for each in found]
    row = page.row_at(found[0].start(1)) if found else masthead.body_row - 1
    keys = [key for line in headlines if (key := squeeze(_DRILL_WORD.sub("", fold(line))))]

    level, places = _level(page, row, keys, is_national=is_national)
    if not level.is_alert and _LISTS_THREATS.search(squeeze(page.upper)):
        page.doubt(row, "zones are said to be under threat, but not by the headline")
        level = Level.THREAT
    if level is Level.INFORMATION and _LINE_TEST.search(page.upper):
        level = Level.NONE
    if level.is_alert and is_national and not places:
        places = ["INDIA"]
    region_only = level.is_alert and not is_national and all(map(_OCEAN.fullmatch, places))
    is_for_india = is_national and all(map(_INDIA.fullmatch, places))
    if level.is_alert and not (region_only or is_for_india):
        page.doubt(row, "which coasts are under threat is not read; read the text")
    for title in titles:
        if not (_KNOWN_SECTION.search(title[1]) or (region_only and "THREAT" in title[1])):
            message = f"the section {title[1].strip():.50} is not read; read the text"
            page.doubt(page.row_at(title.start(1)), message)

    no_threat = filter(None, map(_NO_THREAT.fullmatch, keys))
    finds_no_threat = any(_is_whole(each["place"], is_national) for each in no_threat)
    is_statement = level is Level.INFORMATION
    is_whole = _CLOSING.search(page.upper) or (evaluation and page.text.rstrip()[-1] in ".=")
    number = next(filter(None, map(_NUMBER.search, reversed(top))), None)
    return Reading(
        level=level,
        areas=tuple(Area(place, level) for place in places if not _OCEAN.fullmatch(place)),
        number=int(number[1] or number[2]) if number else None,
        headlines=tuple(headlines),
        evaluation=(evaluation,) if evaluation else (),
        actions=(advice,) if advice else (),
        earthquake=_earthquake(page, row, _section(sections, "EARTHQUAKE INFORMATION")),
        evaluating=is_statement
        and not finds_no_threat
        and bool(_UNDECIDED.search(fold(evaluation))),
        finds_no_threat=is_statement and finds_no_threat,
        region_only=region_only,
        confirmed=region_only and any(key.startswith("CONFIRMED TSUNAMI") for key in keys),
        truncated=not is_whole,
        only_for=("India", "IN") if is_for_india else None,
    )


def _section(sections: dict[str, str], name: str) -> str:
    return next((text for title, text in sections.items() if title.startswith(name)), "")


def _level(page: Page, row: int, keys: list[str], *, is_national: bool) -> tuple[Level, list[str]]:
    """The level that the headlines give, and the places that they put under a threat."""
    levels: set[Level] = set()
    places: list[str] = []
    for key in keys:
        if (end := _ENDED.fullmatch(key)) and _is_whole(end["place"], is_national):
            levels.add(Level.CANCELLATION)
        elif _STATEMENT.fullmatch(key) or (
            (none := _NO_THREAT.fullmatch(key)) and _is_whole(none["place"], True)
        ):
            levels.add(Level.INFORMATION)
        elif threat := _THREAT.fullmatch(key):
            levels.add(Level.THREAT)
            places += filter(None, [threat["place"]])
        else:
            page.doubt(row, f"the headline was not understood: {key:.60}")
    if not keys:
        page.doubt(row, "no headline gives a level")
    ranking = (Level.THREAT, Level.CANCELLATION, Level.INFORMATION)
    return next((level for level in ranking if level in levels), Level.NONE), places


def _is_whole(place: str | None, is_national: bool) -> bool:
    """Whether a headline's place is all that the series serves."""
    return not place or bool(_OCEAN.fullmatch(place) or (is_national and _INDIA.fullmatch(place)))


def _earthquake(page: Page, row: int, text: str) -> Earthquake | None:
    """In the national series, both the date and the origin time are India's."""
    fields = {f[1]: text[f.start(2) : f.end(2)].strip() for f in _FIELD.finditer(fold(text))}

    def field(name: str) -> str:
        return fold(fields.get(name, ""))

    magnitude, depth = _MAGNITUDE.match(field("MAGNITUDE")), _DEPTH.match(field("DEPTH"))
    north, east = _DEGREES.match(field("LATITUDE")), _DEGREES.match(field("LONGITUDE"))
    latitude, longitude = None, None
    if north and east and north[2] in "NS" and east[2] in "EW":
        latitude, longitude = position(north[1], north[2], east[1], east[2])
    stamp = STAMP.match(f"{field('ORIGIN TIME')} {field('DATE')}")
    quake = Earthquake(
        magnitude=float(magnitude[1]) if magnitude else None,
        latitude=latitude,
        longitude=longitude,
        depth_km=float(depth[1]) if depth else None,
        origin_time=stamp_time(stamp) if stamp else None,
        location=fields.get("LOCATION"),
    )
    if None in (quake.magnitude, quake.latitude, quake.origin_time):
        page.report(row, "the earthquake's parameters could not be read whole")
    return None if quake == Earthquake() else quake


CENTRE = Centre(
    # This heading is a guess, so a bulletin is known by the centre's name and not by its heading.
    products=(ProductType("WEIO20", "Tsunami Bulletin", "Indian Ocean", office="DEMS"),),
    wrote=_wrote,
    read=_read,
)
