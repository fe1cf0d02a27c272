"""Turns a stretch of coast in words into the zones that a segmented product would list."""

import re
from collections.abc import Iterable

from gateway.geo.breakpoints import BREAKPOINTS, INNER_WATERS, Breakpoint, bare_words, between
from gateway.geo.geography import Geography

_LONGEST_TEXT = 2000
# The number of the group that matches tells which breakpoint it is.
_BREAKPOINT = re.compile(rf"\b(?:{'|'.join(f'({point.pattern})' for point in BREAKPOINTS)})\b")
# "30 miles SW of Nikolski" only says where a breakpoint is, though Nikolski was once one itself.
_BEARING = re.compile(r"\d ?(?:MILES|MILLAS|KM|KILOMETERS|KILOMETROS)(?: [A-Z]+){1,2} (?:OF|DE) $")
_OPENS = re.compile(r"\b(?:FROM|BETWEEN|DESDE|ENTRE)\b")
_LEADS_ON = re.compile(r"\b(?:TO|THROUGH|AND|HASTA|A|AL|Y)(?: THE| EL| LA)? $")
_LEFT_OUT = re.compile(r"\b(?:EXCLUDING|EXCEPT|NOT INCLUDING|EXCEPTO|EXCLUYENDO|SIN INCLUIR)\b.*")
_BORDER_BETWEEN = re.compile(r"\b(BORDER|FRONTERA) (?:BETWEEN|ENTRE)\b")


def zones_named(text: str, geography: Geography) -> tuple[str, ...]:
    """The coastal zones between the breakpoints that the text names, or else of its states.

    A place without zones, such as British Columbia, keeps its own code.
    """
    named = geography.named(text)
    words = bare_words(text) if len(text) <= _LONGEST_TEXT else ""
    stretches = _stretches(words)
    waters = _inner_waters(words)
    if not stretches:
        # A breakpoint alone still tells which state is meant.
        states = named or [point.state for point in _breakpoints(words) if point.state]
        return as_coastal_zones(states, geography) or tuple(waters)
    zones = [code for start, end in stretches for code in between(start, end)]
    reached = {place for code in zones for place in geography.lineage(code)}
    reached |= {point.state for stretch in stretches for point in stretch if point.state}
    # Two countries share some waters, so they add only to the states that are spoken of.
    spoken_of = {*reached, *named}
    zones += [code for code in waters if spoken_of & {code, *geography.states_of(code)}]
    others = as_coastal_zones((code for code in named if code not in reached), geography)
    return tuple(dict.fromkeys([*zones, *others]))


def as_coastal_zones(codes: Iterable[str], geography: Geography) -> tuple[str, ...]:
    """The codes, with its coastal zones in place of each that has any."""
    zones = (zone for code in codes for zone in geography.coastal_zones(code) or (code,))
    return tuple(dict.fromkeys(zones))


def _stretches(words: str) -> list[tuple[Breakpoint, Breakpoint]]:
    """The two ends of every stretch, or none at all if any end is unknown."""
    found = _mentions(words)
    starts, ends = found[::2], found[1::2]
    opened = len(_OPENS.findall(_BORDER_BETWEEN.sub(r"\1", words)))
    if len(starts) != len(ends) or opened > len(starts):
        return []
    if not all(_LEADS_ON.search(words, 0, end.start()) for end in ends):
        return []
    points = _breakpoints(words)
    stretches = list(zip(points[::2], points[1::2], strict=True))
    return stretches if all(between(*stretch) for stretch in stretches) else []


def _mentions(words: str) -> list[re.Match[str]]:
    found = _BREAKPOINT.finditer(words)
    return [name for name in found if not _BEARING.search(words, 0, name.start())]


def _breakpoints(words: str) -> list[Breakpoint]:
    return [BREAKPOINTS[(name.lastindex or 0) - 1] for name in _mentions(words)]


def _inner_waters(words: str) -> list[str]:
    included = _LEFT_OUT.sub("", words)
    return [code for name, codes in INNER_WATERS.items() if name in included for code in codes]
