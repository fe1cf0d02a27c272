"""Picks from the paragraphs the headlines, evaluation, actions and promise of a next message."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from gateway.bulletin.flow import Flow
from gateway.bulletin.model import Level
from gateway.bulletin.prose import TEST_NOTICE, Paragraph

_UNTITLED_ACTION = re.compile(
    TEST_NOTICE + r"(?:IF YOU ARE |PERSONS (?:IN|LOCATED) |ALL RESIDENTS |DO NOT (?:GO|RE)"
    r"|A TSUNAMI [A-Z]+ MEANS\.\.\.|SI (?:USTED|SE ENCUENTRA) )"
)
_CALL_ON_AUTHORITIES = re.compile(r"(?:^|(?<=\. ))AUTHORITIES [^.]{0,80}SHOULD [^.]{1,200}\.")
_EXPLANATION = re.compile(
    r"TSUNAMI (?:(?:WARNINGS|ADVISORIES|WATCHES) MEAN|(?<=NO TSUNAMI )(?:IS|DANGER)) "
)
_COUNTS = {
    "AN": 1, "ONE": 1, "TWO": 2, "THREE": 3, "FOUR": 4, "SIX": 6, "HALF": 0.5, "HALF AN": 0.5,
    "FIFTEEN": 15, "THIRTY": 30, "SIXTY": 60, "NINETY": 90,
    "MEDIA": 0.5, "UNA": 1, "DOS": 2, "TRES": 3, "QUINCE": 15, "TREINTA": 30, "SESENTA": 60,
}  # fmt: skip
_PROMISE = re.compile(
    r"(?:WILL BE (?:ISSUED|UPDATED)|SERAN? (?:ACTUALIZADO|EMITIDO)S?"
    r"|SE (?:EMITIRAN?|ACTUALIZARA)(?: MENSAJES)?) "
    r"(?:AT LEAST )?(?:HOURLY|(?:IN|WITHIN|EVERY|ONCE|EN|CADA|DENTRO DE) (?:ABOUT )?"
    rf"(?:(\d{{1,3}}(?:\.\d)?|{'|'.join(_COUNTS)}) )?(?:(MINUT)|HOUR|HORA))"
)
_UNDECIDED = (
    r"(?:BEING (?:EVALUATED|ASSESSED|ANALYZED|INVESTIGATED|DETERMINED)"
    r"|UNDER (?:EVALUATION|INVESTIGATION|ASSESSMENT)|NOT YET (?:BEEN )?(?:COMPUTED|DETERMINED)"
    r"|(?:IS|ARE|STILL) (?:EVALUATING|INVESTIGATING|ANALYZING|ASSESSING)"
    r"|(?:EVALUATION|INVESTIGATION) [^.]{0,60}?IS UNDER ?WAY"
    r"|SIENDO (?:EVALUAD|ANALIZAD)|ANALIZANDO|EVALUANDO|(?:BAJO|EN) (?:EVALUACION|INVESTIGACION))"
)
_UNDECIDED_HINTS = (
    "BEING", "UNDER", "YET", "EVALUATING", "INVESTIGA", "ANALYZ", "ASSESSING", "SIENDO", "ANDO",
    " EVALUACION", "# PO",
)  # fmt: skip
_REGION_UNDECIDED = re.compile(rf"{_UNDECIDED}|# (?:POSSIBLE|POTENTIAL) TSUNAMI THREAT")
_OTHERS_UNDECIDED = re.compile(
    rf"OT(?:HER|RAS) (?:[^.*#]|\.\.\.|(?<=\b[A-Z])\.){{0,200}}?{_UNDECIDED}"
)
# A first message lists only the coasts that the waves can reach soon.
_FIRST_HOURS = re.compile(r"POSSIBLE WITHIN THE NEXT [A-Z0-9]+ HOURS")


def is_evaluating(flow: Flow, level: Level) -> bool:
    """Whether a statement leaves its region undecided, or an alert the coasts it does not list."""
    if level is Level.INFORMATION:
        # The plain words are much quicker to look for than the pattern.
        is_hinted = any(hint in flow.key for hint in _UNDECIDED_HINTS)
        return is_hinted and bool(_REGION_UNDECIDED.search(flow.key.replace("\n", " ")))
    key = flow.key.replace("\n", " ")
    return level.is_alert and bool(_OTHERS_UNDECIDED.search(key) or _FIRST_HOURS.search(key))


def headlines(paragraphs: list[Paragraph]) -> tuple[str, ...]:
    return tuple({p.text: None for p in paragraphs if p.kind == "headline"})


def actions(paragraphs: list[Paragraph]) -> tuple[str, ...]:
    return _under("actions", paragraphs) or tuple(dict.fromkeys(_untitled_actions(paragraphs)))


def _untitled_actions(paragraphs: list[Paragraph]) -> Iterator[str]:
    for paragraph in paragraphs:
        if _UNTITLED_ACTION.match(paragraph.key):
            yield paragraph.text
        elif paragraph.section == "evaluation" and "AUTHORITIES " in paragraph.key:
            # PTWC's older layout has no other place for them.
            for found in _CALL_ON_AUTHORITIES.finditer(paragraph.key):
                yield paragraph.text[found.start() : found.end()]


def evaluation(paragraphs: list[Paragraph]) -> tuple[str, ...]:
    """NTWC's alerts have no evaluation: the public ones list impacts, the others explain."""
    return (
        _under("evaluation", paragraphs)
        or _under("impacts", paragraphs)
        or tuple({p.text: None for p in paragraphs if _explains(p.key)})
    )


def _explains(key: str) -> bool:
    return "AN EARTHQUAKE WITH " in key or ("TSUNAMI " in key and bool(_EXPLANATION.search(key)))


def _under(section: str, paragraphs: list[Paragraph]) -> tuple[str, ...]:
    body = ("plain", "bullet")
    return tuple({p.text: None for p in paragraphs if p.section == section and p.kind in body})


def next_message(paragraphs: list[Paragraph], issued: datetime) -> datetime | None:
    for paragraph in paragraphs:
        key = paragraph.key
        if ("WILL BE " in key or "EMITI" in key or "ACTUALIZA" in key) and (
            found := _PROMISE.search(key)
        ):
            count = _COUNTS.get(found[1]) or float(found[1] or 1)
            return issued + timedelta(minutes=count if found[2] else 60 * count)
    return None
