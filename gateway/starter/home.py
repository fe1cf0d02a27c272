"""Finds the coast and the time zone that a newcomer means. Neither is ever guessed."""

from dataclasses import dataclass
from difflib import get_close_matches
from importlib.resources import files
from zoneinfo import available_timezones

from gateway.common.errors import GatewayError
from gateway.geo import Geography, Place

_ADVICE = "Name a country, territory or US state with a sea coast, such as Saint Lucia or Oregon"


@dataclass(frozen=True)
class Home:
    """Home is the office's own coast, with the time zone in which it gives arrival times."""

    place: Place
    timezone: str


def find_coast(text: str) -> Place:
    """The one coastal country, state or island that has this name or code."""
    geography, text = Geography.load(), text.strip()
    try:
        codes = geography.resolve(text)
    except ValueError:
        raise GatewayError(f"{text[:60]!r} is not a known place. {_suggestion(text)}") from None
    places = list(filter(None, map(geography.place, sorted(codes))))
    coasts = [place for place in places if place in geography.choices()]
    if len(places) > 1 and coasts:
        options = " or ".join(map(_option, places))
        raise GatewayError(f"{text!r} has several meanings. Write {options}.")
    if not coasts:
        inland = [place.name for place in places if place.iso]
        fault = f"{inland[0]} has no sea coast" if inland else f"{text!r} is not a country or state"
        raise GatewayError(f"{fault}. {_ADVICE}.")
    return coasts[0]


def term_for(place: Place) -> str:
    """How to write the place in `home` or `areas`: its name, unless another place shares that."""
    return place.name if Geography.load().resolve(place.name) == {place.code} else place.code


def timezones_of(place: Place) -> list[str]:
    """The time zones that an office on this coast may keep."""
    if place.timezone:
        return [place.timezone]
    geography = Geography.load()
    if along := set(filter(None, map(geography.timezone, geography.coastal_zones(place.code)))):
        return sorted(along)
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return [row[2] for row in rows if row[0] == place.code[:2]] or ["UTC"]


def find_timezone(text: str, place: Place) -> str:
    """The zone with this IANA name, or the place's zone that is named for this city."""
    own = timezones_of(place)
    known = {name.lower(): name for name in available_timezones()}
    known |= {name.rpartition("/")[2].lower(): name for name in own}
    if found := known.get(text.strip().lower().replace(" ", "_")):
        return found
    raise GatewayError(f"{text[:60]!r} is not a time zone. {place.name} has {', '.join(own)}.")


def _option(place: Place) -> str:
    if (term := term_for(place)) == place.name:
        return term
    country = Geography.load().place(place.within[0]) if place.within else None
    return f"{term} ({country.name if country else 'the country'})"


def _suggestion(text: str) -> str:
    names = {
        name.lower(): place.name
        for place in Geography.load().choices()
        for name in (place.name, place.name_in("es"))
    }
    typed = text[:60].lower()
    close = get_close_matches(typed, names, n=3, cutoff=0.7)
    close += [name for name in names if len(typed) > 3 and typed in name]
    found = list(dict.fromkeys(names[name] for name in close))[:4]
    return f"Did you mean {' or '.join(found)}?" if found else f"{_ADVICE}."
