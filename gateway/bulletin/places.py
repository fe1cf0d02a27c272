"""Cuts the words of a list into places: names of countries, or stretches of coast."""

import re
from collections.abc import Iterator

from gateway.bulletin.page import fold

_STRETCH = re.compile(r"\b(?:FROM|COASTS?|COASTAL|DESDE|COSTERAS?|COSTAS|LA COSTA)\b")
_REGION = (
    r"(?:CALIFORNIA|OREGON|WASHINGTON|BRITISH COLUMBIA|COLUMBIA BRITANICA|SOUTHEAST ALASKA"
    r"|SOUTH ALASKA[A-Z ]{0,30}|SUR(?:ESTE)? DE ALASKA[A-Z ]{0,30}|ALEUTIAN ISLANDS"
    r"|ISLAS ALEUTIANAS)"
)
_COASTAL_AREAS = r"(?:(?:THE|LAS) )?(?:COASTAL AREAS|AREAS COSTERAS) (?:OF|DE)\b"
STRETCH_OPENING = re.compile(
    rf"{_COASTAL_AREAS}|{_REGION}, (?!WHICH|QUE|TO |HASTA|INCLU)"
    r"|[A-Z][A-Z .]{2,40}, (?:(?:THE|LAS?|OUTER|INNER|AND|PACIFIC|ATLANTIC|GULF|AREAS) ){0,4}"
    r"(?:COASTS?|COSTAS?|COSTERAS)\b"
)
"""How NTWC begins each entry of its lists."""

# Where the next entry begins when both its bullet and the blank line before it were lost.
_RUN_IN_STRETCH = re.compile(
    rf"(?<!\bTHE)(?<!\bLAS)(?<!\bAND)(?<!\b[YE])(?<!,)"
    rf" (?={_COASTAL_AREAS}|{_REGION}, (?!WHICH|QUE))"
)
# "AND" joins the last two places of a list, unless it is part of a name.
_JOINED_NAMES = (
    ("ANTIGUA", "BARBUDA"), ("TRINIDAD", "TOBAGO"), ("KITTS", "NEVIS"), ("TURKS", "CAICOS"),
    ("VINCENT", "THE GRENADINES"), ("WALLIS", "FUTUNA"), ("HOWLAND", "BAKER"),
    ("PIERRE", "MIQUELON"), ("TOME", "PRINCIPE"), ("NEWFOUNDLAND", "LABRADOR"),
    ("ANDRES", "PROVIDENCIA"), ("HEARD", "MCDONALD"), ("ANDAMAN", "NICOBAR"),
    ("BOSNIA", "HERZEGOVINA"), ("GEORGIA", "THE SOUTH SANDWICH"), ("GEORGIA", "SOUTH SANDWICH"),
    ("SVALBARD", "JAN MAYEN"), ("ASHMORE", "CARTIER"), ("SOUTHERN", "ANTARCTIC"),
    ("VINCENT", "GRENADINES"), ("HEARD ISLAND", "MCDONALD"),
)  # fmt: skip
_OUTSIDE_A_NAME = "".join(f"(?!(?<={left}) AND {right})" for left, right in _JOINED_NAMES)
_SEPARATOR = re.compile(
    rf"(?:\.{{3,}}+|[/,;]| - ) ?(?:(?:AND|Y)(?: |$))?|(?= AND\b){_OUTSIDE_A_NAME} AND(?: |$)| [YE] "
)
_AFTER_PLACES = re.compile(
    r" (?:EFFECTIVE|UNTIL|BECAUSE|FOR (?:ALL )?OTHER|THIS (?:BULLETIN|MESSAGE|IS)|AN EARTHQUAKE"
    r"|(?:A|THE) TSUNAMI)\b|(?:\.\.\.| )(?:TEST|EXERCISE)$"
    r"| (?:(?:AND|BUT|Y) )?(?:AN?|THE|UNA?|EL|LA) $"
)
_NOT_A_PLACE = re.compile(
    r"(?:FOR|PARA|NO|THERE|THIS|OTHER|ACTUAL|THE SAME|ALL (?:OTHER|PREVIOUSLY|AREAS))\b"
    r"|.{0,60}\b(?:TSUNAMI|EARTHQUAKE)\b"
)
_OPEN_END = re.compile(r"(?:[,/-]|\b(?:AND|OF|THE|FROM|TO|INCLUDING|Y|DE|LAS?|DESDE|HASTA))$")
_FROM_WITHOUT_TO = re.compile(r"\b(?:FROM|DESDE)\b(?!.* (?:TO|THROUGH|HASTA|AL?) )")


def is_stretch(key: str) -> bool:
    """Whether the words describe a coast, so that their commas do not part names."""
    return bool(_STRETCH.search(key) or STRETCH_OPENING.match(key))


def breaks_off(place: str) -> bool:
    """Whether the description of a coast stops before its end."""
    key = fold(place)
    unclosed = key.count("(") != key.count(")")
    return unclosed or bool(_OPEN_END.search(key) or _FROM_WITHOUT_TO.search(key))


def in_sentence(text: str) -> list[str]:
    """The places that a sentence names, without the words that follow them."""
    key = fold(text)
    if after := _AFTER_PLACES.search(key):
        key = key[: after.start()]
    if _NOT_A_PLACE.match(key):
        return []
    separators = [] if _STRETCH.search(key) else [at.span() for at in _SEPARATOR.finditer(key)]
    names, start = [], 0
    for end, following in (*separators, (len(key), 0)):
        names.append(text[start:end].strip(". :;*"))
        start = following
    return [name for name in names if name]


def in_entries(lines: list[str]) -> list[str]:
    """The places of a list that has one entry for each, with or without its bullets."""
    entries: list[str] = []
    for line in lines:
        if entries and _goes_on(entries[-1], line):
            entries[-1] += f" {line}"
        else:
            entries.append(line.removeprefix("* "))
    return [place.rstrip(". ") for entry in entries for place in _parted(entry)]


def _goes_on(entry: str, line: str) -> bool:
    """Whether a line is the rest of an entry, which a blank line has cut in two."""
    if line.startswith("* "):
        return False
    if _OPEN_END.search(key := fold(entry)):
        return True
    return is_stretch(key) and not _opens_stretch(line)


def _opens_stretch(line: str) -> bool:
    found = STRETCH_OPENING.match(fold(line))
    # In mixed case only a region is in capitals, unlike "Slip Point, the outer coast".
    return found is not None and ("," not in found[0] or _has_one_case(line.partition(",")[0]))


def _parted(entry: str) -> Iterator[str]:
    start = 0
    for found in _RUN_IN_STRETCH.finditer(fold(entry)):
        before, after = entry[start : found.start()].rstrip(" -"), entry[found.end() :]
        if is_stretch(fold(before)) and not breaks_off(before) and _opens_stretch(after):
            yield before
            start = found.end()
    yield entry[start:]


def _has_one_case(words: str) -> bool:
    return words.isupper() or words.islower()
