"""Finds the bulletins in a mail, and leaves out the words that were put around them.

What is left must be the text that the centre issued, or the same bulletin would go out again when
it comes by another way.
"""

import re
from collections.abc import Iterator
from itertools import takewhile

from gateway.bulletin.framing import split
from gateway.bulletin.heading import HEADING
from gateway.common.mail import Mail, is_mail

_MOST_BYTES_IN_A_PART = 1024 * 1024
_DEEPEST = 10
_QUOTE = re.compile(r"(?: ?>){0,9}")
# Mail programs put the target of a link after its text, as in "tsunami.gov <http://tsunami.gov/>".
_LINK_TARGET = re.compile(r"\s?<(?:https?://|mailto:)[^\s<>]{1,2000}>")
_CLOSING_MARK = re.compile(r"^[ \t]*+(?:\$\$|=)[ \t]*+$", re.MULTILINE)
_FORECASTER = re.compile(r"(?:[ \t]*+\n){1,3}[A-Z][A-Z /.]{1,30}(?=\n(?:[ \t]*+\n|\Z))")
_IN_CAPITALS = re.compile(r"\b[A-Z]{2,40}(?:[ .,]{1,9}[A-Z]{2,40}\b){3}")
_SEGMENT = re.compile(r"^[ \t]*+[A-Z]{2}[CZ]\d{3}[->]", re.MULTILINE)
_FOOTER = re.compile(
    r"^-- ?$|^_{10,}[ \t]*+$|^Sent from my |^Confirme? (?:that you received|que ha recibido) "
    r"|(?i:unsubscribe|mailing list|you (?:have )?received this|you are receiving this"
    r"|your subscription|intended recipient|d[aáe]r?se de baja"
    r"|lista de (?:correo|distribuci)|d[ée]sabonn|d[ée]sinscri|liste de diffusion)",
    re.MULTILINE,
)
_RULE_OR_BLANK = re.compile(r"|[-=*_~# ]{2,}")
_LOWER_CASE_WORD = re.compile(r"(?<!\S)[A-Za-z][a-z]+[,.:!]?(?!\S)")
_LEAST_IN_CAPITALS = 500


def bulletins_in(mail: Mail) -> list[str]:
    """Those of its body, its attachments and the mails that it forwards, each of them once."""
    found: dict[str, str] = {}
    for text, is_attached in _found_in(mail, 0):
        letters = "".join(text.split())
        # A body often repeats an attached bulletin, or its start, or has more words after it.
        alike = [known for known in found if known.startswith(letters) or letters.startswith(known)]
        if is_attached or not alike:
            found = {known: found[known] for known in found if known not in alike} | {letters: text}
    return list(found.values())


def _found_in(part: Mail, depth: int) -> Iterator[tuple[str, bool]]:
    """Each bulletin, and whether it was a file of its own."""
    if depth > _DEEPEST:
        return
    if part.media_type == "multipart/alternative" and part.parts:
        forms = (list(_found_in(form, depth + 1)) for form in part.parts)
        yield from next(filter(None, forms), ())
    elif part.parts:
        for inner in part.parts:
            yield from _found_in(inner, depth + 1)
    elif part.media_type.startswith(("image/", "audio/", "video/")):
        return
    elif len(part.content) <= _MOST_BYTES_IN_A_PART:
        if depth and is_mail(part.content) and not part.media_type.startswith("text/"):
            yield from _found_in(Mail.parse(part.content), depth + 1)
            return
        texts = bulletins_among(part.text()) or bulletins_among(part.text(keep_breaks=True))
        yield from ((text, part.is_attachment) for text in texts)


def bulletins_among(words: str) -> list[str]:
    """The bulletins in the text of a mail, where they may be quoted."""
    lines = words.replace("\x01", "\n").split("\n")
    for row, line in enumerate(lines):
        quote = found[0] if (found := _QUOTE.match(line)) else ""
        if HEADING.match(line, len(quote)):
            text = _unquoted(lines[row:], quote)
            pieces = split(_LINK_TARGET.sub("", text).encode(errors="replace"))
            return [_without_footer(piece) for piece in pieces if HEADING.match(piece)]
    return []


def _unquoted(lines: list[str], quote: str) -> str:
    quoted = takewhile(lambda line: line.startswith(quote), lines)
    return "\n".join(line[len(quote) :].removeprefix(" " if quote else "") for line in quoted)


def _without_footer(text: str) -> str:
    """Where it is not certain what is footer, it stays: a lost line of a warning is worse."""
    marks = [mark.end() for mark in _CLOSING_MARK.finditer(text)]
    if marks and not _SEGMENT.search(text, marks[-1]):  # Or its last segment was cut off.
        signature = _FORECASTER.match(text, marks[-1])
        return text[: signature.end() if signature else marks[-1]] + "\n"
    capitals = [words.end() for words in _IN_CAPITALS.finditer(text)]
    own_end = max([*marks, *capitals], default=0)
    if footer := _FOOTER.search(text, own_end):
        text = _up_to_paragraph(text, footer.start())
    is_in_capitals = own_end > _LEAST_IN_CAPITALS and not _LOWER_CASE_WORD.search(text, 0, own_end)
    if is_in_capitals and (word := _LOWER_CASE_WORD.search(text, own_end)):
        text = _up_to_paragraph(text, word.start())
    return text


def _up_to_paragraph(text: str, position: int) -> str:
    """The text before the paragraph at a position, or before its line if that begins a footer."""
    line = text.rfind("\n", 0, position) + 1
    paragraph = max((gap.end() for gap in re.finditer(r"\n[ \t]*+\n", text[:line])), default=0)
    is_capitals = not _LOWER_CASE_WORD.search(text, paragraph, line)
    kept = text[: line if line == position or is_capitals or not paragraph else paragraph]
    lines = kept.split("\n")
    while _RULE_OR_BLANK.fullmatch(lines[-1].strip()):  # These set a footer apart.
        lines.pop()
    return "\n".join(lines) + "\n"
