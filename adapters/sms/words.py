"""The words of SMS messages in each language, which an operator can override."""

import tomllib
from pathlib import Path
from typing import Any

from adapters.sms import gsm
from gateway.contract import Level, decode

_BUILT_IN = Path(__file__).with_name("templates")
_ROOM_FOR_LABEL = len("EXERCISE/EJERCICIO - ")
ROOM_FOR_PLACES = 30

Words = dict[str, str]
"""One language's, by dotted key, in GSM-7."""


def load_words(folder: Path | None = None) -> dict[str, Words]:
    """By language, the built-in words under those of `folder`. Raises ValueError for a mistake."""
    languages = {path.stem: _read(path) for path in _BUILT_IN.glob("*.toml")}
    english = languages["en"]
    for path in _templates_in(folder) if folder else ():
        language, words = path.stem.lower(), _read(path)
        if unknown := words.keys() - english.keys():
            raise ValueError(f"{path}: {min(unknown)} is not one of {', '.join(english)}")
        languages[language] = languages.get(language, english) | words
        _check(languages[language], path)
    return languages


def _templates_in(folder: Path) -> list[Path]:
    if not (paths := sorted(folder.glob("[!.]*.[Tt][Oo][Mm][Ll]"))):
        raise ValueError(f"{folder} is not a folder with a template such as en.toml")
    for path in paths:
        if len(path.stem) != 2:
            raise ValueError(f"{path}: name it for its language, as in en.toml")
    return paths


def _read(path: Path) -> Words:
    try:
        tables = tomllib.loads(decode(path.read_bytes()))
    except (OSError, ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
    flat: dict[str, Any] = {}
    for name, table in tables.items():
        inner = isinstance(table, dict)
        flat |= {f"{name}.{key}": text for key, text in table.items()} if inner else {name: table}
    for key, text in flat.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{path}: {key} must be text, and not empty")
        if foreign := [c for c in text if not gsm.can_spell(f"a{c}")]:
            raise ValueError(f"{path}: {key} has {foreign[0]!r}, which GSM-7 cannot write")
        if "{" in (text.replace("{count}", "") if key == "phrases.more" else text):
            raise ValueError(f"{path}: {key}: the only placeholder is {{count}}, in phrases.more")
    return {key: gsm.spell(text) for key, text in flat.items()}


def _check(words: Words, path: Path) -> None:
    """Every message that these words can make must fit, with room left to say where."""
    size = {key: gsm.septets(text) for key, text in words.items()}
    fixed = len(": . ") + max(ROOM_FOR_PLACES, size["phrases.unnamed"])
    labelled = _ROOM_FOR_LABEL + 1 + size["phrases.reply"]
    cases = [(level, level.value, 0) for level in Level] + [(Level.CANCELLATION, "incomplete", 0)]
    cases += [(level, action, labelled) for level in Level for action in ("test", "exercise")]
    for level, action, extra in cases:
        over = fixed + extra + size[f"names.{level}"] + size[f"actions.{action}"] - gsm.SEGMENT
        if over > 0:
            keys = f"names.{level}, actions.{action}" + (", phrases.reply" if extra else "")
            raise ValueError(f"{path}: {keys}: together too long for one segment, by {over}")
