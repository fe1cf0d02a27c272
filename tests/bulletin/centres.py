"""Invented bulletins in the layouts of Japan's and India's centres."""

from datetime import UTC, datetime, timedelta

QUAKE = datetime(2031, 5, 14, 17, 0, tzinfo=UTC)
IMPOSSIBLE = "THERE IS NO POSSIBILITY OF A TSUNAMI"
UNLIKELY = "THERE IS A VERY SMALL POSSIBILITY OF A DESTRUCTIVE LOCAL TSUNAMI"
LOCAL = "THERE IS A POSSIBILITY OF A DESTRUCTIVE LOCAL TSUNAMI\n NEAR THE EPICENTER"
REGIONAL = "THERE IS A POSSIBILITY OF A DESTRUCTIVE REGIONAL TSUNAMI"
NO_WAVES = "ESTIMATION AT FORECAST POINTS - NO TSUNAMI WAVES OF NOTE\nARE EXPECTED THERE.\n"
COLUMNS = " LOCATION        COORDINATES  ARRIVAL TIME  AMPL"

PHILIPPINES = {
    "EAST COASTS OF PHILIPPINES": [
        "LEGASPI 13.2N 123.8E @50 0.3-1M",
        "DAVAO 06.9N 125.7E @40 3-5M",
    ]
}
ISLANDS = {
    "MARIANA ISLANDS": ["GUAM 13.4N 144.7E @150 0.3-1M", "SAIPAN 15.3N 145.8E @160 1-3M"],
    "MICRONESIA": ["YAP_IS. 09.5N 138.1E @100 1-3M", "CHUUK_IS. 07.4N 151.8E @200 0.3-1M"],
    "SOLOMON SEA": ["HONIARA 09.3S 160.0E @300 1-3M", "ALOTAU 10.3S 150.4E @330 0.3-1M"],
}
PALAU_ENDED = {"PALAU (CANCELLATION)": ["MALAKAL 07.3N 134.5E (CANCELLATION)"]}
PALAU = {"PALAU": ["MALAKAL 07.3N 134.5E @70 1-3M"]}


def jma(evaluation=REGIONAL, blocks=None, *, number=1, more="", part="", quake=QUAKE):
    """An advisory. In a row of `blocks`, `@40` stands for 40 minutes after the earthquake."""
    issued = quake + timedelta(minutes=10 * number)

    def cell(word):
        is_time = word.startswith("@")
        return f"{quake + timedelta(minutes=int(word[1:])):%H%MZ %d %b} " if is_time else word

    lines = ["THIS BULLETIN IS FOR", *blocks, ""] if blocks else []
    lines += ["ESTIMATED TSUNAMI ARRIVAL TIMES AND WAVE AMPLITUDES"] if blocks else []
    for name, rows in (blocks or {}).items():
        lines += [name, COLUMNS, *(" " + " ".join(map(cell, row.split())) for row in rows), ""]
    forecast = "\n".join(lines)
    return f"""WEPA40 RJTD {issued:%d%H%M}
TSUNAMI BULLETIN NUMBER {number:03}
   ISSUED BY NWPTAC(JMA)
   ISSUED AT {issued:%H%MZ %d %b %Y}
{part}

HYPOCENTRAL PARAMETERS{" (REVISION)" if number > 1 else ""}
ORIGIN TIME:{quake:%H%MZ %d %b %Y}
PRELIMINARY EPICENTER:LAT08.1NORTH LON127.2EAST
 EAST OF MINDANAO, PHILIPPINES
 THE PHILIPPINES
MAG:8.1 (MW)

EVALUATION
 {evaluation}

{forecast}
{more}
THIS WILL BE THE FINAL BULLETIN UNLESS MORE NEWS IS
RECEIVED.

=
""".upper()


def ptwc(*, final=False, minutes=15, quake=QUAKE):
    """PTWC's message about the same earthquake, under the same WMO id."""
    issued = quake + timedelta(minutes=minutes)
    body = "* HAZARDOUS TSUNAMI WAVES ARE POSSIBLE FOR SOME COASTS OF\n\n    PHILIPPINES."
    return f"""WEPA40 PHEB {issued:%d%H%M}
TSUPAC

TSUNAMI MESSAGE NUMBER {2 if final else 1}
NWS PACIFIC TSUNAMI WARNING CENTER HONOLULU HI
{issued:%H%M UTC %a %b %d %Y}

...PTWC {"FINAL " if final else ""}TSUNAMI THREAT MESSAGE...

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------

  * MAGNITUDE      8.0
  * ORIGIN TIME    {quake:%H%M UTC %b %d %Y}
  * COORDINATES    8.0 NORTH 127.1 EAST
  * LOCATION       MINDANAO PHILIPPINES

TSUNAMI THREAT FORECAST
-----------------------

  {"* THE TSUNAMI THREAT HAS NOW PASSED." if final else body}

$$
""".upper()


def incois(headline, *, national=False, number=1, evaluation="Gauges are watched.", more=""):
    issued = QUAKE + timedelta(minutes=10 * number)
    zone, shift = ("IST", timedelta(hours=5.5)) if national else ("UTC", timedelta())
    series = "NTWC-INCOIS" if national else "RTSP-INDIA"
    rule = "-" * 60
    return f"""WEIO20 DEMS {issued:%d%H%M}
{series}-{QUAKE + shift:%Y%m%d-%H%M}-{number:03} (TYPE - II)
{rule}
TSUNAMI BULLETIN {number}
{rule}
TSUNAMI CENTRE OF INDIA (ITEWC)
issued at: {issued + shift:%H%M} {zone} {issued + shift:%A %d %B %Y}
{rule}

... {headline} ...

1. EARTHQUAKE INFORMATION
An earthquake was recorded:
Magnitude: 8.3 M (Great)
Depth: 25 km
Date: {QUAKE + shift:%d %b %Y}
Origin Time: {QUAKE + shift:%H%M} {zone}
Latitude: 3.25 S
Longitude: 99.8 E
Location: Southwest of Sumatra
2. EVALUATION
{evaluation}
{more}
4. ADVICE
Each government decides what to do.
5. UPDATES
More bulletins will be issued if they are needed.
"""
