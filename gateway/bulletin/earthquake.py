"""The earthquake's parameters, from their table or else from the sentence that gives them."""

import re
from dataclasses import replace
from datetime import datetime

from gateway.bulletin.model import Earthquake
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.times import CLOCK, MONTH, STAMP, dateless_time, stamp_time, yearless_time
from gateway.common.text import squeeze

_KM_PER_MILE = 1.609344
_ROW = re.compile(
    r"\n[ \t*]*+(?:(?P<magnitude>MAGNITUDE?)(?:[ \t:-]++M[A-Z]{0,3})?(?=[ \t:-]*+\d)"
    r"|(?P<origin>ORIGIN TIME|(?:TIEMPO|HORA) (?:DEL? )?ORIGEN)"
    r"|(?P<coordinates>COORDINATES|COORDENADAS)(?=[ \t:-]++\d)"
    r"|(?P<depth>DEPTH|PROFUNDIDAD)(?=[ \t:-]++\d)"
    r"|(?P<location>LOCATION|LOCALIZACION|UBICACION)(?![^\n]{0,60}COORD))(?:[ \t:-]++|(?=\d\.))"
)
_MAGNITUDE = re.compile(r"(\d(?:\.\d\d?)?|10\.0)(?![\d,]|\.\S|\.?\n\Z|\s++OC)")
_COORDINATES = re.compile(
    r"(\d\d?(?:\.\d{1,4})?) ?\s*+([NS])[A-Z]*+[\s,]++(\d{1,3}(?:\.\d{1,4})?)\s*+([EWO])"
)
_DEPTH = re.compile(r"(\d{1,3}(?:\.\d)?)[ \t]*+(KM|KILOM|MI)")
_MAGNITUDE_IN_WORDS = re.compile(
    r"(?:(?:EARTHQUAKE|TERREMOTO|SISMO) (?:[A-Z]+ ){1,5}MAGNITUDE? (?:PRELIMINAR )?(?:OF |DE )?"
    r"|MAGNITUDE (?=\d\.\d EARTHQUAKE)|\bAN? (?=\d\.\d MAGNITUDE EARTHQUAKE))(\d\.\d)\b"
)
_PLACE_IN_WORDS = re.compile(
    r" (?:HAS )?(?:OCCURRED|OCURRIO) (?!AT )(.{3,160}?)"
    r"(?: AT \d| A LAS \d|\.$|\. [A-Z]{2,} [A-Z]{2,} )"
)
_TIME_IN_WORDS = re.compile(
    rf"\bAT {CLOCK} (?P<region>[A-Z]+) (?P<season>STANDARD|DAYLIGHT) TIME"
    rf",? ON (?:[A-Z]+DAY,? )?(?P<date>{MONTH} \d\d?)\b"
)
_TIME_OF_DAY = re.compile(rf"OCCURRED AT {CLOCK} (?P<zone>[A-Z]{{3,4}})\b(?! ON)")
_ZONE_LETTERS = {
    "ALASKA": "AK", "ALASKAN": "AK", "PACIFIC": "P", "MOUNTAIN": "M", "CENTRAL": "C",
    "EASTERN": "E", "ATLANTIC": "A", "HAWAII": "H", "HAWAIIAN": "H", "SAMOA": "S", "CHAMORRO": "CH",
}  # fmt: skip
_TABLE_REACH = 600
_UNKNOWN = Earthquake()


def read_earthquake(page: Page, paragraphs: list[Paragraph], issued: datetime) -> Earthquake | None:
    quake = _from_table(page)
    if quake.magnitude is None or quake.origin_time is None:
        told = _from_sentence(paragraphs, issued)
        quake = replace(
            quake,
            magnitude=quake.magnitude or told.magnitude,
            origin_time=quake.origin_time or told.origin_time,
            location=quake.location or told.location,
        )
    return None if quake == _UNKNOWN else quake


def _from_table(page: Page) -> Earthquake:
    rows = [(row.lastgroup, row.end()) for row in _ROW.finditer(page.upper)]
    # A wrapped sentence can begin a line with MAGNITUDE or LOCATION too.
    anchor = next((at for name, at in rows if name in ("origin", "coordinates")), None)
    cells: dict[str | None, str] = {}
    location = None
    for name, at in rows:
        near = name == "magnitude" if anchor is None else abs(at - anchor) < _TABLE_REACH
        if not near or name in cells:
            continue
        cell = page.upper[at : at + 200]
        if name != "magnitude" or _MAGNITUDE.match(cell):
            cells[name] = cell
        if name == "location":
            location = squeeze(page.text[at : at + 200].partition("\n")[0]) or None
    magnitude = _MAGNITUDE.match(cells.get("magnitude", ""))
    latitude, longitude = _coordinates(cells.get("coordinates", ""))
    origin = STAMP.match(cells.get("origin", ""))
    return Earthquake(
        magnitude=float(magnitude[1]) if magnitude else None,
        latitude=latitude,
        longitude=longitude,
        depth_km=_depth_km(cells.get("depth", "").partition("\n")[0]),
        origin_time=stamp_time(origin) if origin else None,
        location=location,
    )


def _coordinates(cell: str) -> tuple[float | None, float | None]:
    found = _COORDINATES.match(cell)
    return position(*found.groups()) if found else (None, None)


def position(
    latitude: str, north: str, longitude: str, east: str
) -> tuple[float | None, float | None]:
    """Signed degrees, or nothing for a place that is not on the globe."""
    y, x = float(latitude), float(longitude)
    if y > 90 or x > 180:
        return None, None
    return (y if north == "N" else 0 - y), (x if east == "E" else 0 - x)


def _depth_km(cell: str) -> float | None:
    depths = {unit[0]: float(number) for number, unit in _DEPTH.findall(cell)}
    if "K" in depths:
        return depths["K"]
    return round(depths["M"] * _KM_PER_MILE, 1) if depths else None


def _from_sentence(paragraphs: list[Paragraph], issued: datetime) -> Earthquake:
    for paragraph in paragraphs:
        key = paragraph.key
        if "MAGNITUD" in key and (magnitude := _MAGNITUDE_IN_WORDS.search(key)):
            place = _PLACE_IN_WORDS.match(key, magnitude.end())
            return Earthquake(
                magnitude=float(magnitude[1]),
                origin_time=_time_in_words(key, issued),
                location=paragraph.text[place.start(1) : place.end(1)] if place else None,
            )
    return _UNKNOWN


def _time_in_words(key: str, issued: datetime) -> datetime | None:
    if found := _TIME_IN_WORDS.search(key):
        zone = f"{_ZONE_LETTERS.get(found['region'], '?')}{found['season'][0]}T"
        return yearless_time(found["clock"], found["half"], zone, found["date"], issued)
    if stamp := STAMP.search(key):
        return stamp_time(stamp)
    found = _TIME_OF_DAY.search(key)
    return dateless_time(found["clock"], found["half"], found["zone"], issued) if found else None
