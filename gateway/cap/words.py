"""Picks the sentences of a bulletin that speak of one alert. Nothing is reworded."""

import re
from collections.abc import Iterable, Sequence

from gateway.bulletin import Area, Bulletin, Level, Segment
from gateway.cap.message import Words
from gateway.common.text import squeeze

_NAMES = {
    level: re.compile(rf"\b(?:{names})\b", re.IGNORECASE)
    for level, names in {
        Level.WARNING: "WARNINGS?|AVISOS?",
        Level.ADVISORY: "ADVISORY|ADVISORIES|ADVERTENCIAS?",
        Level.WATCH: "WATCH|WATCHES|VIGILANCIAS?",
        Level.THREAT: "THREAT|AMENAZA",
        Level.INFORMATION: r"INFORMATION|INFORMA[CT]I\w+|NO|NOT",
        Level.CANCELLATION: r"CANCEL\w*|FINAL|PASSED|EXPIRED|ENDED|NO LONGER",
    }.items()
}
_GRADES = (Level.WARNING, Level.ADVISORY, Level.WATCH)
_CENTRE = re.compile(r"WARNING (?:CENT(?:ER|RE)|SYSTEM)|CENTRO \w* ?DE AVISOS?", re.IGNORECASE)
_ASIDE = re.compile(
    r",? WHICH IS LOCATED \d+ MILES \w+ OF .{1,40}?(?= TO |$)| ?[/(]\d+ MILES [^/()]{1,60}[/)]"
    r"| \([A-Z]{3}\d{3}(?:, [A-Z]{3}\d{3})*\)",
    re.IGNORECASE,
)


def own_words(
    bulletin: Bulletin, level: Level, segment: Segment | None = None, areas: Sequence[Area] = ()
) -> Words:
    """The words for the areas at `level`, leaving out what is said only of other areas."""
    headlines = [
        line
        for line in map(squeeze, (segment and segment.headlines) or bulletin.headlines)
        if _announces(line, level)
    ]
    if len(headlines) > 1 and segment and not segment.headlines and len(bulletin.segments) > 1:
        headlines = []  # There is no telling which of them is this segment's.
    # What a bulletin expects and advises is meant for the coasts still under an alert.
    aside = level is Level.CANCELLATION and bulletin.level.is_alert
    evaluation = [] if aside else [p for p in bulletin.evaluation if not _of_others(p, level)]
    actions = (segment and segment.actions) or (() if aside else bulletin.actions)
    coast = (segment and not segment.damaged and segment.description) or "; ".join(
        dict.fromkeys(a.name for a in areas)
    )
    return Words(
        language=bulletin.language,
        headline=brief(headlines[0]) if headlines else "",
        description=_paragraphs([*headlines, *evaluation, *_wave_heights(areas)]),
        instruction=_paragraphs(actions),
        area=squeeze(coast),
    )


def brief(text: str) -> str:
    """Without the bearings and zone codes that a headline has no room for."""
    return _ASIDE.sub("", text)


def shorten(text: str, limit: int) -> str:
    """Cuts between words, and shows that it did."""
    if len(text) <= limit:
        return text
    return text[: max(limit - 2, 1)].rsplit(" ", 1)[0][: max(limit - 3, 0)].rstrip(" ,;:-.") + "..."


def _named(text: str) -> set[Level]:
    text = _CENTRE.sub("", text)
    return {level for level, name in _NAMES.items() if name.search(text)}


def _announces(headline: str, level: Level) -> bool:
    named = _named(headline)
    if level is Level.NONE:
        return True
    if level.is_alert:
        return named == {level}
    return level in named


def _of_others(paragraph: str, level: Level) -> bool:
    grades = _named(paragraph).intersection(_GRADES)
    return level in _GRADES and bool(grades) and level not in grades


def _wave_heights(areas: Sequence[Area]) -> list[str]:
    bands: dict[str, list[str]] = {}
    for area in areas:
        if area.wave_height:
            bands.setdefault(area.wave_height, []).append(area.name)
    return [f"{height}: {', '.join(names)}" for height, names in bands.items()]


def _paragraphs(paragraphs: Iterable[str]) -> str:
    return "\n\n".join(dict.fromkeys(filter(None, map(squeeze, paragraphs))))
