"""Looks for alerts that the lists of places do not account for, and reports each as a doubt."""

import re

from gateway.bulletin.areas import AreaLists
from gateway.bulletin.flow import Flow
from gateway.bulletin.lists import is_sentence, looks_like_places
from gateway.bulletin.model import Level
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.statements import Statement

_LEAD_IN_ENDS = ("COASTS OF", "COSTAS DE", "IN EFFECT FOR", "EN EFECTO PARA")
_FORECAST = re.compile(
    r"WAVES (?:REACHING|OF) [A-Z ]{0,20}\d|METERS\b.{0,40} (?:POSSIBLE|EXPECTED|FORECAST)"
    r"|(?:POSSIBLE|EXPECTED|FORECAST) .{0,60}COASTS OF "
)
_END_OF_HEADLINE = re.compile(r"\bFROM .+ TO .+\.\.\.$")
_HARMLESS = re.compile(r"LESS THAN 0\.3|\bNO TSUNAMI|\bNO LONGER|\bNOT (?:EXPECTED|IN EFFECT)")
_MAX_NAME_WORDS = 6


def report_gaps(page: Page, flow: Flow, statements: list[Statement], lists: AreaLists) -> None:
    """Reports lists that are cut short, alerts with no list, and lists with no alert."""
    paragraphs = flow.paragraphs
    for statement in lists.unfinished:
        message = f"the list of places under the {statement.level} could not be read whole"
        page.doubt(paragraphs[statement.index].row, message)
    accounted = {area.level for area in lists.areas} | {s.level for s in lists.unfinished}
    if Level.INFORMATION in accounted:
        accounted.add(Level.THREAT)  # a threat message can forecast small waves for every coast
    for statement in statements:
        if statement.level.is_alert and statement.level not in accounted:
            accounted.add(statement.level)
            message = f"no place is listed under the {statement.level}"
            page.doubt(paragraphs[statement.index].row, message)
    for index, paragraph in enumerate(paragraphs):
        if index in lists.read or paragraph.kind in ("title", "headline"):
            continue
        after_list = index - 1 in lists.read and paragraphs[index - 1].kind != "headline"
        if _is_unread(paragraph, after_list=after_list):
            page.doubt(paragraph.row, f"a list of places was not understood: {paragraph.text:.50}")


def _is_unread(paragraph: Paragraph, *, after_list: bool) -> bool:
    """Whether a paragraph that no list took in is a lead-in, or holds the places of one."""
    key = paragraph.key
    if key.rstrip(".:; ").endswith(_LEAD_IN_ENDS):
        return not _HARMLESS.search(key)
    if key.endswith("...") and _END_OF_HEADLINE.search(key[-300:]) and not is_sentence(key):
        return True
    if paragraph.section != "forecast":
        return after_list and looks_like_places(key)
    if is_sentence(key):
        return bool(_FORECAST.search(key)) and not _HARMLESS.search(key)
    return "..." in key or (after_list and len(key.split()) <= _MAX_NAME_WORDS)
