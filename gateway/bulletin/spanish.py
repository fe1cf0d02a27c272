"""Settles which of "aviso" and "advertencia" is the warning in a Spanish bulletin.

The warning centres use "aviso" for a warning and "advertencia" for an advisory. Other offices use
them the other way round. What the bulletin tells people to do shows which is meant.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto

from gateway.bulletin.model import Level
from gateway.bulletin.prose import Paragraph

WORDS = frozenset({"AVISO", "ADVERTENCIA"})

_LEVEL_WORD = re.compile(r"\b(AVISO|ADVERTENCIA|VIGILANCIA)S?\b")
_NOT_A_LEVEL = re.compile(r"(?:NUEVO|PROXIMO|PREVIO) AVISO|CENTRO (?:[A-Z]+ )?DE [A-Z]+")
_ANNOUNCEMENT = re.compile(r"\bEN (?:EFECTO|VIGOR)|CANCELAD")
_OF_A_WARNING = re.compile(
    r"TIERRA ADENTRO|EVACU|DESALOJ|INUNDACI"
    r"|(?:LUGAR|TERRENO|ZONA|SITIO|TIERRA|PISO)E?S? (?:MAS )?(?:ALT|ELEVAD)"
)
_OF_AN_ADVISORY = re.compile(
    r"(?:SAL[GI]|ALEJ|FUERA|RETIR)[A-Z]* (?:DEL? |DE LAS? )(?:AGUA|PLAYA|MAR\b)"
    r"|NO SE ESPERAN? (?:[A-Z]+ )?INUNDACI"
)
# "If you feel an earthquake, go inland" and "no flooding is expected" are said under an advisory,
# and so is "it may look like a flood".
_NOT_MEANT = re.compile(r"\b(?:NO|SIN|NI|SIENTE|TERREMOTO|SISMO|TEMBLOR|COMO|PREPAR[A-Z]+)\b")


class Usage(Enum):
    """Usage says what the two words mean in one bulletin."""

    USUAL = auto()
    SWAPPED = auto()
    UNKNOWN = auto()


def read_usage(paragraphs: list[Paragraph], in_force: set[str], coded: set[Level]) -> Usage:
    """Weighs what is said under each word that is in force, and the levels that VTEC gives."""
    only = next(iter(in_force)) if len(in_force) == 1 else None
    graded = coded & {Level.WARNING, Level.ADVISORY}
    if only and len(graded) == 1:
        return _usage(only, graded.pop())
    meanings: dict[str | None, Level] = {}
    for word, sentence in _sentences(paragraphs, only):
        if (found := _OF_A_WARNING.search(sentence)) and not _NOT_MEANT.search(
            sentence, 0, found.start()
        ):
            meanings[word] = Level.WARNING
        elif _OF_AN_ADVISORY.search(sentence):
            meanings.setdefault(word, Level.ADVISORY)  # people under a warning leave the water too
    usages = {_usage(word, level) for word, level in meanings.items() if word}
    if len(usages) != 1:
        return Usage.UNKNOWN
    # An order to evacuate that belongs to neither word forbids lowering the only warning.
    unclaimed = meanings.get(None) is Level.WARNING and meanings.get("ADVERTENCIA") is None
    return Usage.UNKNOWN if Usage.SWAPPED in usages and unclaimed else usages.pop()


def _usage(word: str, level: Level) -> Usage:
    return Usage.USUAL if (word == "AVISO") == (level is Level.WARNING) else Usage.SWAPPED


def _sentences(paragraphs: list[Paragraph], only: str | None) -> Iterator[tuple[str | None, str]]:
    """Each sentence with the one word that it stands under, or with None if there is not one."""
    word = None
    for paragraph in paragraphs:
        if paragraph.kind in ("title", "headline"):
            word = only if paragraph.section in ("actions", "impacts") else None
        for sentence in _NOT_A_LEVEL.sub("", paragraph.key).split(". "):
            if named := set(_LEVEL_WORD.findall(sentence)):
                is_one = len(named) == 1 and named <= WORDS and not _ANNOUNCEMENT.search(sentence)
                word = named.pop() if is_one else None
            yield word, sentence
