"""The prepared wording of the office's messages and retractions, which the office can override."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Self

from gateway.common.text import decode, one_line
from gateway.contract import ConfigPath, Section
from gateway.products.announcement import Kind, Version

_LANGUAGES = ("en", "es")
_LONGEST = {"title": 30, "short": 60, "advice": 600}

_Words = dict[str, str]
"""One language's, by dotted key, such as `evacuate.title`."""


class MessagesSection(Section):
    templates: ConfigPath | None = None
    """A folder with `en.toml`, `es.toml` or both. Each key in them replaces the prepared words."""


@dataclass(frozen=True)
class PreparedWords:
    """PreparedWords gives the words of each kind of announcement, by language."""

    _words: Mapping[str, _Words]
    languages = _LANGUAGES

    @classmethod
    def load(cls, folder: Path | None = None) -> Self:
        """The built-in words under those of the folder. Raises ValueError for a mistake."""
        built_in = files("gateway.config") / "prepared_words"
        words = {code: _parse((built_in / f"{code}.toml").read_bytes()) for code in _LANGUAGES}
        if folder and not folder.is_dir():
            raise ValueError(f"{folder} is not a folder")
        for path in sorted(folder.glob("[!.]*.[Tt][Oo][Mm][Ll]")) if folder else ():
            if (language := path.stem.lower()) not in words:
                raise ValueError(f"{path}: name it en.toml or es.toml")
            try:
                words[language] |= _checked(_parse(path.read_bytes()), words[language])
            except (ValueError, RecursionError) as error:
                raise ValueError(f"{path}: {error}") from None
        return cls(words)

    def title(self, kind: Kind, language: str) -> str:
        return self._words[language][f"{kind}.title"]

    def version(self, kind: Kind, language: str, about: str, text: str) -> Version:
        words = self._words[language]
        return Version(
            language=language,
            title=self.title(kind, language),
            about=about,
            advice=words.get(f"{kind}.advice", ""),
            short=words.get(f"{kind}.short", ""),
            text=text,
        )


def _parse(data: bytes) -> _Words:
    found = {}
    for name, table in tomllib.loads(decode(data)).items():
        if not isinstance(table, dict):
            raise ValueError(f"{name} must be in a table, such as [evacuate]")
        for key, text in table.items():
            if not (isinstance(text, str) and one_line(text)):
                raise ValueError(f"{name}.{key} must be text, and not empty")
            found[f"{name}.{key}"] = one_line(text)
    return found


def _checked(words: _Words, known: _Words) -> _Words:
    for key, text in words.items():
        if key not in known:
            raise ValueError(f"{key} is not one of {', '.join(known)}")
        if len(text) > (most := _LONGEST[key.partition(".")[2]]):
            raise ValueError(f"{key} has {len(text)} characters, and may have {most}")
    return words
