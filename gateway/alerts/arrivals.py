"""The wave heights and arrival times that a bulletin gives for one coast."""

import re
from collections.abc import Iterable
from functools import lru_cache

from gateway.alerts.claims import Claim
from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest
from gateway.alerts.threads import Alert, Forecast, Thread
from gateway.bulletin import Arrival, Bulletin, heights
from gateway.geo import Geography, is_on_zone, place_of_point
from gateway.geo.ugc import PREFIX

_AT_MOST = re.compile(r"UP TO|NO MORE|OR LESS|HASTA", re.IGNORECASE)
_IN_SPANISH = {"HIGH": "gran altura", "HUGE": "altura enorme"}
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

    They come from the first form of its bulletin that has any, since twins differ in this. A zone
    has the points on its own shore, or else all those of its stretch of coast.
    """
    geography = coast.geography
    under = Coast([alert.place], geography)
    passed = alert.first_waves if isinstance(alert, Alert) and not PREFIX.match(alert.place) else {}
    for form in (alert.source, *alert.edition.forms):
        named, listed = _points(alert.claim, form, geography)
        found = [
            arrival
            for code in {*passed, *listed}
            if under.overlaps(code) and under.is_under(code, named) and coast.is_under(code, named)
            for arrival in (*listed.get(code, ()), passed.get(code))
            if arrival
        ]
        if found:
            is_own = alert.place in coast.places and PREFIX.match(alert.place)
            near = [a for a in found if is_own and is_on_zone(a.place, alert.place, geography)]
            return sorted(dict.fromkeys(near or found), key=lambda a: (a.time, a.place))
    return []


def first_waves(thread: Thread, time: float, geography: Geography) -> dict[str, Arrival]:
    """The thread's `first_waves` at this time, with what its latest bulletin forecast till then."""
    found = dict(thread.first_waves)
    bulletin = thread.latest.leader.bulletin
    due = (a for a in bulletin.arrivals if a.time.timestamp() <= time)
    for code, arrival in _with_codes(due, bulletin, geography):
        if code not in found or arrival.time < found[code].time:
            found[code] = arrival
    return found


def _with_codes(
    arrivals: Iterable[Arrival], bulletin: Bulletin, geography: Geography
) -> list[tuple[str, Arrival]]:
    """Each arrival with the code of its country or state, if that is known."""
    if bulletin.foreign:
        return [(code, a) for a in arrivals if (code := place_of_point(a, geography))]
    return [(code, a) for a in arrivals for code in geography.named(a.region or a.place)[:1]]


def wave_height(alert: Alert | Forecast, coast: Coast) -> str | None:
    """The highest wave that the bulletin forecasts for the alert on the coast, in its words."""
    bulletin = alert.source.bulletin
    # The height of another centre's block is only that of its highest point, which may be far off.
    # A forecast of small waves holds for every coast that it names.
    is_by_points = bulletin.foreign and bool(bulletin.arrivals) and isinstance(alert, Alert)
    if alert.claim.wave_height and not is_by_points:
        return alert.claim.wave_height
    if is_by_points and not alert.claim.wave_height:  # Some of its points could not be read.
        return None
    found = (arrival.wave_height for arrival in arrivals_on(alert, coast))
    return max(filter(None, found), key=heights.metres, default=None)


def short_height(height: str, language: str) -> str:
    """A height as a short message gives it, such as "1 to 3 m" or "under 0.3 m"."""
    words, numbers = _BOUNDS.get(language, _BOUNDS["en"]), heights.numbers(height)
    if not numbers:
        return (_IN_SPANISH.get(height, height) if language == "es" else height).lower()
    if len(numbers) > 1:
        size = words["between"].format(*numbers)
    elif _AT_MOST.search(height):
        size = words["at most"].format(numbers[0])
    elif heights.UNDER.search(height) or heights.OVER.search(height):
        size = words["under" if heights.UNDER.search(height) else "over"].format(numbers[0])
    else:
        size = numbers[0]
    return f"{size} {'ft' if heights.FEET.search(height) else 'm'}"


@lru_cache(32)  # All of a claim's places, and all their readers, ask for the same.
def _points(
    claim: Claim, form: Digest, geography: Geography
) -> tuple[frozenset[str], dict[str, list[Arrival]]]:
    """The places that a form names, and its arrivals for a claim by their country or state.

    A table gives only the state of a point, so zones do not count among the places named. A time
    that a segmented product lists in another segment is for another stretch of coast.
    """
    own, bulletin = claim.segment, form.bulletin
    arrivals = bulletin.arrivals
    if own and claim in form.claims:
        others = "".join(segment.text for segment in bulletin.segments if segment is not own)
        arrivals = tuple(a for a in arrivals if a.place in own.text or a.place not in others)
    by_code: dict[str, list[Arrival]] = {}
    for code, arrival in _with_codes(arrivals, bulletin, geography):
        by_code.setdefault(code, []).append(arrival)
    return frozenset(place for place in form.places if not PREFIX.match(place)), by_code
