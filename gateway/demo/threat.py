"""An invented international threat message, marked as an exercise."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from textwrap import fill
from typing import NamedTuple

from gateway.drills.layout import date_line

HIGH = "REACHING 1 TO 3 METERS ABOVE THE TIDE LEVEL ARE POSSIBLE ALONG SOME COASTS OF"
LOW = "REACHING 0.3 TO 1 METERS ABOVE THE TIDE LEVEL ARE POSSIBLE FOR SOME COASTS OF"
SLIGHT = "ARE FORECAST TO BE LESS THAN 0.3 METERS ABOVE THE TIDE LEVEL FOR THE COASTS OF"

_TEXT = """\
{wmo_id} PHEB {now:%d%H%M}

EXERCISE...TSUNAMI MESSAGE NUMBER 1...EXERCISE
DEMONSTRATION WARNING CENTRE
{date}

...EXERCISE...TSUNAMI THREAT MESSAGE...EXERCISE...

THIS IS AN EXERCISE. NO EARTHQUAKE HAS OCCURRED.

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------

  * MAGNITUDE      8.4
  * ORIGIN TIME    {origin:%H%M UTC %b %d %Y}
{epicentre}  * LOCATION       {location}

TSUNAMI THREAT FORECAST
-----------------------

{forecast}

ESTIMATED TIMES OF ARRIVAL
--------------------------

    LOCATION         REGION             COORDINATES    ETA(UTC)
    ------------------------------------------------------------
{arrivals}

THIS IS AN EXERCISE. NO ACTION IS NEEDED.

$$
"""


class ForecastPoint(NamedTuple):
    name: str
    region: str
    latitude: float
    longitude: float
    minutes: int
    """How long after the bulletin the first wave arrives."""


def threat_exercise(
    wmo_id: str,
    now: datetime,
    *,
    location: str,
    forecast: Mapping[str, Sequence[str]],
    points: Sequence[ForecastPoint],
    epicentre: str = "",
) -> str:
    """`forecast` gives the names of the coasts under `HIGH`, `LOW` or `SLIGHT`."""
    return _TEXT.format(
        wmo_id=wmo_id,
        now=now,
        date=date_line(now),
        origin=now - timedelta(minutes=10),
        epicentre=f"  * COORDINATES    {epicentre}\n" if epicentre else "",
        location=location,
        forecast="\n\n".join(_band(height, coasts) for height, coasts in forecast.items()),
        arrivals="\n".join(_arrival(point, now) for point in points),
    ).upper()


def _band(height: str, coasts: Sequence[str]) -> str:
    lead = fill(f"TSUNAMI WAVES {height}", 66, initial_indent="  * ", subsequent_indent="    ")
    names = fill("... ".join(coasts), 66, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return f"{lead}\n\n{names}."


def _arrival(point: ForecastPoint, now: datetime) -> str:
    north = f"{abs(point.latitude):4.1f}{'N' if point.latitude >= 0 else 'S'}"
    east = f"{abs(point.longitude):5.1f}{'E' if point.longitude >= 0 else 'W'}"
    time = now + timedelta(minutes=point.minutes)
    return f"    {point.name:<16} {point.region:<16}  {north} {east}   {time:%H%M %m/%d}"
