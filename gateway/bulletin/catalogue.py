"""The products we know by WMO id and office. An unknown id is still read and routed."""

import pkgutil
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any
from unicodedata import normalize

from gateway.bulletin.centres import CENTRES
from gateway.bulletin.model import Level, ProductType
from gateway.bulletin.own_words import USUAL_WORDS
from gateway.bulletin.page import fold
from gateway.common.text import squeeze

_WMO_ID = re.compile(r"[A-Z]{4}[0-9]{2}")
_KEY = re.compile(rf"({_WMO_ID.pattern})(?: ([A-Z][A-Z0-9]{{3}}))?")
_AREA = re.compile(r"[A-Z]{2}(-[A-Z0-9]{1,3})?")
_PHRASE = re.compile(r"[A-Z].{0,98}[A-Z0-9]")
_TEXT_KEYS = {
    "name": (re.compile(r"\S.*"), "one line of text"),
    "region": (re.compile(r"\S.*"), "one line of text"),
    "language": (re.compile(r"[a-z]{2,3}"), 'a language code such as "es"'),
    "twin_of": (_WMO_ID, 'a WMO id such as "WEPA41"'),
    "awips_id": (re.compile(r"[A-Z0-9]{4,6}"), 'an AWIPS id such as "TSUWCA"'),
}


class Catalogue:
    """An immutable set of product types."""

    def __init__(self, types: Iterable[ProductType] = ()) -> None:
        self._types = {(entry.wmo_id, entry.office): entry for entry in types}

    @staticmethod
    @cache
    def builtin() -> "Catalogue":
        data = pkgutil.get_data(__name__, "catalogue.toml") or b""
        others = (kind for centre in CENTRES for kind in centre.products)
        return Catalogue([*Catalogue().extended(data.decode()), *others])

    def extended(self, toml_text: str) -> "Catalogue":
        """A copy with more entries. For a known id, only the keys given change."""
        types = dict(self._types)
        for key, table in tomllib.loads(toml_text).items():
            found = _KEY.fullmatch(key.upper())
            if not found or not isinstance(table, dict):
                raise ValueError(
                    f"{key}: expected a table named for a WMO id, such as [WEPA41],"
                    ' or for an id and an office, such as ["WEPA40 RJTD"]'
                )
            wmo_id, office = found.groups()
            values = {name: _value(key, name, value) for name, value in table.items()}
            if known := types.get((wmo_id, office)):
                types[wmo_id, office] = replace(known, **values)
                continue
            if not office:  # An id that only one centre is known to use means that centre's too.
                types |= {k: replace(v, **values) for k, v in self._types.items() if k[0] == wmo_id}
            types[wmo_id, office] = _new_entry(key, values)
        for entry in types.values():
            twin = Catalogue(types.values()).get(entry.twin_of or "", entry.office)
            if entry.twin_of and (twin is None or twin.twin_of):
                raise ValueError(
                    f"{entry.wmo_id}.twin_of: {entry.twin_of} must be in the catalogue"
                    " and not be a twin itself"
                )
        return Catalogue(types.values())

    def get(self, wmo_id: str, office: str | None = None) -> ProductType | None:
        """The office's own entry for this id, or else the entry that is for any office."""
        own = self._types.get((wmo_id.upper(), office and office.upper()))
        return own or self._types.get((wmo_id.upper(), None))

    def entries(self) -> list[ProductType]:
        """Every entry, including those that are for one office."""
        return list(self._types.values())

    def __iter__(self) -> Iterator[ProductType]:
        """The entries that are for any office, so no WMO id comes twice."""
        return (entry for entry in self._types.values() if not entry.office)


def _new_entry(key: str, values: dict[str, Any]) -> ProductType:
    for name in ("name", "region"):
        if name not in values:
            raise ValueError(f"{key}.{name}: a new product needs this key")
    wmo_id, _, office = key.upper().partition(" ")
    return ProductType(wmo_id, office=office or None, **values)


def _value(wmo_id: str, key: str, value: object) -> Any:
    if key in ("areas", "advises"):
        if isinstance(value, list) and all(_AREA.fullmatch(str(code)) for code in value):
            return tuple(value)
        raise ValueError(f'{wmo_id}.{key}: expected ISO 3166 codes such as ["GU", "US-CA"]')
    if key == "words":
        return _words(f"{wmo_id}.words", value)
    if key == "has_vtec":
        if isinstance(value, bool):
            return value
        raise ValueError(f"{wmo_id}.has_vtec: expected true or false")
    if key not in _TEXT_KEYS:
        keys = ", ".join(_TEXT_KEYS)
        raise ValueError(
            f"{wmo_id}.{key}: unknown key; use {keys}, has_vtec, words, areas or advises"
        )
    pattern, expected = _TEXT_KEYS[key]
    if not isinstance(value, str) or not pattern.fullmatch(value):
        raise ValueError(f"{wmo_id}.{key}: expected {expected}, not {value!r}")
    return value


def _words(key: str, table: object) -> tuple[tuple[str, Level], ...]:
    if not isinstance(table, dict):
        raise ValueError(f'{key}: expected a level, as in words.warning = ["ALARMA DE TSUNAMI"]')
    levels: dict[str, Level] = {}
    for name, given in table.items():
        if name not in USUAL_WORDS:
            raise ValueError(f"{key}.{name}: unknown level; use {', '.join(USUAL_WORDS)}")
        for text in given if isinstance(given, list) else [given]:
            phrase = fold(squeeze(normalize("NFC", text))) if isinstance(text, str) else ""
            if not _PHRASE.fullmatch(phrase):
                raise ValueError(
                    f"{key}.{name}: expected a few words without the dots around them,"
                    f' such as "ALARMA DE TSUNAMI", not {text!r}'
                )
            if levels.setdefault(phrase, Level(name)) != name:
                raise ValueError(f'{key}.{name}: "{text}" already means {levels[phrase]}')
    return tuple(levels.items())
