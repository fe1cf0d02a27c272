"""Compares and names the areas of messages, which may be zones, states or countries."""

from collections.abc import Iterable

from gateway.geo import UNRESOLVED, Geography


def inside(codes: Iterable[str], others: Iterable[str], geography: Geography) -> set[str]:
    """Those of `codes` that are, or lie within, one of `others`."""
    wanted = set(others)
    return {c for c in codes if c in wanted or not wanted.isdisjoint(_lineage(c, geography))}


def touching(codes: Iterable[str], others: Iterable[str], geography: Geography) -> set[str]:
    """Those of `codes` that lie within, or contain, one of `others`."""
    codes, others = set(codes), set(others)
    around = {parent for other in others for parent in _lineage(other, geography)}
    return inside(codes, others, geography) | (codes & around)


def describe(codes: Iterable[str], geography: Geography, language: str) -> str:
    """Their names. Zones that have none are listed under their state: `Guam (GUZ001, GUZ002)`."""
    zones: dict[str, list[str]] = {}
    for code in codes:
        name = _name(code, geography, language)
        if code in name and (states := geography.states_of(code)):
            zones.setdefault(_name(states[0], geography, language), []).append(code)
        else:
            zones.setdefault(name, [])
    return "; ".join(
        f"{name} ({', '.join(found)})" if found else name for name, found in zones.items()
    )


def _name(code: str, geography: Geography, language: str) -> str:
    place = geography.place(code)
    return place.name_in(language) if place else code.removeprefix(UNRESOLVED)


def _lineage(code: str, geography: Geography) -> Iterable[str]:
    return () if code.startswith(UNRESOLVED) else geography.lineage(code)
