"""Names the places of alerts for people, who know states and coasts but not zone codes."""

from collections.abc import Iterable
from string import capwords

from gateway.alerts import ANYWHERE, Alert, Coast, Digest
from gateway.bulletin import Area
from gateway.geo import UNRESOLVED, Geography, codes_of
from gateway.geo.ugc import PREFIX, ZONE, is_marine

Places = dict[str, tuple[str, ...]]
"""The names of states and countries, each with the codes of its areas."""

_LONGEST_NAME_WORDS = 4


def by_name(codes: Iterable[str], geography: Geography, lang: str) -> Places:
    """Zones go under their state. Waters touch two states, so they go under one already named."""
    found: Places = {}
    for code in sorted(dict.fromkeys(codes), key=_is_water):
        if code == ANYWHERE:
            continue
        if code.startswith(UNRESOLVED):
            found.setdefault(capwords(code.removeprefix(UNRESOLVED)), ())
            continue
        states = geography.states_of(code) if PREFIX.match(code) else ()
        names = [name_of(state, geography, lang) for state in states or [code]]
        name = next((name for name in names if name in found), names[0])
        found[name] = (*found.get(name, ()), code)
    return found


def name_of(code: str, geography: Geography, lang: str) -> str:
    place = geography.place(code)
    return place.name_in(lang) if place else code


def named_zones(codes: Iterable[str], geography: Geography, lang: str) -> Places:
    """The zones on land among the codes, by their own names. One that has no name is left out."""
    found: Places = {}
    for code in dict.fromkeys(codes):
        name = name_of(code, geography, lang)
        if ZONE.fullmatch(code) and not is_marine(code) and code not in name:
            found[name] = (*found.get(name, ()), code)
    return found


def stretches(alerts: Iterable[Alert], geography: Geography, lang: str) -> list[tuple[str, str]]:
    """The stretches of coast in the bulletins' own words, each with the language of those.

    The words come from a twin in the page's language where there is one. An international message
    lists only countries, which have their names already.
    """
    alike: dict[tuple[object, ...], list[Alert]] = {}
    for alert in alerts:
        if not alert.source.is_international:
            alike.setdefault((alert.claim, *geography.states_of(alert.place)), []).append(alert)
    found: list[tuple[str, str]] = []
    for group in alike.values():
        coast = Coast((alert.place for alert in group), geography)
        found += _translated(group[0], coast, lang) or _as_claimed(group[0], coast)
    return [
        (text, language)
        for text, language in dict.fromkeys(found)
        if len(text.split()) > _LONGEST_NAME_WORDS or not geography.named(text)
    ]


def _translated(alert: Alert, coast: Coast, lang: str) -> list[tuple[str, str]]:
    if alert.source.bulletin.language == lang:
        return []
    return [
        (area.name, lang)
        for twin in alert.edition.forms
        if twin.bulletin.language == lang and not twin.is_damaged
        for area in twin.bulletin.areas
        if area.level is alert.level and _lies_on(coast, area, twin)
    ]


def _as_claimed(alert: Alert, coast: Coast) -> list[tuple[str, str]]:
    claim, language = alert.claim, alert.source.bulletin.language
    if claim.segment and claim.segment.description and not claim.segment.damaged:
        return [(claim.segment.description, language)]
    return [(area.name, language) for area in claim.areas if _lies_on(coast, area, alert.source)]


def _lies_on(coast: Coast, area: Area, form: Digest) -> bool:
    """An area that cannot be placed may lie anywhere."""
    codes = codes_of(area.name, form.bulletin, coast.geography)
    return any(code.startswith(UNRESOLVED) or coast.overlaps(code) for code in codes)


def _is_water(code: str) -> bool:
    return bool(PREFIX.match(code)) and is_marine(code)
