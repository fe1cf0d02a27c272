"""The wave heights and arrival times that a bulletin gives for one coast."""

import re

from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest
from gateway.alerts.threads import Alert, Forecast
from gateway.bulletin import Arrival
from gateway.geo.ugc import PREFIX

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_FEET = re.compile(r"F(?:EE|OO)?T\b|\dF\b|PIES?\b", re.IGNORECASE)
_UNDER = re.compile(r"LESS|UNDER|BELOW|MENO", re.IGNORECASE)
_AT_MOST = re.compile(r"UP TO|NO MORE|OR LESS|HASTA", re.IGNORECASE)
_OVER = re.compile(r"(?<!NO )MORE|GREATER|OVER|ABOVE \d|M[AÁ]S |MAYOR", re.IGNORECASE)
_METRES_PER_FOOT = 0.3048
_BOUNDS = {
    "en": {"under": "under {}", "at most": "up to {}", "over": "over {}", "between": "{} to {}"},
    "es": {
        "under": "menos de {}",
        "at most": "hasta {}",
        "over": "más de {}",
        "between": "{} a {}",
    },
}


def arrivals_on(alert: Alert | Forecast, coast: Coast) -> list[Arrival]:
    """The forecast points that are both under the alert and on the coast, the earliest first.

    They come from the first form of its bulletin that has any, since twins differ in this.
    """
    under = Coast([alert.place], coast.geography)
    for form in (alert.source, *alert.edition.forms):
        # A table gives only the state of a point, so a zone does not count as named apart from it.
        named = frozenset(place for place in form.places if not PREFIX.match(place))
        found = [
            arrival
            for arrival in _in_segment(alert, form)
            for code in coast.geography.named(arrival.region or arrival.place)[:1]
            if under.is_under(code, named) and coast.is_under(code, named)
        ]
        if found:
            return sorted(found, key=lambda arrival: arrival.time)
    return []


def wave_height(alert: Alert | Forecast, coast: Coast) -> str | None:
    """The highest wave that the bulletin forecasts for the alert on the coast, in its words."""
    heights = (arrival.wave_height for arrival in arrivals_on(alert, coast))
    return alert.claim.wave_height or max(filter(None, heights), key=metres, default=None)


def metres(height: str) -> float:
    """A number by which to rank heights. "Over 3" ranks above "1 to 3", and "under 1" below."""
    top = max(map(float, _NUMBER.findall(height)[:2]), default=0)
    nudge = 0.01 * (bool(_OVER.search(height)) - bool(_UNDER.search(height)))
    return top * (_METRES_PER_FOOT if _FEET.search(height) else 1) + nudge


def short_height(height: str, language: str) -> str:
    """A height as a short message gives it, such as "1 to 3 m" or "under 0.3 m"."""
    words, numbers = _BOUNDS.get(language, _BOUNDS["en"]), _NUMBER.findall(height)
    if not numbers:
        return height.lower()
    if len(numbers) > 1:
        size = words["between"].format(*numbers[:2])
    elif _AT_MOST.search(height):
        size = words["at most"].format(numbers[0])
    elif _UNDER.search(height) or _OVER.search(height):
        size = words["under" if _UNDER.search(height) else "over"].format(numbers[0])
    else:
        size = numbers[0]
    return f"{size} {'ft' if _FEET.search(height) else 'm'}"


def _in_segment(alert: Alert | Forecast, form: Digest) -> list[Arrival]:
    """A time that a segmented product lists in another segment is for another stretch of coast."""
    own, bulletin = alert.claim.segment, form.bulletin
    if own is None or form is not alert.source:
        return list(bulletin.arrivals)
    others = "".join(segment.text for segment in bulletin.segments if segment is not own)
    return [a for a in bulletin.arrivals if a.place in own.text or a.place not in others]
