"""Reads the cells of a list that hold addresses, areas, levels and languages."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property, lru_cache

from gateway.bulletin import Level
from gateway.config.file import hint
from gateway.config.list_headings import meanings, plain
from gateway.geo import Geography
from gateway.routing.filters import Filter

Cleaners = Mapping[str, Callable[[str], str]]
"""For each column of addresses, the function that checks one."""

_NUMBER_COLUMNS = ("sms", "phone", "fax")
_NATIONAL_NUMBER = re.compile(
    r"(?:tel:|'|=\")?(\(?\d[\d\s()./\u2010-\u2015-]{2,30}?)(?:[.,]0+|\")?"
)
_FORMATTED = re.compile(r"\d{1,3}(,\d{3}){2,4}|\d[.,]\d{6,14}E\+\d\d?", re.IGNORECASE)
_SEPARATOR = re.compile(r"[,;|\n]")
_SPLITS = re.compile(r"[,;|\n:]")  # Most cells have none of these, and need no splitting.
# A URL may hold these separators too, so one counts only before a space or the next URL.
_BETWEEN_URLS = re.compile(r"[,;|]*\s[\s,;|]*|[,;|]+(?=[a-z][a-z0-9+.-]*://)", re.IGNORECASE)
# These may also be part of one address, so they are tried only if the whole is not valid.
_LOOSE_SEPARATOR = re.compile(r"/| (?:or|and|o|y|ou|et|&) | (?=\+)|(?<=[a-z]) (?=\S+@)")
_NO_ADDRESS = re.compile(r"[-\u2013\u2014]+|n[/.]?[ad]\.?|none|nil|ninguno|no tiene|aucun|neant")
_ADDRESS = re.compile(
    r"[\w.+'-]{1,64}@[\w-]+\.[\w.-]+|https?://[^\s/?#@]+(?![^\s/?#])"
    r"|(?<![\w.,/:-])(?!\d{4}[-/.]\d\d?[-/.]\d\d?\b|\d\d?[-/.]\d\d?[-/.]\d{4}\b|\d{1,3}\.\d+\b(?!\.))"
    r"\+?\(?\d(?:[ ().-]{0,2}\d){6,14}(?!\d)"
)
_EVERY = re.compile(r"all|any|\*|tod[oa]s|tous|toutes")
_LANGUAGES = meanings(
    {
        "en": "english, ingles, anglais",
        "es": "spanish, espanol, espagnol, castellano",
        "fr": "french, frances, francais",
        "": "both, ambos, les deux",
    }
)
# Centres and countries do not agree on which of these words is the graver, so each takes in all.
_LEVELS = meanings(
    {
        "warning advisory threat": "aviso, advertencia, avis, avertissement",
        "warning advisory watch threat": "alerta, alerte",
        "watch": "vigilancia, vigilance, veille",
        "threat": "amenaza, menace",
        "information": "informacion, informativo",
        "cancellation": "cancelacion, annulation",
    }
)


class CellReader:
    """CellReader reads the cells of one file."""

    def __init__(
        self,
        cleaners: Cleaners,
        geography: Geography,
        home: frozenset[str],
        every_cell: Callable[[], Iterable[str]],
        *,
        dials: bool,
    ) -> None:
        self.dials = dials
        self._every_cell = every_cell
        self._cleaners = cleaners
        self.served = tuple(cleaners)
        self._geography = geography
        self._home = home
        self._countries = cache(self._countries_of)
        self.areas = cache(self._areas)
        self.levels = cache(_levels)

    def add_addresses(
        self, found: list[tuple[str, str]], column: str, cell: str, areas: frozenset[str]
    ) -> list[str]:
        """Add the valid addresses in a cell to `found`, and return what is wrong with the rest."""
        mistakes, clean = [], self._cleaners[column]
        if (column == "sms" or (column == "phone" and self.dials)) and _FORMATTED.fullmatch(cell):
            cell = _as_digits(cell)
        for written in (cell,) if cell.isascii() and not _SPLITS.search(cell) else _addresses(cell):
            try:
                found.append((column, clean(written)))
            except ValueError as error:
                try:
                    found += [
                        (column, each) for each in self._mended(column, written, areas, error)
                    ]
                except ValueError as last:
                    mistakes.append(f"{column}: {last}")
        return mistakes

    def whole_number(self, digits: str, areas: frozenset[str]) -> str:
        """With its country code if that is certain, and otherwise as it is."""
        try:
            return self._one("phone", digits, areas)
        except ValueError:
            return digits

    def _mended(
        self, column: str, written: str, areas: frozenset[str], error: ValueError
    ) -> list[str]:
        """What an office means by something that the channel does not take as it is."""
        if _NO_ADDRESS.fullmatch(plain(written)):
            return []
        parts = [part.strip() for part in _LOOSE_SEPARATOR.split(written)]
        if len(parts) > 1 and "://" not in written:
            with suppress(ValueError):
                return [self._one(column, part, areas) for part in parts]
        if column in _NUMBER_COLUMNS and _NATIONAL_NUMBER.fullmatch(written):
            return [self._one(column, written, areas)]
        raise error

    def _one(self, column: str, written: str, areas: frozenset[str]) -> str:
        if column in _NUMBER_COLUMNS and (national := _NATIONAL_NUMBER.fullmatch(written)):
            from gateway.config.list_numbers import with_country_code  # Its library is large.

            home, theirs = self._countries(self._home), self._countries(areas)
            written = with_country_code(national[1], home, theirs, lambda: self._international)
        return self._cleaners[column](written)

    @cached_property
    def _international(self) -> frozenset[tuple[str, int]]:
        from gateway.config.list_numbers import international_forms

        return international_forms(self._every_cell())

    def _countries_of(self, places: frozenset[str]) -> frozenset[str]:
        from gateway.config.list_numbers import countries_of

        return countries_of(places, self._geography)

    def _areas(self, cell: str) -> frozenset[str] | str:
        """The places, or else what is wrong with the cell."""
        if _EVERY.fullmatch(plain(cell)):
            return frozenset()
        try:
            terms = [term for item in _items(visible(cell)) for term in self._terms(item)]
            return Filter.of(terms, (), self._geography).areas
        except ValueError as error:
            return f"areas: {error}"

    def _terms(self, item: str) -> list[str]:
        """One name of several words, or several codes."""
        try:
            self._geography.resolve(item)
        except ValueError:
            for terms in (item.split(), item.split("/")):
                with suppress(ValueError):
                    Filter.of(terms, (), self._geography)
                    return terms
        return [item]


def _levels(cell: str) -> frozenset[Level] | str:
    """The levels, or else what is wrong with the cell."""
    known = [level.value for level in Level]
    found: list[str] = []
    for word in re.findall(r"[^\s,;|/]+", plain(cell)):
        if _EVERY.fullmatch(word):
            return frozenset()
        if word not in known and word not in _LEVELS:
            return f'levels: "{word}" is not a level; {hint(word, known)}'
        found += _LEVELS.get(word, word).split()
    return frozenset(map(Level, found))


@lru_cache(64)
def language(cell: str) -> tuple[str | None, str]:
    """The language's code, and what is wrong with the cell if anything is."""
    word = _LANGUAGES.get(plain(cell).strip(), plain(cell).strip())
    if found := re.fullmatch(r"([a-z]{2})([-_]\w+)?", word):
        return found[1], ""
    return None, word and f'language: "{cell}" is not a code such as en or es'


def address_in(text: str) -> str | None:
    """The first thing that looks like an address. Of a URL, the part that may be secret is cut."""
    found = _ADDRESS.search(text)
    return found[0] if found else None


def visible(cell: str) -> str:
    """Without the format characters, such as U+200B, that come unseen with pasted text.

    Names keep theirs, since some scripts need them.
    """
    if cell.isascii():
        return cell
    return "".join(char for char in cell if unicodedata.category(char) != "Cf").strip()


def _as_digits(formatted: str) -> str:
    """A number as a spreadsheet's format shows it, unless that has dropped some of its digits."""
    mantissa, _, exponent = formatted.upper().partition("E+")
    digits = re.sub(r"\D", "", mantissa)
    return digits if not exponent or len(digits) == int(exponent) + 1 else formatted


def _addresses(cell: str) -> list[str]:
    cell = visible(cell)
    return [url for url in _BETWEEN_URLS.split(cell) if url] if "://" in cell else _items(cell)


def _items(cell: str) -> list[str]:
    return [item.strip() for item in _SEPARATOR.split(cell) if item.strip()]
