"""Names places so that readers recognise their own coast."""

import re
from collections.abc import Collection, Iterable, Mapping
from string import capwords

from gateway.alerts.claims import Claim
from gateway.alerts.coast import Coast
from gateway.bulletin import Bulletin, Earthquake
from gateway.common.text import squeeze
from gateway.geo import UNRESOLVED, Geography, short_names, standard_name, ugc

_LONGEST_DETAIL = 36
_STRETCH = re.compile(r"\b(?:from|between and including|desde) (.+)", re.IGNORECASE)
_BEARING = re.compile(
    r" ?\([^()]*\)| ?/\d+ MILES [^/]*/|,? WHICH IS LOCATED \d+ MILES \w+ OF .+?(?= TO |$)",
    re.IGNORECASE,
)
_BORDER = re.compile(r"^(?:[Tt]he )?(.+) [Bb]order$")
_IN_PART = {"en": "in part", "es": "en parte"}
_OTHER_PARTS = {"en": "other parts of {}", "es": "otras partes de {}"}


def own_names(
    covered: Mapping[str, Collection[str]], language: str, geography: Geography
) -> tuple[str, ...]:
    """Names for a reader's places. `covered` gives, for each, the places that a line is about."""
    names: dict[str, list[str]] = {}
    for place, codes in covered.items():
        if ugc.ZONE.fullmatch(place) and (states := geography.states_of(place)):
            names.setdefault(_name(states[0], language, geography), []).append(place)
        else:
            part = _part(place, codes, language, geography)
            names[_with_detail(_name(place, language, geography), part)] = []
    return tuple(
        _with_detail(name, _zones(zones, language, geography)) for name, zones in names.items()
    )


def other_names(
    codes: Collection[str], coast: Coast, language: str, *, own_state: bool = True
) -> tuple[str, ...]:
    """Names for places that are not the reader's, with or without the rest of their state."""
    own = set(short_names(sorted(coast.places), language, coast.geography))
    other = _OTHER_PARTS.get(language, _OTHER_PARTS["en"])
    names = filter(None, short_names(list(codes), language, coast.geography))
    return tuple(
        other.format(name) if name in own else name
        for name in names
        if own_state or name not in own
    )


def place_list(codes: Collection[str], language: str, geography: Geography) -> str:
    """The places of one of the office's messages, as one text."""
    return ", ".join(own_names(dict.fromkeys(sorted(codes), ()), language, geography))


def earthquake_name(
    quake: Earthquake, bulletin: Bulletin, language: str, geography: Geography
) -> str | None:
    """Where it was. If that cannot be said in Spanish, a Spanish reader is told its magnitude."""
    where = capwords(quake.location or "")
    if language != "es" or bulletin.language == "es":
        return where or None
    country = standard_name(where.removesuffix(" Region"), language, geography)
    return country or (f"magnitud {quake.magnitude:g}" if quake.magnitude else None)


def in_part(name: str, language: str) -> str:
    return _with_detail(name, _IN_PART.get(language, _IN_PART["en"]))


def is_part(name: str, language: str) -> bool:
    return name.endswith(f"({_IN_PART.get(language, _IN_PART['en'])})")


def by_zone(
    names: tuple[str, ...], codes: Iterable[str], language: str, geography: Geography
) -> tuple[str, ...]:
    """The names, with a state that is named "in part" given as its zones among the codes.

    It is empty if no name can be made more exact.
    """
    zones: dict[str, list[str]] = {}
    for code in codes:
        if not (ugc.PREFIX.match(code) and ugc.is_marine(code)):
            zone = _name(code, language, geography) if ugc.ZONE.fullmatch(code) else ""
            for state in short_names([code], language, geography):
                zones.setdefault(in_part(state, language), []).append(zone and f"{state} ({zone})")
    # A list that left out a place which is not a zone would seem to clear it.
    known = {name: found for name, found in zones.items() if all(found)}
    exact = tuple(dict.fromkeys(each for name in names for each in known.get(name, [name])))
    return exact if exact != names else ()


def is_stretch(words: str) -> bool:
    return bool(_STRETCH.search(words))


def stretch_of(claims: Iterable[Claim], names: Iterable[str], language: str) -> str | None:
    """The bulletin's words for the coast of some claims, if they are of one stretch.

    The states in `names` have just been named, so they are left out.
    """
    said = {
        words
        for claim in claims
        for words in (
            [claim.segment.description] if claim.segment else (a.name for a in claim.areas)
        )
    }
    if len(said) != 1 or not (found := _STRETCH.search(squeeze(_BEARING.sub("", said.pop())))):
        return None
    text = capwords(found[1]) if found[1].isupper() else found[1]
    for name in names:
        text = re.sub(rf",? {re.escape(name.partition(' (')[0])}(?= [Tt]o |$)", "", text)
    ends = re.split(r" [Tt]o (?:[Tt]he )?", text)
    if language != "es":
        return " to ".join(ends)
    return " a ".join(_BORDER.sub(r"la frontera \1", end) for end in ends)


def _part(place: str, codes: Collection[str], language: str, geography: Geography) -> str:
    """Which part of a state or country the codes are. It is empty if they are all of it."""
    if not codes or any(c in geography.lineage(place) or c.startswith(UNRESOLVED) for c in codes):
        return ""
    zones = [zone for zone in geography.coastal_zones(place) if not ugc.is_marine(zone)]
    if zones and all(map(Coast(codes, geography).overlaps, zones)):
        return ""
    inner = short_names(list(codes), language, geography)
    listed = ", ".join(inner)
    if _name(place, language, geography) in inner or not 0 < len(listed) <= _LONGEST_DETAIL:
        return _IN_PART.get(language, _IN_PART["en"])
    return listed


def _zones(zones: list[str], language: str, geography: Geography) -> str:
    """The zones' names if they are short, or else the codes that the reader's list gives."""
    names = dict.fromkeys(_name(zone, language, geography) for zone in zones)
    options = ", ".join(names), ", ".join(zones)
    short = (option for option in options if len(option) <= _LONGEST_DETAIL)
    return next(short, _IN_PART.get(language, _IN_PART["en"]))


def _with_detail(name: str, detail: str) -> str:
    return f"{name} ({detail})" if detail and detail != name else name


def _name(code: str, language: str, geography: Geography) -> str:
    place = geography.place(code)
    return place.name_in(language) if place else code
