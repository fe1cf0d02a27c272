"""Decides whether a bulletin is actual, a test or an exercise."""

import re

from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Status
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph

_TEST = r"(?:TEST|PRUEBA)"
_EXERCISE = r"(?:EXERCISE|DRILL|EJERCICIO|SIMULACRO)"
_EITHER = rf"(?:{_TEST}|{_EXERCISE})"

# Phrases that hold the word and say the opposite, or nothing.
_INNOCENT = re.compile(
    rf"\b(?:NOT|NO ES|NO LONGER) (?:PART OF )?(?:AN?|THE|UNA?) (?:[A-Z]+ ){{0,2}}?{_EITHER}"
    rf"(?: MESSAGE)?(?: (?:OR|NOR|NI|O) (?:AN? |UNA? )?{_EITHER})?"
    rf"|{_EITHER} (?:[A-Z0-9]+ ){{0,4}}?(?:IS|HAS BEEN) (?:POSTPONED|SUSPENDED|TERMINATED)"
    rf"|{_EITHER} (?:IS|HAS BEEN) CANCEL|\bIS NO {_EITHER}"
    r"|EXERCISE (?:[A-Z]+ )?(?:CAUTION|CARE)|TEST (?:SITE|RANGE)"
)
_ANY_PART = re.compile("TEST|PRUEBA|EXERCISE|DRILL|EJERCICIO|SIMULACRO|DUMMY")
_ANY_WORD = re.compile(rf"\b(?:{_EITHER}|DUMMY)\b")
_EXERCISE_WORD = re.compile(rf"\b{_EXERCISE}\b")
_DECLARATION = re.compile(
    r"(?:THIS|EST[EOA]) (?:[A-Z]+ ){0,2}?(?:IS|ES) (?:ONLY |JUST |SOLO )?(?:FOR )?(?:AN? |UNA? )?"
    rf"(?:(?!OF )[A-Z]+ ){{0,3}}?{_EITHER}\b"
)
_MARKED_LINE = re.compile(
    rf"{_EITHER}(?: ?\.\.\.| ?[-:]|[/ *]+{_EITHER}\b|$| (?:MESSAGE|BULLETIN|ONLY)\b)"
    rf"|.*\.\.\. ?{_EITHER}$"
)
_MARKED_HEADLINE = re.compile(
    rf"^{_EITHER}\b|\b{_EITHER}$|\b{_DECLARATION.pattern}|\bFOR (?:AN? )?{_EITHER}\b"
    rf"|\b{_EITHER} (?:TSUNAMI|MESSAGE|ONLY|PURPOSES)"
    rf"|\b(?:TSUNAMI|COMMUNICATIONS?) (?:{_EITHER}|DUMMY)\b"
    rf"|\b(?:UNA?|DE) {_EITHER}\b"
)
_BANNER = re.compile(r"\n[ \t]*+\*{2,}+ *+([^*\n]{4,200}?) *+\*{2,}+[ \t]*+(?=\n)")
_NOT_REAL = re.compile(r"THIS IS NOT A(?: REAL|N ACTUAL) (?:TSUNAMI|EVENT|EARTHQUAKE)")
_VTEC_CLASS = re.compile(r"\n[ \t]*+/?([OTEX])\.[A-Z]{3}\.")


def read_status(page: Page, wmo_id: str, masthead: Masthead, paragraphs: list[Paragraph]) -> Status:
    # Taken from the text, not the segments: a VTEC too damaged to read still shows its class.
    classes = [] if masthead.reply else list(_VTEC_CLASS.finditer(page.upper))
    operational = [found for found in classes if found[1] in "OX"]
    markings = _markings(masthead, paragraphs, trust_opening=not operational)
    if not (markings or operational or masthead.reply):
        markings = _banners(page)
    if markings:
        exercise = any(_EXERCISE_WORD.search(key) for _, key in markings)
        status = Status.EXERCISE if exercise else Status.TEST
        if operational:
            message = f"the wording says {status} but the VTEC says operational; taken as {status}"
            page.report(markings[0][0], message)
        return status
    if operational and len(operational) < len(classes):
        message = "test and operational VTEC are mixed; taken as actual"
        page.report(page.row_at(operational[0].end()), message)
    elif (classes and not operational) or wmo_id.startswith("NT"):
        return Status.TEST
    elif not masthead.reply:
        _report_declaration_in_body(page, paragraphs)
    return Status.ACTUAL


def _markings(
    masthead: Masthead, paragraphs: list[Paragraph], *, trust_opening: bool
) -> list[tuple[int, str]]:
    """The title lines and headlines that mark a test or an exercise."""
    markings = []
    # Without a date line the masthead has no clear end, so only its top counts.
    for row, key in masthead.lines if masthead.dated else masthead.lines[:3]:
        is_title = key == masthead.title_key or (not masthead.title and row == masthead.lines[0][0])
        if (words := _suspect(key.strip(". *"))) and (
            is_title or _MARKED_LINE.match(words) or _DECLARATION.match(words)
        ):
            markings.append((row, words))
    for paragraph in paragraphs:
        if paragraph.kind == "headline":
            if (words := _suspect(paragraph.key)) and _MARKED_HEADLINE.search(words):
                markings.append((paragraph.row, words))
        elif trust_opening and paragraph is paragraphs[0]:
            words = _suspect(paragraph.key)
            if found := _DECLARATION.match(words) or _MARKED_LINE.match(words):
                markings.append((paragraph.row, found[0]))
    return markings


def _banners(page: Page) -> list[tuple[int, str]]:
    """The lines between stars that mark a test or an exercise, as India's centre writes them."""
    if "**" not in page.upper:
        return []
    return [
        (page.row_at(found.start(1)), found[1])
        for found in _BANNER.finditer(page.upper)
        if _NOT_REAL.match(found[1])
        or _DECLARATION.match(words := _suspect(found[1]))
        or _MARKED_LINE.match(words)
    ]


def _suspect(key: str) -> str:
    """The line without its innocent phrases, if a marking word is still in it."""
    if not _ANY_PART.search(key):
        return ""
    key = key.replace("_", " ")
    key = _INNOCENT.sub("~", key)
    return key if _ANY_WORD.search(key) else ""


def _report_declaration_in_body(page: Page, paragraphs: list[Paragraph]) -> None:
    for paragraph in paragraphs:
        key = paragraph.key
        if key.startswith(("THIS IS ", "EST")) and _DECLARATION.match(_suspect(key)):
            message = "the body speaks of a test or exercise but no title or headline does"
            page.report(paragraph.row, f"{message}; taken as actual")
            return
