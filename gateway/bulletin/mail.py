"""Finds the bulletins in a mail, and leaves out the words that were put around them.

What is left must be the text that the centre issued, or the same bulletin would go out again when
it comes by another way.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from gateway.bulletin.footers import without_footer
from gateway.bulletin.framing import split
from gateway.bulletin.heading import HEADING
from gateway.bulletin.mentions import is_mention
from gateway.common.mail import Mail, is_mail

_MOST_BYTES_IN_A_PART = 1024 * 1024
_DEEPEST = 10
_QUOTE = re.compile(r"(?: ?>){0,9}")
# Mail programs put the target of a link after its text, as in "tsunami.gov <http://tsunami.gov/>".
_LINK_TARGET = re.compile(r"\s?<(?:https?://|mailto:)[^\s<>]{1,2000}>")
# A plain copy of an HTML mail shows bold and italic words as *bold* and _italic_.
_MARKED_HEADING = re.compile(
    r"^([ >]{0,20})[*_]{1,3}([A-Z]{4}\d\d [A-Z0-9 ]{11,24}?)[*_]{0,3}[ \t]*+$", re.MULTILINE
)
_MARKED_LINE = re.compile(r"^([ >]*+)(?:\*{1,2}(?=[^\s*]))?(.*[^\s*])\*{1,2} *+$", re.MULTILINE)


class _Found(NamedTuple):
    text: str
    is_attached: bool = False
    """It was a file of its own."""
    is_mention: bool = False


def bulletins_in(mail: Mail) -> list[str]:
    """Those of its body, its attachments and the mails that it forwards, each of them once."""
    found: dict[str, str] = {}
    for text, is_attached, _ in _real(list(_found_in(mail, 0))):
        letters = "".join(text.split())
        # A body often repeats an attached bulletin, or its start, or has more words after it.
        alike = [known for known in found if known.startswith(letters) or letters.startswith(known)]
        if is_attached or not alike:
            found = {known: found[known] for known in found if known not in alike} | {letters: text}
    return list(found.values())


def mention_in(mail: Mail) -> str | None:
    """The first heading that has nothing of a bulletin under it, with the words that follow it."""
    return next((each.text for each in _found_in(mail, 0) if each.is_mention), None)


def _real(found: list[_Found]) -> list[_Found]:
    return [each for each in found if not each.is_mention]


def _best(readings: Iterator[list[_Found]]) -> list[_Found]:
    """The first reading of the same words that has a bulletin, or else the first with a heading."""
    mentions: list[_Found] = []
    for found in readings:
        if _real(found):
            return found
        mentions = mentions or found
    return mentions


def _found_in(part: Mail, depth: int) -> Iterator[_Found]:
    if depth > _DEEPEST:
        return
    if part.media_type == "multipart/alternative" and part.parts:
        yield from _best(list(_found_in(form, depth + 1)) for form in part.parts)
    elif part.parts:
        for inner in part.parts:
            yield from _found_in(inner, depth + 1)
    elif part.media_type.startswith(("image/", "audio/", "video/")):
        return
    elif len(part.content) <= _MOST_BYTES_IN_A_PART:
        if depth and is_mail(part.content) and not part.media_type.startswith("text/"):
            yield from _found_in(Mail.parse(part.content), depth + 1)
            return
        found = _best(_among(part.text(keep_breaks=keep)) for keep in (False, True))
        yield from (each._replace(is_attached=part.is_attachment) for each in found)


def _among(words: str) -> list[_Found]:
    """The bulletins in the text of a mail, where they may be quoted, or else its first mention."""
    lines = _without_emphasis(words.replace("\x01", "\n")).split("\n")
    quotes = [found[0] if (found := _QUOTE.match(line)) else "" for line in lines]
    rows = [row for row, line in enumerate(lines) if HEADING.match(line, len(quotes[row]))]
    for row, end in pairwise([*rows, len(lines)]):
        above = next((lines[n] for n in range(row - 1, -1, -1) if lines[n].strip("> \t")), "")
        if not is_mention(_unquoted(lines[row:end], quotes[row]), above=above):
            first, *more = _pieces(lines[row:], quotes[row]) or [""]
            texts = [first, *(piece for piece in more if not is_mention(piece, above=""))]
            return [_Found(without_footer(text)) for text in texts if text]
    mentions = _pieces(lines[rows[0] :], quotes[rows[0]]) if rows else []
    return [_Found(text, is_mention=True) for text in mentions[:1]]


def _without_emphasis(words: str) -> str:
    """Other stars are touched only where the heading shows that the bulletin was made bold."""
    words, count = _MARKED_HEADING.subn(r"\1\2", words)
    return _MARKED_LINE.sub(r"\1\2", words) if count else words


def _pieces(lines: list[str], quote: str) -> list[str]:
    text = _LINK_TARGET.sub("", _unquoted(lines, quote))
    return list(filter(HEADING.match, split(text.encode(errors="replace"))))


def _unquoted(lines: list[str], quote: str) -> str:
    quoted = takewhile(lambda line: line.startswith(quote), lines)
    return "\n".join(line[len(quote) :].removeprefix(" " if quote else "") for line in quoted)
