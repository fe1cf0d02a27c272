"""Names the areas of messages, which may be zones, states or countries."""

from collections.abc import Iterable

from gateway.geo import UNRESOLVED, Geography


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
