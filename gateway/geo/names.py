"""Finds places in the words of a bulletin."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from statistics import fmean

from gateway.common.text import squeeze
from gateway.geo.aliases import ALIASES, ALONE
from gateway.geo.atlas import Place

_Key = tuple[str, ...]

_FILLERS = frozenset({"THE", "AND", "OF", "Y", "E", "DE", "DEL", "LA", "LAS", "LOS"})
_SPELLINGS = {"ST": "SAINT"} | dict.fromkeys(("ISLAND", "ISLANDS", "ISL", "ISLA", "ISLAS"), "IS")
_INITIALS = re.compile(r"\b([A-Z])\. ?(?=[A-Z]\b)")
_WORD = re.compile(r"[A-Z0-9]+")
_CLIPPED_AT = 15  # tables cut names at 16 characters, the last of which may be a space

# Oregon Inlet is not in Oregon, nor the Gulf of Mexico in Mexico.
_FEATURE_BEFORE = re.compile(
    r"\b(?:(?:GULF|STRAITS?|SEA|PORT) OF|(?:GOLFO|ESTRECHO|MAR) DEL?"
    r"|CAPE|CABO|PORT|NEW|NUEV[AO]|RIO|LAKE|FORT) $"
)
_FEATURE_AFTER = re.compile(r" (?:INLET|BEACH|CITY|BAY|RIVER|SEA|TRENCH)\b(?! OF\b)")
_LONGEST_FEATURE = len("ESTRECHO DEL ")

# A border is where a stretch of coast ends, so one of its two sides is not meant.
_SIDE = (
    r"((?:(?:NEW|NORTH|SOUTH|BRITISH|RHODE|NOVA|UNITED|BAJA|COSTA|EL|NUEV[AO]) )?[A-Z]{2,20}"
    r"(?: BRITANICA| UNIDOS| DEL NORTE| DEL SUR)?)\.?"
)
_BORDER = re.compile(
    rf"\b(?:{_SIDE} ?[-/] ?)?{_SIDE} BORDER\b(?! (?:OF|BETWEEN)\b)(?: WITH {_SIDE})?"
    rf"|\bBORDER (?:OF|BETWEEN) {_SIDE} AND {_SIDE}"
    rf"|\bFRONTERA (?:DE |ENTRE |CON )?{_SIDE}(?:(?: ?[-/] ?| Y | CON ){_SIDE})?"
)
_STRETCH_STARTS = re.compile(r"\b(?:FROM|BETWEEN AND INCLUDING|DESDE|ENTRE E INCLUYENDO)\b")
_STRETCH_GOES_ON = re.compile(r"\b(?:TO|HASTA|A)\b")
_COASTS = (
    ("MX", "US-CA", "US-OR", "US-WA", "CA-BC", "US-AK"),
    (
        "MX", "US-TX", "US-LA", "US-MS", "US-AL", "US-FL", "US-GA", "US-SC", "US-NC", "US-VA",
        "US-MD", "US-DE", "US-NJ", "US-NY", "US-CT", "US-RI", "US-MA", "US-NH", "US-ME",
        "CA-NB", "CA-NS", "CA-NL",
    ),
)  # fmt: skip
"""States in the order of the warning centres' stretches of coast."""


def key(text: str) -> _Key:
    """The words of a name, without the differences that do not matter."""
    words = _WORD.findall(plain(text))
    return tuple(_SPELLINGS.get(word, word) for word in words if word not in _FILLERS)


def plain(text: str) -> str:
    """The text in capitals, without accents, apostrophes or the stops in initials."""
    text = text.upper().replace("'", "")
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if not (unicodedata.combining(c) or c in "\u02bb\u2019"))
    return _INITIALS.sub(r"\1", squeeze(text))


