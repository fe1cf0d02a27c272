"""Invented bulletins for US coasts, with zones and VTEC, marked as an exercise."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from textwrap import fill
from typing import NamedTuple

from gateway.bulletin import ProductType

_TEXT = """\
{coast.wmo_id} {coast.office} {issued:%d%H%M}
{coast.awips_id}

BULLETIN
EXERCISE...Tsunami Message Number {number}...EXERCISE
Demonstration Warning Centre
{issued:%H%M} UTC {issued:%a %b} {issued.day} {issued.year}

{zones}
{vtec}
{coast.stretch}

{headline}

This is an exercise. No earthquake has occurred.

Recommended Actions
-------------------
{action}

Preliminary Earthquake Parameters
---------------------------------
 * Magnitude      8.1
 * Origin Time    {origin:%H%M} UTC {origin:%b %d %Y}
{coast.epicentre}
{arrivals}
$$
"""

_ARRIVALS = """
Estimated tsunami start times for selected sites are;

Port Orford        Oregon             {0:%H%M} UTC {0:%b %d}
Crescent City      California         {1:%H%M} UTC {1:%b %d}

The next message will be issued in 30 minutes.
"""


class _Coast(NamedTuple):
    wmo_id: str
    awips_id: str
    office: str
    name: str
    zones: Sequence[str]
    stretch: str
    epicentre: str
    arrivals: str = ""


_OREGON = _Coast(
    "WEPA41",
    "TSUWCA",
    "PAAQ",
    name="California and Oregon",
    zones=("CAZ101", "103", "104", "ORZ021", "022"),
    stretch="Coastal areas from Cape Mendocino, California to Florence, Oregon",
    epicentre=(
        " * Coordinates    42.6 North 126.4 West\n"
        " * Depth          12 miles\n"
        " * Location       100 miles west of Port Orford, Oregon"
    ),
    arrivals=_ARRIVALS,
)


class _Step(NamedTuple):
    ends: str
    starts: str
    headline: str
    action: str


_STEPS = (
    _Step("", "A", "A TSUNAMI WATCH IS NOW IN EFFECT", "Stay tuned and be ready to move."),
    _Step("A", "W", "A TSUNAMI WARNING IS NOW IN EFFECT", "Move inland or to high ground now."),
    _Step("W", "Y", "A TSUNAMI ADVISORY IS NOW IN EFFECT", "Keep off beaches and out of harbours."),
    _Step("Y", "", "THE TSUNAMI ADVISORY IS CANCELLED", "Return only when local officials allow."),
)


def exercise_bulletins(now: datetime) -> list[str]:
    """A watch, a warning, an advisory and a cancellation off Oregon, a minute apart until now."""
    origin = now - timedelta(minutes=len(_STEPS) + 2)
    return [
        _bulletin(_OREGON, step, number, now - timedelta(minutes=len(_STEPS) - number), origin)
        for number, step in enumerate(_STEPS, 1)
    ]


def warning_exercise(product: ProductType, zones: Sequence[str], name: str, now: datetime) -> str:
    """A first warning for the zones of the coast that has this name."""
    coast = _Coast(
        product.wmo_id,
        product.awips_id or "",
        "PAAQ" if product.wmo_id in ("WEPA41", "WEXX20") else "PHEB",
        name,
        zones,
        stretch=f"Coastal areas of {name}",
        epicentre=f" * Location       Off the coast of {name}",
    )
    return _bulletin(coast, _STEPS[1]._replace(ends=""), 1, now, now - timedelta(minutes=5))


def _bulletin(coast: _Coast, step: _Step, number: int, issued: datetime, origin: datetime) -> str:
    expires = issued + timedelta(hours=1)
    vtec = []
    if step.ends:
        vtec.append(f"/T.CAN.{coast.office}.TS.{step.ends}.9001.000000T0000Z-000000T0000Z/")
    if step.starts:
        span = f"{issued:%y%m%dT%H%MZ}-{expires:%y%m%dT%H%MZ}"
        vtec.append(f"/T.NEW.{coast.office}.TS.{step.starts}.9001.{span}/")
    areas = f"THE COASTAL AREAS OF {coast.name.upper()}"
    times = (origin + timedelta(minutes=minutes) for minutes in (25, 35))
    return _TEXT.format(
        issued=issued,
        coast=coast,
        zones=fill("- ".join([*coast.zones, f"{expires:%d%H%M}-"]), 72).replace(" ", ""),
        origin=origin,
        number=number,
        vtec="\n".join(vtec),
        headline=fill(f"...EXERCISE...{step.headline} FOR {areas}...EXERCISE...", 66),
        action=f" * {step.action}",
        arrivals=coast.arrivals.format(*times) if step.starts else "",
    )
