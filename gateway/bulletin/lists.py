"""Reads the list of places that follows a lead-in, and tells whether it is whole.

Circuits and editors add and drop blank lines and bullets, so the layout cannot say where a list
ends. It ends where the words turn into a sentence again.
"""

import re
from dataclasses import dataclass

from gateway.bulletin import places
from gateway.bulletin.flow import Flow

_MAX_LENGTH = 6000
_SUBJECT = (
    r"TSUNAMIS?|EARTHQUAKE|WARNINGS?|ADVISORY|WATCH(?! HILL)|ALERTS?"
    r"|AVISOS?|ADVERTENCIAS?|VIGILANCIAS?|ALERTAS?|TERREMOTO|OLAS"
)
_SENTENCE = re.compile(
    r"\n# |\b(?:"
    r"FOR (?:ALL|OTHER)|PARA (?:LAS |TODAS LAS )?(?:OTR[AO]S|DEMAS)|THIS|THERE|ACTUAL|BASED ON"
    r"|EFFECTIVE|UNTIL|BECAUSE|REPEAT|(?:TEST\.\.\. ?)?RECOMMENDED|EST[EO] (?:MENSAJE|BOLETIN|ES)"
    rf"|(?:(?:AN?|THE|NO|UNA?|EL|LAS?|TEST|HAZARDOUS|WIDESPREAD) ){{0,3}}(?:{_SUBJECT})"
    # "IS" also stands for "island", and Cape May is a place.
    r"|(?P<verb>ARE|WILL|(?<!CAPE )MAY|SHOULD|MUST|HAS|HAVE|BE|WAS|WERE|CAN|NOT|ESTAN?|SERAN?|HAY"
    r"|PUEDEN?|DEBEN?|IS(?= (?!AND |TO |LOCATED )[A-Z])))\b"
)
_FULL_STOP = re.compile(
    r"(?<!\.)(?<!\b[A-Z])(?<!\b(?:IS|ST|PT|BR|FT))(?<!\b(?:REP|CAL|STS|FED))"
    r"(?<!\bWASH)\.(?=\s|$)"
)
_SEPARATOR = re.compile(r"\.\.\.|/|,| - ")
_LIST_SEPARATOR = re.compile(r"\.\.\.| / ")
_OPEN_END = re.compile(r"(?:\.\.\.|[/,]|\bAND|\bY)$")
_OPEN_START = re.compile(r"(?:AND|Y) |/")
_UNMARKED_BREAK = re.compile(r"[^/]\n[^/]")
_LAST_AND = re.compile(r"\b(?:AND|Y)\s")
_NAME = re.compile(r"(?:[^\W\d_]|[.'()&-])+(?: (?:[^\W\d_]|[.'()&-])+){0,7}")


@dataclass(frozen=True, slots=True)
class PlaceList:
    """PlaceList is what was read after one lead-in."""

    names: list[str]
    end: int
    """The position in the flow up to which it was read."""
    is_whole: bool = True


def read_list(flow: Flow, start: int) -> PlaceList:
    """Reads the places from a position in the flow up to the next sentence or title."""
    end, understood = _find_end(flow.key, start)
    key = flow.key[start:end]
    first = key.strip().partition("\n")[0]
    has_entries = first.startswith("* ") or places.is_stretch(first) or _is_one_per_line(key)
    if (has_entries and key.startswith("\n")) or places.STRETCH_OPENING.match(first):
        found = _read_entries(flow, start, end)
    else:
        found = _read_names(flow, start, end)
    return PlaceList(found.names, found.end, found.is_whole and (understood or found.end < end))


def looks_like_places(key: str) -> bool:
    """Whether a paragraph is a run of names or a stretch of coast, and not a sentence."""
    is_list = _LIST_SEPARATOR.search(key) or places.STRETCH_OPENING.match(key)
    return bool(is_list) and not is_sentence(key)


def is_sentence(key: str) -> bool:
    return bool(_SENTENCE.search(key))


def _has_places(key: str) -> bool:
    return bool(_LIST_SEPARATOR.search(key) or places.STRETCH_OPENING.search(key))


def _is_one_per_line(key: str) -> bool:
    return "\n" in key.strip() and not (_SEPARATOR.search(key) or _LAST_AND.search(key))


def _find_end(key: str, start: int) -> tuple[int, bool]:
    """Where the next sentence begins, and whether that is clear."""
    limit = min(len(key), start + _MAX_LENGTH)
    found = _SENTENCE.search(key, start, limit)
    if not found:
        return limit, limit == len(key)
    if found[0] == "\n# ":
        return found.start(), True
    # The words before it in its paragraph are either the last places, or part of the sentence.
    line = max(start, key.rfind("\n", start, found.start()))
    line = max([line, *(stop.end() for stop in _FULL_STOP.finditer(key, line, found.start()))])
    words = key[line : found.start()].strip("\n *")
    if not words:
        return line, True
    if found["verb"]:
        separators = [at.start() for at in _LIST_SEPARATOR.finditer(key, line, found.start())]
        return max([line, *separators]), line > start and not _has_places(words)
    goes_on = line == start or _has_places(words) or _OPEN_END.search(key[start:line])
    return (found.start() if goes_on else line), True


def _read_entries(flow: Flow, start: int, end: int) -> PlaceList:
    """Reads a list that gives each place a bullet or a paragraph."""
    if not flow.key.startswith("\n", start):
        # The lead-in is a sentence of its own, and the bullets after it may be about anything.
        for bullet in re.finditer(r"\n\* ", flow.key[start:end]):
            if not places.STRETCH_OPENING.match(flow.key, start + bullet.end()):
                end = start + bullet.start()
                break
    lines = [line.strip() for line in flow.text[start:end].split("\n") if line.strip("* ")]
    names = places.in_entries(lines)
    return PlaceList(names, end, not any(map(places.breaks_off, names)))


def _read_names(flow: Flow, start: int, end: int) -> PlaceList:
    """Reads a run of names, which a full stop or a new bullet closes."""
    if (bullet := flow.key.find("\n* ", start, end)) >= 0:
        end = bullet
    if stop := _FULL_STOP.search(flow.key, start, end):
        end = stop.end()
    key = flow.key[start:end].strip()
    names = places.in_sentence(flow.text[start:end].strip().replace("\n", " "))
    # The centres close a list that is parted by dots with "AND", with a full stop, or with both.
    last = key.rpartition("...")[2]
    is_open = "..." in key and not (stop or _LAST_AND.search(last))
    # Two lists with slashes run together in this way when the second has lost its lead-in.
    is_joined = "/" in key and _UNMARKED_BREAK.search(key)
    is_cut = is_open or is_joined or _OPEN_END.search(key) or _OPEN_START.match(key)
    are_names = places.is_stretch(key) or (not is_cut and all(map(_NAME.fullmatch, names)))
    return PlaceList(names, end, are_names and not any(map(places.breaks_off, names)))
