"""Takes off what a mail has after a bulletin. What may be the bulletin's own always stays."""

import re

from gateway.bulletin.heading import HEADING

_CLOSING_MARK = re.compile(r"^[ \t]*+(?:\$\$|=)[ \t]*+$", re.MULTILINE)
# The warning centres end at the mark. A forecast office may put its forecaster's name after it.
_UNSIGNED = ("PAAQ", "PHEB", "RJTD", "DEMS")
_FORECASTER = re.compile(
    r"(?:[ \t]*+\n){1,3}[A-Z](?:[A-Z /.]{1,30}|[a-z]{2,20})(?=\n(?:[ \t]*+\n|\Z))"
)
_NO_NAME = re.compile(
    r"(?i)SUBSCRI|CONFIDENTIAL|DISCLAIMER|PRIVACY|REGARDS|THANK|CLICK|OPT OUT|REPLY|CHEERS|SALUDOS"
)
_IN_CAPITALS = re.compile(r"\b[A-Z]{2,40}(?:[ .,]{1,9}[A-Z]{2,40}\b){3}")
_SEGMENT = re.compile(r"^[ \t]*+[A-Z]{2}[CZ]\d{3}[->]", re.MULTILINE)
_FOOTER_WORDS = re.compile(
    r"^Sent from my |^Confirme? (?:that you received|que ha recibido) "
    r"|(?i:unsubscribe|mailing list|you (?:have )?received this|you are receiving this"
    r"|your subscription|intended recipient|d[aáe]r?se de baja"
    r"|lista de (?:correo|distribuci)|d[ée]sabonn|d[ée]sinscri|liste de diffusion)",
    re.MULTILINE,
)
_FOOTER = re.compile(rf"(?P<rule>^-- ?$|^_{{10,}}[ \t]*+$)|{_FOOTER_WORDS.pattern}", re.MULTILINE)
_CONTACT = re.compile(r"\w@\w|https?://|\+\d[\d ()-]{7}")
_FACTS = re.compile(
    r"^[ \t]*+\d\. ?[A-Z]{4}|\d:?\d\d ?(?:Z|UTC|IST)\b|\d ?(?i:c?m|met(?:er|re)s?|ft|feet)\b",
    re.MULTILINE,
)
_HAZARD = re.compile(r"\b(?:threat|waves?\b|evacuat|coasts?\b|magnitude|in effect)", re.IGNORECASE)
_RULE_OR_BLANK = re.compile(r"|[-=*_~# ]{2,}")
_LOWER_CASE_WORD = re.compile(r"(?<!\S)[A-Za-z][a-z]+[,.:!]?(?!\S)")
_LEAST_IN_CAPITALS = 500


def without_footer(text: str) -> str:
    """Where it is not certain what is footer, it stays: a lost line of a warning is worse."""
    marks = list(_CLOSING_MARK.finditer(text))
    if marks and _is_the_end(marks[-1]):
        return text[: _end_of_name(text, marks[-1].end())] + "\n"
    ends = (found.end() for found in (*marks, *_IN_CAPITALS.finditer(text)))
    capitals_end = max(ends, default=0)
    own_end = max(capitals_end, _end_of_facts(text))
    if (footer := _FOOTER.search(text, own_end)) and _is_certain(footer):
        text = _up_to_paragraph(text, footer.start(), own_end)
    is_in_capitals = own_end > _LEAST_IN_CAPITALS and not _LOWER_CASE_WORD.search(text, 0, own_end)
    if is_in_capitals and (word := _LOWER_CASE_WORD.search(text, own_end)):
        text = _up_to_paragraph(text, word.start(), own_end)
    return text


def _is_the_end(mark: re.Match[str]) -> bool:
    """It is not if a segment or words of danger follow, or if a `=` only sets two parts apart."""
    more, below = _SEGMENT if "$" in mark[0] else _FACTS, mark.string[mark.end() :]
    in_capitals = (line for line in below.split("\n") if _IN_CAPITALS.search(line))
    return not (more.search(below) or any(map(_tells_of_danger, in_capitals)))


def _tells_of_danger(line: str) -> bool:
    return bool(_HAZARD.search(line) and not _FOOTER_WORDS.search(line))


def _end_of_name(text: str, mark_end: int) -> int:
    heading, name = HEADING.match(text), _FORECASTER.match(text, mark_end)
    if not (heading and name) or heading["office"].upper() in _UNSIGNED:
        return mark_end
    return mark_end if _NO_NAME.search(name[0]) or _FOOTER_WORDS.search(name[0]) else name.end()


def _end_of_facts(text: str) -> int:
    """The end of the last line that has a section's title, a time, a height or a word of danger."""
    end = position = 0
    for line in text.split("\n"):
        position += len(line) + 1
        if _FACTS.search(line) or _tells_of_danger(line):
            end = position - 1
    return end


def _is_certain(footer: re.Match[str]) -> bool:
    """A bulletin can have rules too, so a rule needs a footer's words or an address under it."""
    below = footer.string[footer.end() :]
    return not footer["rule"] or bool(_FOOTER_WORDS.search(below) or _CONTACT.search(below))


def _up_to_paragraph(text: str, position: int, own_end: int) -> str:
    """The text before the paragraph at a position, or before its line if that begins a footer."""
    line = text.rfind("\n", 0, position) + 1
    paragraph = max((gap.end() for gap in re.finditer(r"\n[ \t]*+\n", text[:line])), default=0)
    is_capitals = not _LOWER_CASE_WORD.search(text, paragraph, line)
    kept = text[: line if line == position or is_capitals or paragraph <= own_end else paragraph]
    lines = kept.split("\n")
    while _RULE_OR_BLANK.fullmatch(lines[-1].strip()):  # These set a footer apart.
        lines.pop()
    return "\n".join(lines) + "\n"
