"""Decides which broadcasts a delivery needs, and which of them wake receivers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from adapters.same.header import Header
from adapters.same.settings import MOST_LOCATIONS, SameSettings
from gateway.contract import Delivery, Level, LineKind, Location, Status

_EVENTS = {Level.WARNING: "TSW", Level.WATCH: "TSA"}
_TEST_SECONDS = 15 * 60
_EVACUATION_SECONDS = 3 * 3600
_TIME_TO_AIR_SECONDS = 5 * 60


@dataclass(frozen=True, slots=True)
class Broadcast:
    """Broadcast is what one file is to hold."""

    delivery: Delivery
    """Its summary is what to say."""
    header: Header | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    broadcasts: tuple[Broadcast, ...]
    sounded: frozenset[str] = frozenset()
    """The event's standing alerts that have had a header once these are out, as "TSW CAZ101"."""
    doubts: tuple[str, ...] = ()
    """Why a new warning or watch has no header, for the operator."""


def plan(delivery: Delivery, sounded: Collection[str], now: float, settings: SameSettings) -> Plan:
    """`sounded` is that of the last plan that went out for the same event.

    An alert is new if this channel has not sounded it, whatever the bulletin calls it. So a warning
    still gets its header if the bulletin that began it was lost, or gave way to the next.
    """
    summary, bulletin = delivery.summary, delivery.product.bulletin
    if bulletin.status is not Status.ACTUAL:
        return Plan((Broadcast(delivery, _test_header(delivery, now, settings)),))
    if summary.announced and (codes := summary.announced.codes):
        parts = (codes[at : at + MOST_LOCATIONS] for at in range(0, len(codes), MOST_LOCATIONS))
        headers = (Header("EVI", part, now, now + _EVACUATION_SECONDS) for part in parts)
        return Plan(tuple(Broadcast(delivery, header) for header in headers))
    standing = {_name(location) for location in summary.locations}
    # A statement says nothing of what stands, and nor does a summary after a fault in routing.
    is_silent = not summary.expires or bulletin.level in (Level.INFORMATION, Level.NONE)
    # After a retraction, a true warning must wake those whom the false one woke.
    is_silent &= not delivery.product.is_retraction
    done = set(sounded) if is_silent else standing.intersection(sounded)
    broadcasts, doubts = list[Broadcast](), []
    for level, event in _EVENTS.items():
        given = [each for each in summary.locations if each.level is level and not each.earlier]
        new = [each for each in given if _name(each) not in sounded]
        if not summary.expires and bulletin.level is level:
            doubts.append(f"the {level} has no {event} header, because its places are not known")
        elif new and summary.expires and (summary.late or summary.expires <= now):
            doubts.append(f"the {level} has no {event} header, because it has expired")
        elif any(each.codes for each in new):
            led = _led_by(level, delivery)
            broadcasts += (Broadcast(led, h) for h in _headers(event, new + given, delivery, now))
            done.update(map(_name, given))
        elif new:
            doubts.append(f"the {level} has no {event} header for places without a SAME code")
            done.update(map(_name, new))
    return Plan(tuple(broadcasts) or (Broadcast(delivery),), frozenset(done), tuple(doubts))


def _name(location: Location) -> str:
    return f"{_EVENTS[location.level]} {location.place}"


def _headers(
    event: str, locations: list[Location], delivery: Delivery, now: float
) -> Iterator[Header]:
    """As many as it takes to name every location, in the order given."""
    product = delivery.product
    issued = min(product.bulletin.issued.timestamp(), product.received)
    codes = tuple(dict.fromkeys(code for location in locations for code in location.codes))
    for start in range(0, len(codes), MOST_LOCATIONS):
        yield Header(event, codes[start : start + MOST_LOCATIONS], issued, _purge(delivery, now))


def _purge(delivery: Delivery, now: float) -> float:
    """The bulletin's own expiry, or else the later time until which the gateway holds its alerts.

    A station throws away a header whose time has passed, so a delayed one must be given longer.
    """
    last = delivery.summary.expires or now
    stated = (s.expires.timestamp() for s in delivery.product.bulletin.segments if s.expires)
    return max((time for time in stated if now + _TIME_TO_AIR_SECONDS < time <= last), default=last)


def _led_by(level: Level, delivery: Delivery) -> Delivery:
    """Someone woken by a watch must hear of it before the warning for another coast."""
    if delivery.summary.announced:
        return delivery
    alerts = (LineKind.ALERT, LineKind.UNCERTAIN)
    own = delivery.summary.own
    # But a listener under an earlier and graver alert, from another event, must hear that first.
    ordered = sorted(
        own,
        key=lambda line: (
            line.kind not in alerts
            or not (line.level is level or (line.earlier and line.level.rank < level.rank))
        ),
    )
    return replace(delivery, summary=replace(delivery.summary, own=tuple(ordered)))


def _test_header(delivery: Delivery, now: float, settings: SameSettings) -> Header | None:
    """A test's header would take the place of a real alert's on a receiver's display."""
    is_test = delivery.product.bulletin.status is Status.TEST
    if not (settings.test_event and is_test) or delivery.summary.actual:
        return None
    return Header(settings.test_event, settings.test_locations, now, now // 60 * 60 + _TEST_SECONDS)
