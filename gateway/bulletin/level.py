"""Decides the highest level in force once a bulletin is out."""

import re
from collections.abc import Iterable

from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Level, Segment
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.statements import Statement, is_elsewhere, is_informative

_SIGNIFICANCE = {"W": Level.WARNING, "Y": Level.ADVISORY, "A": Level.WATCH}
# "Information only" for other coasts does not hide that a bulletin ends an alert.
_RANKING = (
    Level.WARNING,
    Level.ADVISORY,
    Level.WATCH,
    Level.THREAT,
    Level.CANCELLATION,
    Level.INFORMATION,
    Level.NONE,
)
_COMMUNICATION_TEST = re.compile(r"COMMUNICATIONS? TEST|DUMMY|PRUEBA DE COMUNICACI")
# The whole sentence, because "has passed for Chile" says nothing of other coasts.
_THREAT_IS_OVER = re.compile(
    r"(?:NO LONGER A TSUNAMI THREAT(?: FROM THIS [A-Z]+)?"
    r"|TSUNAMI THREAT (?:FROM THIS [A-Z]+ )?HAS (?:NOW )?(?:[A-Z]+LY )?PASSED)(?:\.|$)"
)
_LAST_MESSAGE = re.compile(r"THIS (?:WILL BE|IS) THE (?:FINAL|LAST) ")


def segment_level(segment: Segment) -> Level | None:
    """What a segment's tsunami VTEC leaves in force; None if it has none."""
    tsunami = [vtec for vtec in segment.vtec if vtec.phenomenon == "TS"]
    if not tsunami:
        return None
    # UPG is counted because what replaces it is higher, and that line may have been lost.
    standing = [vtec for vtec in tsunami if vtec.action not in ("CAN", "EXP")]
    if any(vtec.action != "UPG" for vtec in standing):
        standing = [vtec for vtec in standing if vtec.action != "UPG"]
    levels = [_SIGNIFICANCE.get(vtec.significance, Level.INFORMATION) for vtec in standing]
    return _highest(levels) if levels else Level.CANCELLATION


def _highest(levels: Iterable[Level | None]) -> Level:
    return min(filter(None, levels), key=_RANKING.index, default=Level.NONE)


def binding(
    masthead: Masthead, headlines: list[Statement], body: list[Statement]
) -> list[Statement]:
    """The statements that speak for this bulletin, not of another centre's alerts."""
    if informative := is_informative(masthead.title_key):
        headlines = [statement for statement in headlines if not is_elsewhere(statement)]
    announced = {statement.level for statement in headlines}
    if not announced:
        return [] if informative else body
    if announced == {Level.INFORMATION}:
        return headlines
    announced.update([Level.CANCELLATION], *(s.named for s in headlines if s.level.is_alert))
    return headlines + [s for s in body if s.opens_list or s.level in announced]


def read_level(
    page: Page,
    masthead: Masthead,
    paragraphs: list[Paragraph],
    segments: tuple[Segment, ...],
    statements: list[Statement],
    threats: list[Statement],
) -> Level:
    statements = statements or threats
    coded = _highest(map(segment_level, segments))
    worded = _highest(statement.level for statement in statements)
    if coded is Level.CANCELLATION and any(segment.damaged for segment in segments):
        return worded  # the line that was lost may have put another level in force
    if coded is Level.NONE:
        level = _from_title(masthead) if worded is Level.NONE else worded
        listed = any(threat.level.is_alert for threat in threats)
        may_be_final = level in (Level.THREAT, Level.NONE) and not listed
        return Level.CANCELLATION if may_be_final and _is_final(paragraphs) else level
    if _highest((coded, worded)) is coded or not worded.is_alert:
        if coded.is_alert and worded is Level.CANCELLATION:
            row = paragraphs[statements[0].index].row
            page.report(
                row, f"the wording only cancels but the VTEC says {coded}; taken as {coded}"
            )
        return coded
    row = next(paragraphs[s.index].row for s in statements if s.level is worded)
    page.report(row, f"the wording says {worded} but the VTEC says {coded}; taken as {worded}")
    return worded


def _is_final(paragraphs: list[Paragraph]) -> bool:
    """Whether the threat is declared over: in a headline, or in the last message of an event."""
    over = [p for p in paragraphs if "THREAT" in p.key and _THREAT_IS_OVER.search(p.key)]
    return any(p.kind == "headline" for p in over) or (
        bool(over) and any(_LAST_MESSAGE.search(p.key) for p in paragraphs)
    )


def is_communication_test(masthead: Masthead) -> bool:
    return bool(_COMMUNICATION_TEST.search(masthead.title_key))


def _from_title(masthead: Masthead) -> Level:
    if not masthead.dated or is_communication_test(masthead):
        return Level.NONE
    if is_informative(masthead.title_key):
        return Level.INFORMATION
    is_statement = (masthead.awips_id or "").startswith(("TIB", "EQI"))
    return (
        Level.INFORMATION if is_statement and "EXERCISE" not in masthead.title_key else Level.NONE
    )
