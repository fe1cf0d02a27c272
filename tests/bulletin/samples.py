"""Invented bulletins in the layouts of the warning centres."""

from datetime import UTC, datetime

from gateway.bulletin import read

NOW = datetime(2031, 5, 14, 18, 0, tzinfo=UTC)

SEGMENTED = """\
WEPA41 PAAQ 141712
TSUWCA

BULLETIN
Tsunami Message Number 2
NWS National Tsunami Warning Center Palmer AK
1012 AM PDT Wed May 14 2031

ORZ021-022-CAZ101-103>105-
141812-
/O.CON.PAAQ.TS.W.0007.000000T0000Z-000000T0000Z/
Coastal areas between and including Cape Mendocino, California
to Cape Blanco, Oregon
1012 AM PDT Wed May 14 2031

...THE TSUNAMI WARNING REMAINS IN EFFECT FOR THE COASTAL AREAS OF
   CALIFORNIA AND OREGON FROM CAPE MENDOCINO TO CAPE BLANCO...

If you are located on this coast, walk uphill now.

At 941 AM Pacific Daylight Time on May 14 an earthquake with
preliminary magnitude 7.9 occurred 60 miles west of Gold Beach Oregon.

Estimated tsunami start times for selected sites are;

Gold Beach         Oregon             1015 AM.  PDT. May 14.
Trinidad           California         1205 PM.  PDT. May 14.

The warning stands until further notice.

$$

WAZ001-021-141812-
/O.CAN.PAAQ.TS.W.0007.000000T0000Z-000000T0000Z/
/O.NEW.PAAQ.TS.Y.0007.310514T1712Z-000000T0000Z/
The outer coast of Washington
1012 AM PDT Wed May 14 2031

...A TSUNAMI ADVISORY IS NOW IN EFFECT FOR THE OUTER COAST OF
   WASHINGTON...

If you are located on this coast, leave the beach.

The advisory stands until further notice.

$$
"""

PUBLIC = """\
WEAK51 PAAQ 141712
TSUAK1

BULLETIN
Public Tsunami Message Number 2
NWS National Tsunami Warning Center Palmer AK
1012 AM PDT Wed May 14 2031

UPDATES
-------
 * Revised alert areas

...THE TSUNAMI WARNING REMAINS IN EFFECT...

...A TSUNAMI ADVISORY IS NOW IN EFFECT...

Tsunami Warning in Effect for;

 * CALIFORNIA, The coast from Cape Mendocino, California to The
   Oregon/Cal. Border

 * OREGON, The coast from The Oregon/Cal. Border to Cape Blanco

Tsunami Advisory in Effect for;

 * WASHINGTON, the outer coast

Alerts in the following areas have been canceled because the
forecast has improved.

 * The Tsunami Watch is canceled for the coastal areas of Southeast
   Alaska from Cape Decision to Salisbury Sound

For other coasts there is no tsunami threat.

PRELIMINARY EARTHQUAKE PARAMETERS - UPDATED
-------------------------------------------
 * Magnitude      7.9
 * Origin Time    0841 AKDT May 14 2031
                  0941  PDT May 14 2031
 * Coordinates    42.4 North 125.6 West
 * Depth          10 miles
 * Location       60 miles W of Gold Beach, Oregon
                  250 miles SW of Portland, Oregon

FORECASTS OF TSUNAMI ACTIVITY
-----------------------------
SITE             OF TSUNAMI       DURATION  HEIGHT
----             ----------       --------  ------

 * Oregon
Gold Beach       1015  PDT May 14   15 hrs  3.0- 5.5 ft

 * Washington
La Push          1102  PDT May 14           less than 1ft

OBSERVATIONS OF TSUNAMI ACTIVITY - UPDATED
------------------------------------------
 SITE                         OF MEASUREMENT         TSUNAMI HEIGHT
 ---------------------------- ----------------       --------------
 Port Orford  OR              1008  PDT May 14           5.0ft
 Arena Cove  CA                                          1.0ft

RECOMMENDED ACTIONS
-------------------
If you are in a tsunami warning area;

 * Walk uphill or inland
   without delay.

IMPACTS
-------
 * Low ground may flood several times.

ADDITIONAL INFORMATION AND NEXT UPDATE
--------------------------------------
 * This message will be updated within 30 minutes.

$$
"""

WEST_COAST = """\
WEAK51 PAAQ 141712
TSUAK1

BULLETIN
Public Tsunami Message Number 3
NWS National Tsunami Warning Center Palmer AK
1012 AM PDT Wed May 14 2031

UPDATES
-------
 * More coasts

...THE TSUNAMI WARNING REMAINS IN EFFECT...

...A TSUNAMI ADVISORY IS NOW IN EFFECT...

Tsunami Warning in Effect for;

 * ALEUTIAN ISLANDS, Amchitka Pass, Alaska (125 miles W of
   Adak) to Attu, Alaska

Tsunami Advisory in Effect for;

 * CALIFORNIA, The coast from Point Arena, California to The
   Oregon/Cal. Border

 * OREGON, The coast from The Oregon/Cal. Border to The
   Oregon/Wash. Border including the river
   mouths

 * WASHINGTON, Outer coast from the Oregon/Washington border to
   Slip Point, the estuary coast, and the Juan de
   Fuca Strait coast

 * BRITISH COLUMBIA, The north coast and Haida Gwaii, the
   central coast

 * SOUTH ALASKA AND THE ALASKA PENINSULA, Pacific coasts from
   Kennedy Entrance, Alaska (40 miles SW of Homer) to Chignik
   Bay, Alaska

For other coasts of North America,
the danger is being evaluated.

RECOMMENDED ACTIONS
-------------------
 * Keep off the beach.

ADDITIONAL INFORMATION AND NEXT UPDATE
--------------------------------------
 * This message will be updated within 30 minutes.

$$
"""

