"""Invented bulletins with more in them than the plain samples, and a way to read a page."""

from datetime import UTC, datetime, timedelta

from lxml import html

ALEUTIAN_QUAKE = "\n\n * Magnitude      8.1\n * Coordinates    51.2 North 179.1 East"
TONGA = 50, "20.1 SOUTH 173.9 WEST", "TONGA ISLANDS"
KURILS = 90, "46.5 NORTH 153.2 EAST", "KURIL ISLANDS"
"""An earthquake: how many minutes ago it was, its position and its name."""


def cascadia(issued=None):
    """A warning and an advisory, with an earthquake and arrival times."""
    now = issued or datetime.now(UTC)
    origin = now - timedelta(minutes=5)

    def segment(zones, significance, coast, headline):
        return f"""{zones}-{now + timedelta(hours=1):%d%H%M}-
/O.NEW.PAAQ.TS.{significance}.0031.{now:%y%m%dT%H%MZ}-000000T0000Z/
{coast}
{now:%H%M UTC %a %b %d %Y}

...A TSUNAMI {headline} IS NOW IN EFFECT...
"""

    def arrival(place, minutes):
        return f"{place:<18}{now + timedelta(minutes=minutes):%H%M UTC %b %d}"

    return f"""WEPA41 PAAQ {now:%d%H%M}
TSUWCA

BULLETIN
Tsunami Message Number 1
Sample Warning Centre
{now:%H%M UTC %a %b %d %Y}

{segment("CAZ101-103-104-109-ORZ021-022", "W", "Coastal areas from Point Arena, California to Florence, Oregon", "WARNING")}
 * Magnitude      8.0
 * Origin Time    {origin:%H%M UTC %b %d %Y}
 * Coordinates    42.1 North 126.4 West
 * Depth          12 miles
 * Location       off the coast of southern Oregon

Estimated tsunami start times for selected sites are;

 * Oregon
{arrival("Port Orford", 18)}
{arrival("Brookings", 24)}

 * California
{arrival("Crescent City", 27)}
{arrival("Fort Bragg", 41)}

$$

{segment("CAZ006-505-506-508-509-529-530", "Y", "Coastal areas from Big Sur to Point Arena, California", "ADVISORY")}
$$
"""  # noqa: E501


def spanish_twin(issued):
    return f"""WEAK61 PAAQ {issued:%d%H%M}
TSUSPN

BOLETIN
Mensaje de Tsunami numero 1
Centro de Ejemplo
{issued:%H%M UTC %a %b %d %Y}

...UN AVISO DE TSUNAMI ESTA AHORA EN EFECTO...

Aviso de Tsunami en Efecto para;

 * OREGON, Areas costeras desde la frontera sur hasta el faro de Florence

ACCIONES RECOMENDADAS
---------------------

Si usted esta en un area de aviso;

 * Evacue ya hacia un lugar alto.

PARAMETROS PRELIMINARES DEL TERREMOTO
-------------------------------------
 * Magnitud         8.0
 * Tiempo de Origen {issued - timedelta(minutes=5):%H%M UTC %b %d %Y}

$$
"""


def threat(now, bands, *, number=1, ago=0, quake=TONGA, arrivals=(), final=False):
    """An international message of `ago` minutes before `now`. `bands` maps heights to places.

    Each arrival is a place, its country, and the minutes after `now` at which the wave is due.
    """
    issued, (minutes, position, location) = now - timedelta(minutes=ago), quake
    lists = "".join(
        f"  * TSUNAMI WAVES REACHING {height} ABOVE THE TIDE LEVEL ARE\n"
        f"    POSSIBLE ALONG SOME COASTS OF\n\n      {places}.\n\n"
        if not height.startswith("LESS")
        else f"  * TSUNAMI WAVES ARE FORECAST TO BE {height} ABOVE\n"
        f"    THE TIDE LEVEL FOR THE COASTS OF\n\n      {places}.\n\n"
        for height, places in bands.items()
    )
    rows = "".join(
        f"    {place:<17}{country:<17}17.7S 168.3E   {now + timedelta(minutes=due):%H%M %m/%d}\n"
        for place, country, due in arrivals
    )
    table = rows and (
        "ESTIMATED TIMES OF ARRIVAL\n--------------------------\n\n"
        "    LOCATION         REGION           COORDINATES    ETA(UTC)\n"
        f"    {'-' * 57}\n{rows}\n"
    )
    return f"""WEPA40 PHEB {issued:%d%H%M}
TSUPAC

TSUNAMI MESSAGE NUMBER {number}
SAMPLE WARNING CENTRE
{issued:%H%M UTC %a %b %d %Y}

...PTWC {"FINAL " if final else ""}TSUNAMI THREAT MESSAGE...

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------

  * MAGNITUDE      8.2
  * ORIGIN TIME    {now - timedelta(minutes=minutes):%H%M UTC %b %d %Y}
  * COORDINATES    {position}
  * LOCATION       {location}

TSUNAMI THREAT FORECAST
-----------------------

{"  * THE TSUNAMI THREAT HAS NOW PASSED." if final else lists}

{table}$$
""".upper()


async def publish(rig, *texts):
    """The id of the last, once all are out."""
    ids = [await rig.submit(text) for text in texts]
    await rig.settled()
    return ids[-1]


async def read_page(rig, path="/", **headers):
    response = await rig.get(path, **headers)
    assert response.status == 200, response.body
    return html.fromstring(response.body.decode())


def words(page, xpath):
    return " ".join(" ".join(each.text_content() for each in page.xpath(xpath)).split())
