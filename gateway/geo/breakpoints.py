"""The named points at which a warning centre ends a stretch of coast, and the zones between."""

import pkgutil
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gateway.geo.names import plain

_IN_SPANISH = {
    "BAY": "BAHIA", "CAPE": "CABO", "ENTRANCE": "ENTRADA", "INLET": "ENSENADA", "ISLAND": "ISLA",
    "PASS": "PASO", "POINT": "PUNTA", "PORT": "PUERTO", "RIVER": "RIO", "SOUND": "ESTRECHO",
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Breakpoint:
    """Breakpoint is one entry of breakpoints.toml."""

    coast: str
    position: int
    """Its place in the order along that coast."""
    pattern: str
    """A regular expression for its names, as `bare_words` writes them."""
    state: str | None
    onward: tuple[str, ...]
    """The zones from here to the next breakpoint. In Canada they are provinces."""


def bare_words(text: str) -> str:
    """The words of a text in capitals, with nothing but one space between them."""
    return " ".join(re.findall("[A-Z0-9]+", plain(text)))


def between(start: Breakpoint, end: Breakpoint) -> list[str]:
    """The zones from one breakpoint to another; none if they are on different coasts."""
    if start.coast != end.coast:
        return []
    first, last = sorted((start.position, end.position))
    passed = [p for p in BREAKPOINTS if p.coast == start.coast and first <= p.position < last]
    if start.position > end.position:
        passed.reverse()
    return [code for point in passed for code in point.onward]


def _pattern(entry: dict[str, Any]) -> str:
    if "names" in entry:
        return "|".join(form for name in entry["names"] for form in _forms(bare_words(name)))
    one, other = ("|".join(map(bare_words, side)) for side in entry["border"])
    joint = " (?:AND |Y |CON )?"
    sides = f"(?:(?:{one}){joint}(?:{other})|(?:{other}){joint}(?:{one}))"
    lead = "(?:BORDER|FRONTERA|LINEA|LIMITE)(?: OF| BETWEEN| DE| ENTRE)?(?: LOS CONDADOS DE)?"
    return f"{sides}(?: COUNTY| STATE)? (?:BORDER|LINE)|{lead} {sides}"


def _forms(name: str) -> Iterator[str]:
    """A name, and the way it is written in Spanish: "Unimak Pass" and "Paso de Unimak"."""
    yield name
    words = name.split()
    for kind, rest in ((words[0], words[1:]), (words[-1], words[:-1])):
        if kind in _IN_SPANISH:
            yield f"{_IN_SPANISH[kind]} (?:DE )?{' '.join(rest)}"


def _codes(listed: str) -> Iterator[str]:
    prefix = ""
    for word in listed.split():
        if not word.isdigit():
            prefix = word[:3]
        yield prefix + word if word.isdigit() else word


_TABLE = tomllib.loads((pkgutil.get_data(__name__, "breakpoints.toml") or b"").decode())

BREAKPOINTS = tuple(
    Breakpoint(
        coast, position, _pattern(entry), entry.get("state"), tuple(_codes(entry.get("onward", "")))
    )
    for coast, entries in _TABLE["coasts"].items()
    for position, entry in enumerate(entries)
)

INNER_WATERS = {
    bare_words(name): tuple(_codes(entry["zones"]))
    for entry in _TABLE["inner_waters"]
    for name in entry["names"]
}
"""The zones on each bay or sound that a stretch holds only when it is named."""
