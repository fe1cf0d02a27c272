"""Forecast wave heights, as bulletins write them."""

import re

from gateway.bulletin.prose import Paragraph

_NUMBER = r"\d{1,3}(?:\.\d\d?)?"
_BELOW = r"(?:LESS THAN|BELOW|UNDER|MENOS DE|MENORES (?:DE|A)|<)"
HEIGHT = re.compile(
    rf"(?:(?:(?:NO )?(?:MORE|GREATER|HIGHER) THAN|OVER|ABOVE|EXCEEDING|UP TO|MAS DE|HASTA|{_BELOW})"
    rf"\s*+|BETWEEN\s{_NUMBER}\sAND\s|(?<![\d.]){_NUMBER}\s*+(?:TO|A|-)\s*+)?(?<![\d.]){_NUMBER}\s?"
    r"(?:METERS?|METRES?|METROS?|CM|M|FEET|FOOT|FT|PIES?)\b(?: OR (?:MORE|LESS|HIGHER)| O MAS)?"
)
"""A height or a band of heights, in capitals."""

_HARMLESS = re.compile(rf"{_BELOW} ?(?:0\.30? ?M|30 ?CM|1 ?(?:FOOT|FT|PIE))")
_ANY_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_BAND_WORDS = {"HIGH": 3.0, "HUGE": 10.0}
_METRES_PER_FOOT = 0.3048
FEET = re.compile(r"F(?:EE|OO)?T\b|\dF\b|PIES?\b", re.IGNORECASE)
UNDER = re.compile(r"LESS|UNDER|BELOW|MENO", re.IGNORECASE)
OVER = re.compile(r"(?<!NO )MORE|GREATER|OVER|ABOVE \d|M[AÁ]S |MAYOR", re.IGNORECASE)
_WAVES = re.compile(r"\b(?:FLUCTUATIONS|WAVES?|AMPLITUDES?|TSUNAMI HEIGHTS?|FLUCTUACIONES|OLAS)\b")
_NO_FORECAST = re.compile(
    r"OBSERV|MEASURE|RECORDED|REPORT|MEDID|\b(?:IF|SI|WAS|WERE|EVEN|DEEP|DEEPER|DEPTH|INLAND)\b"
)


def is_harmless(height: str) -> bool:
    """Whether a height, in capitals, is the band that the centres do not count as a threat."""
    return bool(_HARMLESS.match(height))


def numbers(height: str) -> list[str]:
    """The one or two bounds of a height."""
    return _ANY_NUMBER.findall(height)[:2]


def metres(height: str) -> float:
    """A number by which to rank heights. "Over 3" ranks above "1 to 3", and "under 1" below.

    Japan's centre writes `HIGH` and `HUGE` while an earthquake is too great to be measured.
    """
    top = max(map(float, numbers(height)), default=_BAND_WORDS.get(height.upper(), 0))
    nudge = 0.01 * (bool(OVER.search(height)) - bool(UNDER.search(height)))
    return top * (_METRES_PER_FOOT if FEET.search(height) else 1) + nudge


def for_region(paragraphs: list[Paragraph]) -> str | None:
    """The height that a domestic bulletin forecasts for its region, if it gives just one."""
    heights = set()
    for paragraph in paragraphs:
        key = paragraph.key
        if paragraph.section not in ("evaluation", "impacts", "forecast"):
            continue
        if (waves := _WAVES.search(key)) and not _NO_FORECAST.search(key):
            found = HEIGHT.search(key, waves.end())
            heights.add(found and paragraph.text[found.start() : found.end()])
    heights.discard(None)
    return heights.pop() if len(heights) == 1 else None
