"""The `parameter` elements of a message: the warning centres' own (CAP-TSU), and IPAWS's."""

from collections.abc import Iterator
from datetime import UTC, datetime

from gateway.bulletin import Bulletin, Earthquake, Level, Status
from gateway.cap.message import Message
from gateway.cap.templates import Templates
from gateway.products.announcement import Kind

Pair = tuple[str, str]

_FEET_PER_METRE = 3.28084


def cap_time(time: datetime) -> str:
    """CAP writes UTC as -00:00, never as Z or +00:00."""
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}-00:00"


def epicentre(quake: Earthquake | None) -> str | None:
    """As a CAP circle of no radius."""
    if not quake or quake.latitude is None or quake.longitude is None:
        return None
    return f"{quake.latitude:.3f},{quake.longitude:.3f} 0.000"


def tsunami_parameters(message: Message, bulletin: Bulletin) -> Iterator[Pair]:
    if quake := bulletin.earthquake:
        yield from _earthquake(quake)
    for line in message.vtec:
        yield "VTEC", line
    yield "predictedWaveHeight", message.wave_height or ""
    yield "NWSUGC", message.ugc
    yield "WMOidentifier", bulletin.heading
    yield "AWIPSidentifier", bulletin.awips_id or ""
    if bulletin.product_type:
        yield bulletin.wmo_id, bulletin.product_type.name
    if message.level.is_alert:
        yield from _arrivals(message, bulletin)
    for seen in bulletin.observations:
        feet = seen.height_m * _FEET_PER_METRE
        yield f'observedWaveHeight: "{seen.place}"', f"{seen.height_m:.3f}m {feet:.3f}ft"


def _earthquake(quake: Earthquake) -> Iterator[Pair]:
    yield "EventLocationName", quake.location or ""
    if quake.magnitude is not None:
        yield "EventPreliminaryMagnitude", f"{quake.magnitude:.1f}"
    if quake.origin_time:
        yield "EventOriginTime", cap_time(quake.origin_time)
    if quake.depth_km is not None:
        yield "EventDepth", f"{quake.depth_km:.0f} kilometers"
    yield "EventLatLon", epicentre(quake) or ""


def _arrivals(message: Message, bulletin: Bulletin) -> Iterator[Pair]:
    """Those listed in the message's own segment; without one, all."""
    texts = [s.text for s in bulletin.segments if s.ugc == message.ugc]
    everything = "".join(segment.text for segment in bulletin.segments)
    for arrival in bulletin.arrivals:
        if arrival.place not in everything or any(arrival.place in text for text in texts):
            place = ", ".join(filter(None, (arrival.place, arrival.region)))
            yield f'predictedArrivalTime: "{place}"', cap_time(arrival.time)


def reaches_phones(message: Message) -> bool:
    """Whether IPAWS should pass the message to Wireless Emergency Alerts (WEA)."""
    if message.status is not Status.ACTUAL:
        return False
    if message.kind:
        return message.kind != Kind.TEXT
    if message.is_public_warning:
        return message.rebroadcast or not message.repeat
    # The end of a warning must reach WEA, or the order to evacuate goes on being broadcast.
    return message.ends_warning or message.msg_type == "Cancel"


def ipaws_parameters(message: Message, templates: Templates, language: str) -> Iterator[Pair]:
    yield "EAS-ORG", templates.value("ipaws", "eas_org")
    actual = message.status is Status.ACTUAL
    if section := _wea_section(message):
        yield "CMAMtext", templates.text(language, section, "wea_short")
        yield "CMAMlongtext", templates.text(language, section, "wea_long")
        yield "WEAHandling", "Imminent Threat" if actual else "WEA Test"
    if not reaches_phones(message):
        yield "BLOCKCHANNEL", "CMAS"
    if not actual or message.repeat or not templates.value(message.section, "same"):
        yield "BLOCKCHANNEL", "EAS"
    if not actual:
        yield "BLOCKCHANNEL", "NWEM"


def _wea_section(message: Message) -> str | None:
    """The section of the templates that holds the message's WEA texts, if it has any."""
    if message.kind:
        section = message.kind if message.status is Status.ACTUAL else message.status
        return None if message.kind == Kind.TEXT else section
    if not (message.is_public_warning or message.ends_warning or message.msg_type == "Cancel"):
        return None
    if message.status is not Status.ACTUAL:
        return message.status  # A test must not carry the order to evacuate, even under a label.
    has_own = message.is_public_warning or message.level in (Level.ADVISORY, Level.WATCH)
    return message.level if has_own else Level.CANCELLATION
