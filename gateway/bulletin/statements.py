"""The sentences that put an alert in force or end it, in English and Spanish."""

import re
from dataclasses import dataclass, replace
from operator import attrgetter

from gateway.bulletin.flow import Flow
from gateway.bulletin.model import Level
from gateway.bulletin.prose import TEST_NOTICE

# In the centres' Spanish, "aviso" is the warning and "advertencia" the advisory.
_LEVELS = {
    "WARNING": Level.WARNING, "AVISO": Level.WARNING,
    "ADVISOR": Level.ADVISORY, "ADVERTENCIA": Level.ADVISORY,
    "WATCH": Level.WATCH, "VIGILANCIA": Level.WATCH,
}  # fmt: skip
_SWAPS = {"AVISO": "ADVERTENCIA", "ADVERTENCIA": "AVISO"}
_LEVEL_WORD = re.compile("|".join(_LEVELS))
_NAME = r"(?:WARNINGS?|ADVISORY|ADVISORIES|WATCH(?:ES)?|AVISOS?|ADVERTENCIAS?|VIGILANCIAS?)"
_ALERT = rf"(?:TSUNAMI )?{_NAME}(?: DE TSUNAMI| STATUS)?"
_ARTICLE = r"(?:AN?|THE|UNA?|EL|LAS?|LOS)"
_ALERTS = (
    rf"{_ALERT}(?:(?:,? (?:AND/OR|AND|OR|Y|O) |, |\.\.\. ?| ?/ ?)(?:{_ARTICLE} )?{_ALERT}){{0,3}}"
)
_HELPERS = (
    r"(?:(?:IS|ARE|WAS|WERE|HAS|HAVE|BEEN|TO BE|NOW|STILL|CURRENTLY|ALSO|HEREBY|REMAINS?"
    r"|CONTINUES?|SUPPLEMENT|ESTAN?|ES|HAN?|SIDO|FUE|AHORA|PERMANECEN?|CONTINUAN?|SIGUEN?|SE"
    r"|ENCUENTRA|MANTIENEN?|QUEDA) ){0,4}"
)
_ENDED = (
    r"CANCELL?ED|CANCELLATION|CANCELAD[AO]S?|EXPIRED|ENDED|LIFTED|DISCONTINUED"
    r"|NO LONGER IN EFFECT|(?:YA )?NO ESTAN? EN EFECTO"
)
_CHANGED = (
    r"(?:(?:CANCELL?ED AND )?(?:UPGRADED|DOWNGRADED|REDUCED|CHANGED|REPLACED) (?:TO|BY|WITH)"
    r"|(?:ELEVAD|DEGRADAD|REDUCID|CAMBIAD)[AO] A|NOW(?= AN? ))"
    rf" (?:{_ARTICLE} )?(?P<new>{_ALERT})"
)
_IN_FORCE = (
    r"IN EFFECT|ISSUED(?! BY| EARLIER)|EXPANDED|EXTENDED|MODIFIED|CONTINUES(?! IN| TO)"
    r"|EN EFECTO|EN VIGOR|VIGENTES?|(?:EMITID|MODIFICAD)[AO]"
)
# Places before the verb. They stop short of a condition, as in "FOR HAWAII UNTIL CANCELLED".
_PLACES = (
    rf"(?:(?!\b(?:{_NAME}|NOT?|UNTIL|UNLESS|IF|WHEN|BE|BEING|TEST|EXERCISE|QUE|SERA?|SI)\b).)"
    r"{1,300}?"
)
_STATEMENT = (
    rf"(?P<alerts>{_ALERTS})(?: ISSUED BY [A-Z ]{{1,50}}?CENTER)?"
    rf"(?:(?: ISSUED EARLIER)? (?:FOR|PARA) (?P<early>{_PLACES}))? "
    rf"{_HELPERS}(?:{_CHANGED}|(?P<ended>{_ENDED})|{_IN_FORCE})\b(?: NOW| AHORA)?"
    r"(?P<link>,? (?:FOR|WHICH INCLUDES|TO INCLUDE|PARA INCLUIR|PARA|QUE INCLUYE)\b[ .:;]*)?"
)
_ANYWHERE = re.compile(rf"\b{_STATEMENT}")
_OPENING = re.compile(
    rf"{TEST_NOTICE}(?:EFFECTIVE IMMEDIATELY )?(?:{_ARTICLE} )?"
    rf"(?:(?:TEST|EXERCISE|URGENT|LOCAL|REGIONAL|[A-Z]+-WIDE) ){{0,3}}{_STATEMENT}"
)
_BARE = re.compile(
    rf"(?:THIS IS |SE (?:HAN? )?(?:EMIT|CANCEL)[A-Z]+ )?(?:{_ARTICLE} )?"
    r"(?:(?!NOT? )[A-Z-]+ ){0,3}?"
    rf"(?P<alerts>(?=TSUNAMI|[A-Z]+ DE TSUNAMI){_ALERTS})"
    r"(?:[ .-]{1,5}(?:SUPPLEMENT|UPDATED?|MESSAGE|BULLETIN|CORRECT(?:ED|ION)|CANCEL[A-Z]+|TEST"
    r"|EXERCISE)){0,3}(?:$| (?:FOR|PARA) )"
)
_NEGATION = re.compile(r"\b(?:NO|NOT|IF|NINGUNA?|SI)\b(?: [A-Z]+){0,3} $")
_ENDING = re.compile(r"(?:FINAL|END OF|CANCEL[A-Z]+|FIN DE)\b")
_THREAT = re.compile(r"TSUNAMI THREAT MESSAGE|MENSAJE (?:[A-Z]+ ){0,4}AMENAZA")
_FINAL = re.compile(r"\b(?:FINAL|ULTIMO|CANCEL[A-Z]+)\b")
_ALL_ENDED = re.compile(
    rf"(?:ALL |THE )?TSUNAMI ALERTS? {_HELPERS}(?:{_ENDED})$|(?:[PN]TWC )?FINAL TSUNAMI MESSAGE$"
)
_ELSEWHERE = re.compile(r"(?:OTHER|ANOTHER|OTR[AO]S?) ")
_INFORMATION = re.compile(r"INFORMATI[OV]|STATEMENT")
_NO_ALERT = re.compile(
    rf"\bNO (?:HAY |EXISTE )?(?:{_ALERT}|TSUNAMI (?:THREAT|DANGER)|AMENAZA|PELIGRO)"
    r"|NOT IN EFFECT|(?:POSSIBLE|POTENTIAL) TSUNAMI THREAT|TSUNAMI IS NOT EXPECTED"
)
_MAX_HEADLINE_LENGTH = 2000


