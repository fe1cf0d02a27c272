import json

import pytest

from gateway.bulletin import Arrival, Earthquake, Observation, as_json
from tests.bulletin.samples import PUBLIC, SEGMENTED, SPANISH, THREAT, at, compose, reading


@pytest.mark.parametrize(
    ("text", "earthquake"),
    [
        (THREAT, (8.4, -20.5, -173.4, 25, at(14, 22, 41), "TONGA")),
        (PUBLIC, (7.9, 42.4, -125.6, 16.1, at(14, 16, 41), "60 miles W of Gold Beach, Oregon")),
        (SPANISH, (7.7, 19.2, -66.4, 20, at(14, 16, 58), "al norte de Arecibo")),
        (SEGMENTED, (7.9, None, None, None, at(14, 16, 41), "60 miles west of Gold Beach Oregon")),
    ],
)
def test_the_earthquake_comes_from_its_table_or_its_sentence(text, earthquake):
    assert reading(text).earthquake == Earthquake(*earthquake)


def test_what_cannot_be_read_of_an_earthquake_is_left_empty():
    text = (
        THREAT.replace("8.4\n", "84\n").replace("20.5 S", "95.5 S").replace("2241 UTC", "2241 QQT")
    )
    assert reading(text).earthquake == Earthquake(depth_km=25, location="TONGA")
    assert reading(compose("A VOLCANO HAS ERUPTED.")).earthquake is None


def test_rows_with_positions_are_read():
    bulletin = reading(THREAT)
    assert bulletin.arrivals == (Arrival("SUVA", at(15, 0, 31), "FIJI", -18.1, 178.4),)
    assert bulletin.observations == (
        Observation("NUKUALOFA TO", 2.4, at(14, 23, 22), -21.1, -175.2),
    )


def test_rows_in_local_time_are_read():
    bulletin = reading(PUBLIC)
    assert bulletin.arrivals == (
        Arrival("Gold Beach", at(14, 17, 15), "Oregon", wave_height="3.0-5.5 ft"),
        Arrival("La Push", at(14, 18, 2), "Washington", wave_height="less than 1ft"),
    )
    assert bulletin.observations == (
        Observation("Port Orford OR", 1.52, at(14, 17, 8)),
        Observation("Arena Cove CA", 0.3),
    )
    assert reading(SEGMENTED).arrivals[1] == Arrival("Trinidad", at(14, 19, 5), "California")


def test_the_older_table_names_each_country_once():
    table = (
        " LOCATION         FORECAST POINT     COORDINATES     ARRIVAL TIME\n"
        " FIJI             SUVA              18.1S 178.4E    1850Z 14 MAY\n"
        "                  LEVUKA            17.7S 178.8E    1855Z 14 MAY"
    )
    arrivals = reading(compose(table)).arrivals
    assert [(row.place, row.region) for row in arrivals] == [("SUVA", "FIJI"), ("LEVUKA", "FIJI")]


FIJI = (
    " LOCATION         FORECAST POINT     COORDINATES     ARRIVAL TIME\n"
    " FIJI             SUVA              18.1S 178.4E    1850Z 14 MAY\n"
)
NEIAFU = "                  NEIAFU            18.7S 174.0W    1925Z 14 MAY"


def regions(table):
    return {row.place: row.region for row in reading(compose(table)).arrivals}


@pytest.mark.parametrize(
    ("opening", "region"),
    [
        (" TONGA            NUKUALOFA         21.0S 175.2W          14 MAY", "TONGA"),
        (" TONGA            NUKUALOFA         21.OS 175.2W    1910Z 14 MAY", "TONGA"),
        (" TONGA            NUKUALOFA         21.0S 175.2W    1990Z 14 MAY", "TONGA"),
        (" TONGA NUKUALOFA                    21.0S 175.2W    1910Z 14 MAY", None),
        (" TONGA            NUKU", None),
    ],
)
def test_a_damaged_first_row_does_not_put_its_places_in_the_country_above(opening, region):
    found = regions(f"{FIJI}{opening}\n{NEIAFU}")
    assert found.pop("SUVA") == "FIJI"
    assert found["NEIAFU"] == region
    assert set(found.values()) == {region}


def test_countries_that_slipped_from_their_rows_are_left_out():
    table = FIJI + (
        "                  LEVUKA            17.7S 178.8E    1915Z 14 MAY\n"
        "                  NUKUALOFA         21.0S 175.2W    1910Z 14 MAY\n"
        " TONGA            NEIAFU            18.7S 174.0W    1925Z 14 MAY"
    )
    assert regions(table) == dict.fromkeys(["SUVA", "LEVUKA", "NUKUALOFA", "NEIAFU"])


def test_a_table_that_lost_its_indentation_keeps_its_countries():
    assert regions(f"{FIJI}LEVUKA  17.7S 178.8E  1855Z 14 MAY")["LEVUKA"] == "FIJI"


def test_an_island_product_gives_one_arrival_for_its_region():
    body = "THE ESTIMATED ARRIVAL OF THE FIRST WAVE IS\n\n   0905 AM HST WED 14 MAY 2031"
    bulletin = reading(compose(body, heading="WEHW40 PHEB 141712"))
    assert bulletin.arrivals == (Arrival("Hawaii", at(14, 19, 5)),)


def test_a_table_without_a_time_zone_is_in_utc_only_if_its_bulletin_is():
    untitled = THREAT.replace("ETA(UTC)", "ETA")
    assert reading(untitled).arrivals == reading(THREAT).arrivals
    assert reading(untitled.replace(" UTC ", " XYZ ")).arrivals == ()


def test_sections_give_the_evaluation_and_the_actions():
    assert reading(THREAT).evaluation == ("GAUGES HAVE RECORDED A TSUNAMI.",)
    assert reading(PUBLIC).evaluation == ("Low ground may flood several times.",)
    assert reading(PUBLIC).actions[1:] == ("Walk uphill or inland without delay.",)
    assert reading(SPANISH).actions == ("En un área de aviso, camine hacia un lugar alto.",)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        (THREAT, at(15, 0, 50)),
        (PUBLIC, at(14, 17, 42)),
        (SPANISH, at(14, 18, 12)),
        (compose("MESSAGES WILL BE ISSUED\nHOURLY."), at(14, 18, 12)),
        (SEGMENTED, None),
    ],
)
def test_the_next_message_is_due_when_promised(text, time):
    assert reading(text).next_message == time


def test_json_holds_only_plain_values():
    shown = as_json(reading(SEGMENTED.replace("-022-", "-O22-")))
    assert json.loads(json.dumps(shown)) == shown
    assert (shown["issued"], shown["level"]) == ("2031-05-14T17:12:00Z", "warning")
    assert shown["segments"][0]["vtec"] == ["/O.CON.PAAQ.TS.W.0007.000000T0000Z-000000T0000Z/"]
    assert shown["problems"] == ["line 9: cannot read the UGC zone 'O22'"]
