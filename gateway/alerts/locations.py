"""Where a warning or a watch stands, in the location codes of SAME, by which radios are woken."""

from collections.abc import Iterable, Iterator

from gateway.alerts.coast import Coast
from gateway.alerts.summary import Location
from gateway.alerts.threads import Alert, Thread
from gateway.alerts.update import Update
from gateway.bulletin import Level, Status
from gateway.geo import Geography, ugc

_LEVELS_WITH_A_CODE = (Level.WARNING, Level.WATCH)


def locations(update: Update, coast: Coast) -> tuple[Location, ...]:
    """The actual warnings and watches of the product's event on a coast, once it has come."""
    if update.product.bulletin.status is not Status.ACTUAL:
        return ()
    found = (
        Location(
            place=place,
            level=alert.level,
            codes=same_codes(place, coast.geography),
            # A damaged cancellation leaves an alert in doubt, and has not given it.
            earlier=alert.source not in update.edition or alert.claim.level is not alert.level,
        )
        for alert, place in _alerted(update.threads, coast)
    )
    return tuple(dict.fromkeys(found))


def locations_in(threads: Iterable[Thread], coast: Coast) -> tuple[Location, ...]:
    """The warnings and watches of some threads on a coast, as if each were given anew."""
    found = (
        Location(place=place, level=alert.level, codes=same_codes(place, coast.geography))
        for alert, place in _alerted(threads, coast)
    )
    return tuple(dict.fromkeys(found))


def adds_codes(update: Update, coast: Coast) -> bool:
    """Whether it puts a county of the coast under a warning or a watch that it did not have."""

    def coded(threads: Iterable[Thread]) -> set[tuple[Level, str]]:
        return {
            (alert.level, code)
            for alert, place in _alerted(threads, coast)
            for code in same_codes(place, coast.geography)
        }

    events = set(update.event_ids)
    before = coded(t for t in update.before.threads.values() if not events.isdisjoint(t.event_ids))
    added = coded(update.threads) - before if update.bears_on_alerts else ()
    return any((level, f"{code[:3]}000") not in before for level, code in added)


def same_codes(code: str, geography: Geography) -> tuple[str, ...]:
    """A land zone's counties, a marine zone's own code, or the code of a whole state."""
    if (place := geography.place(code)) and place.same:
        return place.same
    if not ugc.ZONE.fullmatch(code):
        parts = geography.coastal_zones(code)
    elif ugc.is_marine(code):
        return (ugc.marine_same(code),)
    else:  # A zone that is newer than the geography wakes its whole state, and not nobody.
        parts = geography.states_of(code)
    places = filter(None, map(geography.place, parts))
    return tuple(dict.fromkeys(same for place in places for same in place.same))


def _alerted(threads: Iterable[Thread], coast: Coast) -> Iterator[tuple[Alert, str]]:
    """Each alert on the coast, with the smaller of its own place and the coast's."""
    alerts = [a for t in threads for a in t.open_alerts if a.level in _LEVELS_WITH_A_CODE]
    for part in coast.parts() if alerts else ():
        for alert in alerts:
            if part.is_under(alert.place, alert.source.places):
                yield alert, _smaller(alert.place, part)


def _smaller(alerted: str, part: Coast) -> str:
    for own in part.places:
        is_county = ugc.ZONE.fullmatch(own) and own[2] == "C"
        # A zone can reach into several counties, and only one of them was asked for.
        if alerted in part.geography.lineage(own) or (is_county and not ugc.is_marine(alerted)):
            return own
    return alerted
