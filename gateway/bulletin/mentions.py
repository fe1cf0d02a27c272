"""Tells a heading that a mail only speaks of from one that begins a bulletin, however damaged."""

import re

from gateway.bulletin.page import fold
from gateway.bulletin.times import STAMP

_LINES_LOOKED_AT = 80
_AWIPS_ID = re.compile(r"(?:TSU|TIB|EQI)[A-Z0-9]{3}", re.IGNORECASE)
_MAIL_FIELD = re.compile(r"\*?(?:To|From|Cc|Date|Sent|Reply-To|Para|De|Fecha) ?:", re.IGNORECASE)
_LOWER_CASE_WORD = re.compile(r"(?<![\w./@])[A-Za-z]?[a-z]{2,}\b(?![./@:]\S)")
_SUBJECT = re.compile(r"TSUNAMI|EARTHQUAKE|TERREMOTO|SEISME|SISMO|\bWAVES\b|EVACU")
_MOST_LINES_IN_A_NOTE = 6
# The line above a heading that stands in a sentence names it, or breaks off after a word.
_LEADS_IN = re.compile(r"(?i)\b(?:head(?:ing|er)|encabezado|en-t.te)\b|^[^:]*\w [^\W\d]+$")
_GREETING = re.compile(r"(?i)$|(?:dear|hi|hello|good|estimad\w+|hola|bonjour|chers?)\b[^.]{0,30}$")
_ONLY_IN_A_BULLETIN = re.compile(
    r"\$\$$|\.\.\.[A-Z]|[A-Z]{2}[CZ]\d{3}[->]|/[OTEX]\.[A-Z]{3}\.|\W*(?:MAGNITUDE?|ORIGIN TIME)\b"
    r"|.*(?:TSUNAMI (?:WARNING|ADVISORY|WATCH|THREAT) (?:(?:\w+ ){0,2}IN EFFECT|FOR\b)|EN EFECTO)"
)


def is_mention(text: str, *, above: str) -> bool:
    """Whether nothing under the heading, which is the first line of the text, is a bulletin's.

    `above` is the last line of words before the heading, if there is one.
    """
    _, *lines = [line.strip()[:300] for line in text.split("\n") if line.strip()][:_LINES_LOOKED_AT]
    if lines and _AWIPS_ID.fullmatch(lines[0]) and not (lines := lines[1:]):
        return False  # It was cut off there.
    if not lines:
        return True
    first, keys = lines[0], [fold(line) for line in lines]
    if any(map(_ONLY_IN_A_BULLETIN.match, keys)):
        return False
    opens = bool(_GREETING.match(above := above.strip()[-300:]))
    if not opens and _LEADS_IN.search(above) and len(lines) <= _MOST_LINES_IN_A_NOTE:
        return True
    if any(map(_is_date_line, keys)):
        return False
    if _MAIL_FIELD.match(first) or first.endswith("?") or (above and first[0].islower()):
        return True
    is_in_capitals = first != first.lower() and not _LOWER_CASE_WORD.search(first)
    is_title = _SUBJECT.search(keys[0]) and not first.endswith(".")
    return not (is_in_capitals or is_title or (opens and any(map(_SUBJECT.search, keys))))


def _is_date_line(key: str) -> bool:
    return bool(STAMP.fullmatch(key.removeprefix("ISSUED AT").lstrip(": ")))
