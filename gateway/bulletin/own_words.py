"""Reads the words that a catalogue entry gives for its own levels.

Each is replaced by the reader's word for that level, so the usual sentences work with it. Only the
reading of alerts sees the replacement. The bulletin's text and headlines stay as they were written.
"""

import re
from dataclasses import replace

from gateway.bulletin.flow import Flow
from gateway.bulletin.model import Level
from gateway.bulletin.page import Page
from gateway.bulletin.prose import Paragraph
from gateway.bulletin.statements import Statement

USUAL_WORDS = {
    Level.WARNING: "TSUNAMI WARNING",
    Level.ADVISORY: "TSUNAMI ADVISORY",
    Level.WATCH: "TSUNAMI WATCH",
    Level.INFORMATION: "TSUNAMI INFORMATION",
    Level.CANCELLATION: "CANCELLED",
}
"""The levels for which an entry can give words."""

_ALERT = re.compile(r"TSUNAMI (?:WARNING|ADVISORY|WATCH)\b")
_NAME_OF_A_CENTRE = r"(?:CENTRO|SISTEMA) (?:[A-Z]+ )?DE [A-Z]+"
_END_ALONE = re.compile(r"CANCELLED(?:$| (?:FOR|PARA) )")
_KNOWN_OPENING = re.compile(
    r"(?:(?:TEST|PRUEBA|EXERCISE|EJERCICIO|SIMULACRO)[ .]+)*"
    r"(?:THIS IS |SE (?:HAN? )?(?:EMIT|MANTIEN|DECLAR|DECRET)[A-Z]+ )?(?:(?:AN?|THE|UNA?|EL|LA) )?"
)


def in_usual_words(flow: Flow, words: tuple[tuple[str, Level], ...]) -> Flow:
    """The body with the entry's words replaced. Of two that begin alike, the longer counts."""
    usual = {phrase: USUAL_WORDS[level] for phrase, level in words}
    phrases = "|".join(map(re.escape, sorted(usual, key=len, reverse=True)))
    pattern = re.compile(rf"\b(?:{_NAME_OF_A_CENTRE}|(?:TSUNAMI )??({phrases}))\b")
    return Flow([_reworded(paragraph, pattern, usual) for paragraph in flow.paragraphs])


def _reworded(paragraph: Paragraph, pattern: re.Pattern[str], usual: dict[str, str]) -> Paragraph:
    texts, keys, done = [], [], 0
    for found in pattern.finditer(paragraph.key):
        if found[1]:
            texts += [paragraph.text[done : found.start()], usual[found[1]]]
            keys += [paragraph.key[done : found.start()], usual[found[1]]]
            done = found.end()
    text, key = "".join(texts) + paragraph.text[done:], "".join(keys) + paragraph.key[done:]
    # The words for the end may be a whole headline, which then names no alert.
    is_end = done and paragraph.kind == "headline" and _END_ALONE.match(key)
    subject = "TSUNAMI WARNING " if is_end else ""
    return replace(paragraph, text=subject + text, key=subject + key)


def report_unread(page: Page, flow: Flow, statements: list[Statement]) -> None:
    """Doubts each headline that names an alert among words which may change its meaning."""
    for index, paragraph in enumerate(flow.paragraphs):
        if paragraph.kind != "headline" or not (alert := _ALERT.search(paragraph.key)):
            continue
        said = [statement for statement in statements if statement.index == index]
        is_plain = _KNOWN_OPENING.fullmatch(paragraph.key, 0, alert.start())
        if (
            not said
            or (said[0].level.is_alert and not is_plain)
            or any(_ALERT.search(statement.places) for statement in said)
        ):
            message = "this headline was not understood whole; see `words` in the catalogue"
            page.doubt(paragraph.row, message)
