"""The countries and stretches of coast that the wording puts under each level."""

import re
from collections.abc import Iterator

from gateway.bulletin.model import Area, Level
from gateway.bulletin.page import fold
from gateway.bulletin.prose import TEST_NOTICE, Paragraph
from gateway.bulletin.statements import Statement

_THREAT_LIST = re.compile(
    rf"{TEST_NOTICE}(?:BASED ON [A-Z ]{{1,60}}(?:\.\.\.|,) ?)?(?:WIDESPREAD )?(?:HAZARDOUS )?"
    r"TSUNAMI WAVES (?P<claim>.{1,200}?) (?:COASTS|COASTAL AREAS) (?:OF|IN)\b[ .:;]*"
)
_BAND = re.compile(
    r"(?:(?:MORE|GREATER|LESS) THAN |OVER |UP TO |[\d.]{1,5} ?(?:TO|-) ?)?"
    r"[\d.]{1,5} ?(?:METERS?|METRES?|M|FEET|FT)\b"
)
_CANCELLED_LIST = re.compile(r"ALERT[A-Z ]{1,30}(?:FOLLOWING|SIGUIENTES) AREAS [A-Z ]{1,12} CANCEL")
_NOT_A_PLACE = re.compile(
    rf"{TEST_NOTICE}(?:FOR|PARA|NO|THERE|THIS|OTHER|ACTUAL|THE SAME"
    r"|ALL (?:OTHER|PREVIOUSLY|AREAS))\b|.{0,60}\b(?:TSUNAMI|EARTHQUAKE)\b"
)
_AFTER_PLACES = re.compile(
    r" (?:EFFECTIVE|UNTIL|BECAUSE|FOR (?:ALL )?OTHER|THIS (?:BULLETIN|MESSAGE|IS)|AN EARTHQUAKE"
    r"|(?:A|THE) TSUNAMI)\b|(?:\.\.\.| )(?:TEST|EXERCISE)$"
    r"| (?:(?:AND|BUT|Y) )?(?:AN?|THE|UNA?|EL|LA) $"
)
_STRETCH = re.compile(r"\b(?:FROM|COASTS?|COASTAL|DESDE|COSTERAS?|COSTAS|LA COSTA)\b")
# "AND" joins the last two places of a list, unless it is part of a name.
_JOINED_NAMES = (
    ("ANTIGUA", "BARBUDA"), ("TRINIDAD", "TOBAGO"), ("KITTS", "NEVIS"), ("TURKS", "CAICOS"),
    ("VINCENT", "THE GRENADINES"), ("WALLIS", "FUTUNA"), ("HOWLAND", "BAKER"),
    ("PIERRE", "MIQUELON"), ("TOME", "PRINCIPE"), ("NEWFOUNDLAND", "LABRADOR"),
    ("ANDRES", "PROVIDENCIA"), ("HEARD", "MCDONALD"), ("ANDAMAN", "NICOBAR"),
)  # fmt: skip
_OUTSIDE_A_NAME = "".join(f"(?!(?<={left}) AND {right})" for left, right in _JOINED_NAMES)
_SEPARATOR = re.compile(
    rf"(?:\.{{3,}}+|[/,;]| - ) ?(?:(?:AND|Y)(?: |$))?|(?= AND\b){_OUTSIDE_A_NAME} AND(?: |$)| [YE] "
)
_RUNS_ON = ("/", "...", ",", " AND")


def threat_lists(paragraphs: list[Paragraph]) -> list[tuple[Statement, str | None]]:
    """Each list of an international threat message, with its wave-height band."""
    lists = []
    for index, paragraph in enumerate(paragraphs):
        found = "COAST" in paragraph.key and _THREAT_LIST.match(paragraph.key)
        if not found or " NOT " in found[0] or " NO LONGER " in found[0]:
            continue
        band = _BAND.search(paragraph.key, *found.span("claim"))
        harmless = band and band[0].startswith("LESS THAN 0.3")
        places = paragraph.text[found.end() :]
        statement = Statement(
            Level.INFORMATION if harmless else Level.THREAT, index, places, not places
        )
        lists.append((statement, paragraph.text[band.start() : band.end()] if band else None))
    return lists


def read_areas(
    paragraphs: list[Paragraph],
    statements: list[Statement],
    threats: list[tuple[Statement, str | None]],
) -> tuple[Area, ...]:
    lists = [*threats, *((s, None) for s in statements if s.level is not Level.INFORMATION)]
    lists += [
        (Statement(Level.CANCELLATION, index, opens_list=True), None)
        for index, paragraph in enumerate(paragraphs)
        if "CANCEL" in paragraph.key and _CANCELLED_LIST.match(paragraph.key)
    ]
    if not lists:
        return ()
    openers = {statement.index for statement, _ in lists}
    areas: dict[tuple[str, Level, str | None], Area] = {}
    for statement, band in sorted(lists, key=lambda entry: entry[0].index):
        names = (
            _listed(paragraphs, statement.index + 1, openers)
            if statement.opens_list
            else _names(statement.places)
        )
        for name in names:
            areas.setdefault((fold(name), statement.level, band), Area(name, statement.level, band))
    # A downgrade cancels one alert and gives the same place another.
    alerted = {key for key, level, _ in areas if level.is_alert}
    return tuple(
        area for (key, level, _), area in areas.items() if level.is_alert or key not in alerted
    )


def _listed(paragraphs: list[Paragraph], first: int, openers: set[int]) -> Iterator[str]:
    """The places under a lead-in: a run of bullets, or one paragraph of names."""
    for index in range(first, len(paragraphs)):
        paragraph = paragraphs[index]
        if (
            index in openers
            or paragraph.kind != paragraphs[first].kind
            or _NOT_A_PLACE.match(paragraph.key)
        ):
            return
        if paragraph.kind == "bullet":
            yield paragraph.text.rstrip(". ")
        elif paragraph.kind == "plain":
            yield from _names(paragraph.text)
            if not paragraph.key.endswith(_RUNS_ON):
                return
        else:
            return


def _names(places: str) -> Iterator[str]:
    key = fold(places)
    if after := _AFTER_PLACES.search(key):
        key = key[: after.start()]
    if _NOT_A_PLACE.match(key):
        return
    separators = (
        [] if _STRETCH.search(key) else [found.span() for found in _SEPARATOR.finditer(key)]
    )
    start = 0
    for end, following in (*separators, (len(key), 0)):
        if name := places[start:end].strip(". :;*"):
            yield name
        start = following