class Names:
    """Every name of every state, country and island, in English and Spanish."""

    def __init__(self, places: Iterable[Place]) -> None:
        standard = [
            (name, (place.code,))
            for place in places
            for name in (place.name, place.spanish_name, *place.other_names)
            if name
        ]
        self._codes: dict[_Key, tuple[str, ...]] = {}
        for name, codes in standard:
            words = key(name)
            self._codes[words] = tuple(dict.fromkeys(self._codes.get(words, ()) + codes))
        self._codes |= {key(name): codes for name, codes in _entries(ALIASES)}
        self._alone = {key(name): codes for name, codes in _entries(ALONE)}
        self._first_words = {words[0] for words in self._codes}
        self._longest = max(map(len, self._codes))
        self._spelled = [(plain(name), codes) for name, codes in (*standard, *_entries(ALIASES))]
        self.spellings = [name for name, _ in (*standard, *_entries(ALIASES))]

    def exactly(self, text: str) -> tuple[str, ...]:
        """Every place that has the whole text as a name, with or without "Island"."""
        words = key(text)
        for name in (words, (*words, "IS"), words[:-1] if words[-1:] == ("IS",) else ()):
            if codes := self._codes.get(name) or self._alone.get(name):
                return codes
        return ()

    def within(self, text: str) -> tuple[str, ...]:
        """The places that a bulletin means by a name or a sentence, in its order."""
        text = plain(text)
        codes = self.exactly(text) or self._clipped(text) or self._in_sentence(text)
        # No warning centre serves the Black Sea: their Georgia is the state.
        return tuple(code for code in codes if code != "GE")

    def _clipped(self, start: str) -> tuple[str, ...]:
        if len(start) < _CLIPPED_AT:
            return ()
        matches = {codes for name, codes in self._spelled if name.startswith(start)}
        return matches.pop() if len(matches) == 1 else ()

    def _in_sentence(self, text: str) -> tuple[str, ...]:
        subject, *stretches = _STRETCH_STARTS.split(text)
        codes = self._mentioned(subject)
        for stretch in stretches:
            start, *rest = _STRETCH_GOES_ON.split(stretch, maxsplit=1)
            end = "".join(rest)
            passed = _between(self._end_of_stretch(start), self._end_of_stretch(end))
            codes += [*self._mentioned(start), *passed, *self._mentioned(end)]
        # "The U.S. east coast" is not the whole country, nor is "Nova Scotia, Canada".
        too_wide = ("US", "CA") if any(code.startswith("CA-") for code in codes) else ("US",)
        return tuple(code for code in dict.fromkeys(codes) if code not in too_wide)

    def _end_of_stretch(self, text: str) -> list[str]:
        """The state that the first place in the text is in, or both sides if it is a border."""
        border = _BORDER.search(text)
        codes = [c for c in self._scan(text[: border.start()] if border else text) if c != "GE"]
        if codes or not border:
            return codes[:1]
        sides = (code for side in border.groups("") for code in self.exactly(side))
        return [code for code in sides if code != "GE"]

    def _mentioned(self, text: str) -> list[str]:
        return list(self._scan(_BORDER.sub(" BORDER ", text)))

    def _scan(self, text: str) -> Iterator[str]:
        found = [word for word in _WORD.finditer(text) if word[0] not in _FILLERS]
        words = tuple(_SPELLINGS.get(word[0], word[0]) for word in found)
        end = 0
        for start, word in enumerate(words):
            if start < end or word not in self._first_words:
                continue
            # The longest name wins: West Virginia, British Virgin Islands, American Samoa.
            ends = range(min(len(words), start + self._longest), start, -1)
            end = next((end for end in ends if words[start:end] in self._codes), start)
            if end > start and not _is_feature(text, found[start].start(), found[end - 1].end()):
                yield from self._codes[words[start:end]]


def _is_feature(text: str, start: int, end: int) -> bool:
    before = _FEATURE_BEFORE.search(text, max(0, start - _LONGEST_FEATURE), start)
    return bool(before or _FEATURE_AFTER.match(text, end))


def _between(start: list[str], end: list[str]) -> list[str]:
    """The states that a stretch passes: from Oregon to British Columbia there is Washington."""
    for coast in _COASTS:
        if start and end and {*start, *end} <= set(coast):
            first, last = (fmean(map(coast.index, codes)) for codes in (start, end))
            low, high = sorted((first, last))
            passed = [code for index, code in enumerate(coast) if low < index < high]
            return passed if first < last else passed[::-1]
    return []


def _entries(table: dict[str, str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    for codes, names in table.items():
        for name in names.split("; "):
            yield name, tuple(codes.split())
