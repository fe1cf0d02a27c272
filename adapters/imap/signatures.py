"""Takes the signature off a reply. A line that may say something more is never a signature."""

import re

_OPENING = re.compile(
    r"^-- ?$|^(?:(?:best|kind) )?(?:regards|sincerely|saludos|atentamente|cordialement)[,.]? *$",
    re.IGNORECASE | re.MULTILINE,
)
_ADDRESS = re.compile(
    r"(?:\b(?:tel|phone|fax|mobile|cell?|office|e-?mail|web|[tfme])\b[.: ]{0,3})?"
    r"(?:[+(]?\d[\d ().-]{5,24}|<?[\w.+:-]{1,64}@[\w.-]{1,100}>?|<?(?:https?://|www\.)\S{1,200})",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]+")
_IN_A_TITLE = re.compile(
    r"of|and|for|the|de|del|la|y|et|du|des|duty|office|officer|desk|manager|turno|guardia|service"
)
_TELLING = re.compile(
    r"I|WE|MY|OUR|IS|ARE|WAS|HAS|NO|NOT|NEVER|BUT|PLEASE|P[SD]|DOWN|OUT|BROKEN|DEAD|FAIL\w*|FAULT\w*"
    r"|WRONG|LATE|MISSING|CHANGE\w*|RETIRED|LEAVING|HELP|URGENT|CALL|SEND|REMOVE|STOP|NEED\w*"
    r"|FAX|SMS|SIRENS?|RADIO|PHONE|NUMBER|ADDRESS|FLOOD\w*|EVACUAT\w*"
    r"|PERO|FAVOR|FALLA\w*|AYUDA|SIRENA|PAS|MAIS|PANNE",
    re.IGNORECASE,
)
_MOST_LINES = 10


def without_signature(words: str) -> str:
    if not (opening := _OPENING.search(words)):
        return words
    lines = [line for line in words[opening.end() :].split("\n") if line.strip()]
    is_signature = len(lines) <= _MOST_LINES and all(map(_is_name_or_address, lines))
    return words[: opening.start()] if is_signature else words


def _is_name_or_address(line: str) -> bool:
    """Names and titles are written with capital initials, and sentences are not."""
    line = _ADDRESS.sub("", line)
    words = _WORD.findall(line)
    if "?" in line or "!" in line or any(map(_TELLING.fullmatch, words)):
        return False
    if len(words) > 1 and line.isupper():
        return False
    return all(word[0].isupper() or _IN_A_TITLE.fullmatch(word) for word in words)