SPANISH = """\
WECA50 PHEB 141712
TSUSP1

BULLETIN
Mensaje de Tsunami número 3
NWS Centro de Alerta de Tsunami del Pacífico Honolulu HI
112 PM AST Mié May 14 2031

...UN AVISO DE TSUNAMI ESTÁ AHORA EN EFECTO...

Aviso de Tsunami en Efecto para;

 * Áreas costeras de Puerto Rico

Advertencia de Tsunami permanece en efecto para:

 * Islas Vírgenes Británicas

PARÁMETROS PRELIMINARES DEL TERREMOTO
-------------------------------------
 * Magnitud           7.7
 * Tiempo de Origen   1258 PM AST May 14 2031
 * Coordenadas        19.2 Norte 66.4 Oeste
 * Profundidad        12 millas / 20 km
 * Localización       al norte de Arecibo

ACCIONES RECOMENDADAS
---------------------
 * En un área de aviso, camine hacia un lugar alto.

PRÓXIMA ACTUALIZACIÓN E INFORMACIÓN ADICIONAL
---------------------------------------------
 * Este mensaje será actualizado en 60 minutos.

$$
"""

THREAT = """\
WEPA40 PHEB 142350
TSUPAC

TSUNAMI MESSAGE NUMBER 4
NWS PACIFIC TSUNAMI WARNING CENTER HONOLULU HI
2350 UTC WED MAY 14 2031

...PTWC TSUNAMI THREAT MESSAGE...

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------

  * MAGNITUDE      8.4
  * ORIGIN TIME    2241 UTC MAY 14 2031
  * COORDINATES    20.5 SOUTH  173.4 WEST
  * DEPTH          25 KM / 16 MILES
  * LOCATION       TONGA

EVALUATION
----------

  * GAUGES HAVE RECORDED A TSUNAMI.

TSUNAMI THREAT FORECAST...UPDATED
---------------------------------

  * TSUNAMI WAVES REACHING MORE THAN 3 METERS ABOVE THE TIDE
    LEVEL ARE POSSIBLE ALONG SOME COASTS OF

      NIUE AND TONGA.

  * TSUNAMI WAVES REACHING 0.3 TO 1 METERS ABOVE THE TIDE LEVEL
    ARE POSSIBLE FOR SOME COASTS OF

      FIJI... NEW
      ZEALAND... AND WALLIS AND FUTUNA.

  * TSUNAMI WAVES ARE FORECAST TO BE LESS THAN 0.3 METERS ABOVE
    THE TIDE LEVEL FOR THE COASTS OF

      NAURU.

  * FOR ALL OTHER AREAS THERE IS NO TSUNAMI THREAT.

ESTIMATED TIMES OF ARRIVAL
--------------------------

    LOCATION         REGION             COORDINATES    ETA(UTC)
    ------------------------------------------------------------
    SUVA             FIJI              18.1S 178.4E   0031 05/15

TSUNAMI OBSERVATIONS
--------------------

    GAUGE LOCATION        LAT   LON     (UTC)     HEIGHT    (MIN)
    -------------------------------------------------------------
    NUKUALOFA TO         21.1S 175.2W    2322   2.40M/ 7.9FT  18

NEXT UPDATE AND ADDITIONAL INFORMATION
--------------------------------------

  * THE NEXT MESSAGE WILL BE ISSUED IN ONE HOUR.

$$
"""

RECEIPT = """\
WEPA40 PHEB 142355
TSUPAC
DUTY DESK RECEIVED TSUNAMI WARNING MESSAGE NUMBER 4.
THANK YOU
"""

ALL = {"segmented": SEGMENTED, "public": PUBLIC, "spanish": SPANISH, "threat": THREAT}


def compose(body, *, heading="WEPA40 PHEB 141712", title="TSUNAMI MESSAGE NUMBER 1", codes=""):
    """A short bulletin around a body."""
    return (
        f"{heading}\nTSUPAC\n{codes}\n{title}\nNWS PACIFIC TSUNAMI WARNING CENTER HONOLULU HI\n"
        f"1712 UTC WED MAY 14 2031\n\n{body}\n\n$$\n"
    )


def reading(text):
    return read(text, now=NOW)


def at(day, hour, minute):
    """A time in the month of the samples."""
    return datetime(2031, 5, day, hour, minute, tzinfo=UTC)
