"""Turns a product into one GSM-7 segment, in words that an operator can override."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from adapters.sms import gsm
from gateway.contract import Bulletin, Level, Product, Status, decode

_BUILT_IN = Path(__file__).with_name("templates")
_ROOM_FOR_LABEL = len("EXERCISE/EJERCICIO - ")
_ROOM_FOR_PLACES = 30

Words = dict[str, str]
"""One language's, by dotted key, in GSM-7."""


@dataclass(frozen=True)
class Wording:
    languages: dict[str, Words]

    @classmethod
    def load(cls, folder: Path | None = None) -> Self:
        """The built-in templates under those of `folder`. Raises ValueError for a mistake."""
        languages = {path.stem: _read(path) for path in _BUILT_IN.glob("*.toml")}
        english = languages["en"]
        for path in _templates_in(folder) if folder else ():
            language, words = path.stem.lower(), _read(path)
            if unknown := words.keys() - english.keys():
                raise ValueError(f"{path}: {min(unknown)} is not one of {', '.join(english)}")
            languages[language] = languages.get(language, english) | words
            _check(languages[language], path)
        return cls(languages)

    def compose(self, product: Product, *, ask_for_reply: bool = False) -> str:
        bulletin = product.bulletin
        words = self.languages.get(bulletin.language, self.languages["en"])
        reply = f" {words['phrases.reply']}" if ask_for_reply and product.label else ""
        if product.notice:
            return gsm.shorten(gsm.spell(product.subject), gsm.SEGMENT - gsm.septets(reply)) + reply
        label = f"{product.label} - " if product.label else ""
        start = f"{label}{words[f'names.{bulletin.level}']}: "
        end = f". {words[f'actions.{_action(bulletin)}']}{reply}"
        room = gsm.SEGMENT - gsm.septets(start + end)
        return start + _where(_places(product, words), room, words) + end


def _places(product: Product, words: Words) -> Sequence[str]:
    bulletin = product.bulletin
    if bulletin.level is Level.NONE:
        return product.places or [bulletin.heading]
    # Where no place was read, the product's region stands in, and not all of that is cleared.
    if bulletin.level is Level.CANCELLATION and not (bulletin.segments or bulletin.areas):
        region = bulletin.product_type.region if bulletin.product_type else None
        if product.places == (region,):
            return [f"{words['phrases.part']} {region}"]
    return product.places


def _action(bulletin: Bulletin) -> str:
    if bulletin.status is not Status.ACTUAL:
        return bulletin.status
    damaged = bulletin.truncated or any(segment.damaged for segment in bulletin.segments)
    return "incomplete" if damaged and bulletin.level is Level.CANCELLATION else bulletin.level


def _where(places: Sequence[str], room: int, words: Words) -> str:
    """As many whole names as fit, and a count of the rest."""

    def listed(names: list[str]) -> str:
        left_out = len(places) - len(names)
        more = " " + words["phrases.more"].replace("{count}", str(left_out)) if left_out else ""
        return ", ".join(names) + more

    names = [gsm.spell(place) for place in places if gsm.can_spell(place)]
    if names and gsm.septets(listed(names)) <= room:
        return listed(names)
    kept: list[str] = []
    for name in names:
        if gsm.septets(listed([*kept, name])) <= room:
            kept.append(name)
    return listed(kept) if kept else words["phrases.unnamed"]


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
    fixed = len(": . ") + max(_ROOM_FOR_PLACES, size["phrases.unnamed"])
    labelled = _ROOM_FOR_LABEL + 1 + size["phrases.reply"]
    cases = [(level, level.value, 0) for level in Level] + [(Level.CANCELLATION, "incomplete", 0)]
    cases += [(level, action, labelled) for level in Level for action in ("test", "exercise")]
    for level, action, extra in cases:
        over = fixed + extra + size[f"names.{level}"] + size[f"actions.{action}"] - gsm.SEGMENT
        if over > 0:
            keys = f"names.{level}, actions.{action}" + (", phrases.reply" if extra else "")
            raise ValueError(f"{path}: {keys}: together too long for one segment, by {over}")
