"""Tells a heading that a mail only speaks of from one that begins a bulletin, however damaged."""

import re

from gateway.bulletin.page import fold
from gateway.bulletin.times import STAMP

_LINES_LOOKED_AT = 80
_AWIPS_ID = re.compile(r"(?:TSU|TIB|EQI)[A-Z0-9]{3}", re.IGNORECASE)
_MAIL_FIELD = re.compile(r"\*?(?:To|From|Cc|Date|Sent|Reply-To|Para|De|Fecha) ?:", re.IGNORECASE)
_LOWER_CASE_WORD = re.compile(r"(?<![\w./@])[A-Za-z]?[a-z]{2,}\b(?![./@:]\S)")
_SUBJECT = re.compile(r"TSUNAMI|EARTHQUAKE|TERREMOTO|SEISME|SISMO")
_ONLY_IN_A_BULLETIN = re.compile(
    r"\$\$$|\.\.\.[A-Z]|[A-Z]{2}[CZ]\d{3}[->]|/[OTEX]\.[A-Z]{3}\.|\W*(?:MAGNITUDE?|ORIGIN TIME)\b"
    r"|.*(?:TSUNAMI (?:WARNING|ADVISORY|WATCH|THREAT) (?:\w+ ){0,2}(?:IN EFFECT|FOR\b)|EN EFECTO)"
)


def is_mention(text: str, *, opens: bool) -> bool:
    """Whether nothing under the heading, which is the first line of the text, is a bulletin's.

    `opens` says that no words come before the heading.
    """
    _, *lines = [line.strip()[:300] for line in text.split("\n") if line.strip()][:_LINES_LOOKED_AT]
    if lines and _AWIPS_ID.fullmatch(lines[0]) and not (lines := lines[1:]):
        return False  # It was cut off there.
    if not lines:
        return True
    first, keys = lines[0], [fold(line) for line in lines]
    if any(_ONLY_IN_A_BULLETIN.match(key) or _is_date_line(key) for key in keys):
        return False
    if _MAIL_FIELD.match(first) or first.endswith("?"):
        return True
    is_in_capitals = first != first.lower() and not _LOWER_CASE_WORD.search(first)
    is_title = _SUBJECT.search(keys[0]) and not first.endswith(".")
    return not (is_in_capitals or is_title or (opens and any(map(_SUBJECT.search, keys))))


def _is_date_line(key: str) -> bool:
    return bool(STAMP.fullmatch(key.removeprefix("ISSUED AT").lstrip(": ")))