@dataclass(slots=True)
class Statement:
    """What one clause says is in force, and for where."""

    level: Level
    index: int
    """Of its paragraph."""
    places: str = ""
    opens_list: bool = False
    """Its places stand below it, not in its own sentence."""
    list_at: int | None = None
    """Where its places begin in the flow, if they may run on past its paragraph."""
    words: tuple[str, ...] = ()
    """The words for the alerts that it speaks of."""
    wave_height: str | None = None

    @property
    def named(self) -> list[Level]:
        """The alerts that it speaks of, highest first."""
        return _levels(self.words)

    def swapped(self) -> "Statement":
        """The same, with "advertencia" taken as the warning and "aviso" as the advisory."""
        words = tuple(_SWAPS.get(word, word) for word in self.words)
        level = _levels(words)[0] if words and self.level.is_alert else self.level
        return replace(self, level=level, words=words)


def in_headlines(flow: Flow) -> list[Statement]:
    statements = []
    for index, paragraph in enumerate(flow.paragraphs):
        if paragraph.kind == "headline":
            text, key = paragraph.text, paragraph.key[:_MAX_HEADLINE_LENGTH]
            statements += _clauses(text, key, index) or _label(text, key, index)
    for statement in statements:
        if statement.opens_list and not statement.places:
            statement.list_at = flow.end_of(statement.index)
    return statements


def in_body(flow: Flow) -> list[Statement]:
    """Only a paragraph that opens with one counts: others explain what an alert would mean."""
    statements = []
    for index, paragraph in enumerate(flow.paragraphs):
        if paragraph.kind != "headline" and (found := _OPENING.match(paragraph.key)):
            statement = _statement(found, paragraph.text, index)
            if found["link"] and not found["early"]:
                statement.list_at = flow.end_of(index) - len(statement.places)
            statements.append(statement)
    return statements


def is_informative(key: str) -> bool:
    return bool(_INFORMATION.search(key))


def is_elsewhere(statement: Statement) -> bool:
    """Whether it only tells of an alert "for other parts of the Pacific"."""
    return bool(_ELSEWHERE.match(statement.places.upper()))


def _clauses(text: str, key: str, index: int) -> list[Statement]:
    if not _LEVEL_WORD.search(key):
        return []
    clauses = list(_ANYWHERE.finditer(key))
    first, *ends = *(found.start() for found in clauses), len(text)
    # "TSUNAMI WARNING FOR GUAM... THE WATCH IS CANCELLED" opens with an alert that has no verb.
    opening = _label(text[:first], key[:first], index) if clauses else []
    return [statement for statement in opening if statement.level.is_alert] + [
        _statement(found, text[:end], index)
        for found, end in zip(clauses, ends, strict=True)
        if not _NEGATION.search(key[max(0, found.start() - 40) : found.start()])
    ]


def _label(text: str, key: str, index: int) -> list[Statement]:
    """A headline with no verb, such as `PTWC FINAL TSUNAMI THREAT MESSAGE`."""
    if _THREAT.search(key):
        return [Statement(Level.CANCELLATION if _FINAL.search(key) else Level.THREAT, index)]
    if (found := _BARE.match(key)) and "NOT IN EFFECT" not in key:
        words = tuple(_LEVEL_WORD.findall(found["alerts"]))
        level = Level.CANCELLATION if _ENDING.search(found[0]) else _levels(words)[0]
        return [Statement(level, index, text[found.end() :], words=words)]
    if _ALL_ENDED.match(key) or (_ENDING.match(key) and _LEVEL_WORD.search(key)):
        return [Statement(Level.CANCELLATION, index)]
    reassures = is_informative(key) or _NO_ALERT.search(key)
    return [Statement(Level.INFORMATION, index)] if reassures else []


def _statement(found: re.Match[str], text: str, index: int) -> Statement:
    words = tuple(_LEVEL_WORD.findall(found["new"] or found["alerts"]))
    level = Level.CANCELLATION if found["ended"] else _levels(words)[0]
    if found["early"]:
        return Statement(level, index, text[found.start("early") : found.end("early")], words=words)
    places = text[found.end() :] if found["link"] else ""
    link = (found["link"] or "").rstrip()
    opens_list = link.endswith((";", ":", "...")) or (bool(link) and not places)
    return Statement(level, index, places, opens_list=opens_list, words=words)


def _levels(words: tuple[str, ...]) -> list[Level]:
    return sorted([_LEVELS[word] for word in words], key=attrgetter("rank"))
