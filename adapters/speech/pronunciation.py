"""Rewrites for the ear what was written for the eye, such as units, capitals and abbreviations."""

import re
import tomllib
from pathlib import Path

from adapters.speech.clock import universal_time

_BRACKETS = re.compile(r"(.+?) \((.+)\)")
_ZONE = re.compile(r"[A-Z]{2}[CZ](\d{3})")
_UTC = re.compile(r"\b([01]\d|2[0-3]):?([0-5]\d) ?UTC\b")
_CAPITALS = re.compile(r"\b[A-ZÁÉÍÓÚÜÑ]{2,}\b")
_RULES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def spoken_place(name: str, language: str) -> str:
    """Brackets cannot be heard, so "Oregon (Curry coast)" would sound like all of Oregon."""
    if not (found := _BRACKETS.fullmatch(name)):
        return name
    rules, (whole, part) = _RULES[language], found.groups()
    if part in ("in part", "en parte"):
        return str(rules["part"].format(whole=whole))
    part = _ZONE.sub(lambda zone: rules["zone"].format(number=" ".join(zone[1])), part)
    return str(rules["within"].format(part=part.removesuffix(f", {whole}"), whole=whole))


def pronounce(text: str, language: str) -> str:
    """The text with nothing left that a speech program would spell, skip or stop at."""
    rules = _RULES[language]
    text = _UTC.sub(lambda time: universal_time(int(time[1]), int(time[2]), language), text)
    for pattern, words in rules["abbreviations"].items():
        text = re.sub(pattern, words, text, flags=re.IGNORECASE)
    text = _CAPITALS.sub(lambda word: _uncapitalised(word[0], rules["letters"]), text)
    text = re.sub(r" ?(?:[()]|\.{2,}| - ) ?", ", ", text.replace("_", " "))
    return " ".join(re.sub(r"(?:, )+(?=[.,]|$)", "", text).split()).rstrip(".") + "."


def respelled(text: str, language: str) -> str:
    """The text with other spellings for the words that espeak-ng would get wrong."""
    for written, said in _RULES.get(language, _RULES["en"])["respellings"].items():
        text = re.sub(rf"\b{written}\b", said, text, flags=re.IGNORECASE)
    return text


def _uncapitalised(word: str, letters: list[str]) -> str:
    """A speech program may spell a word in capitals, which is right for only a few."""
    return word if word in letters else word.capitalize()
