"""The advisories of Japan's centre."""

import re
from datetime import timedelta

import pytest

from gateway.bulletin import Area, Arrival, Earthquake, Level, Observation, split
from tests.bulletin.centres import (
    COLUMNS,
    IMPOSSIBLE,
    ISLANDS,
    LOCAL,
    NO_WAVES,
    PALAU,
    PALAU_ENDED,
    PHILIPPINES,
    QUAKE,
    REGIONAL,
    UNLIKELY,
    incois,
    jma,
    ptwc,
)
from tests.bulletin.samples import reading

EAST = "EAST COASTS OF PHILIPPINES"
GAUGES = f"""MEASUREMENTS OR REPORTS OF TSUNAMI
{COLUMNS}
 MATI   06.9N 126.2E
        MAXIMUM TSUNAMI WAVE 1718Z 14 MAY  0.6M
 BISLIG 08.2N 126.4E 1719Z 14 MAY  0.1M
"""
WHOLE = jma(blocks=PHILIPPINES | ISLANDS | PALAU_ENDED, number=2, more=GAUGES)


def test_an_advisory_is_read_whole():
    bulletin = reading(WHOLE)
    assert (bulletin.status, bulletin.level, bulletin.number) == ("actual", "threat", 2)
    assert (bulletin.problems, bulletin.product_type.region) == ((), "Northwest Pacific")
    place = "EAST OF MINDANAO, PHILIPPINES"
    assert bulletin.earthquake == Earthquake(8.1, 8.1, 127.2, None, QUAKE, place)
    assert bulletin.areas[0] == Area(EAST, Level.THREAT, "3-5M")
    assert bulletin.areas[-1] == Area("PALAU", Level.CANCELLATION)
    due, seen = QUAKE + timedelta(minutes=40), QUAKE + timedelta(minutes=18)
    assert bulletin.arrivals[1] == Arrival("DAVAO", due, EAST, 6.9, 125.7, "3-5M")
    assert bulletin.observations[0] == Observation("MATI", 0.6, seen, 6.9, 126.2)
    assert (len(bulletin.arrivals), len(bulletin.observations)) == (8, 2)


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: text.replace("\n", "  \r\n"),
        lambda text: re.sub(r"\n+", "\n", text),
        lambda text: re.sub(r"(?m)^ +", "", text),
        lambda text: text.replace("\n\n=", "="),
        lambda text: text.replace("\n\n=", ""),
        lambda text: text.replace("3-5M", "3-5M (REVISION)"),
        lambda text: text.replace("MICRONESIA", "MICRONESIA (ADDITION)"),
        lambda text: text.replace(" (CANCELLATION)", "\n(CANCELLATION)"),
    ],
)
def test_layout_and_harmless_marks_change_nothing(change):
    one, other = reading(WHOLE), reading(change(WHOLE))
    assert (other.areas, other.arrivals, other.problems) == (one.areas, one.arrivals, ())


@pytest.mark.parametrize(
    ("text", "level", "incomplete"),
    [
        (jma(IMPOSSIBLE), "information", False),
        (jma(UNLIKELY, more=NO_WAVES), "information", False),
        (jma(UNLIKELY, PALAU), "threat", False),
        (jma(LOCAL, more=NO_WAVES), "threat", False),
        (jma(REGIONAL.replace("REGIONAL", "OCEAN-\nWIDE"), PALAU), "threat", False),
        (jma(UNLIKELY, PALAU_ENDED), "cancellation", False),
        (jma(REGIONAL), "threat", True),
        (jma(LOCAL, PALAU_ENDED), "threat", True),
        (jma(IMPOSSIBLE, PALAU), "threat", True),
        (jma("A SENTENCE THAT IS NEW"), "none", True),
        (jma(IMPOSSIBLE, more="WAVES MAY REACH PALAU.\n"), "none", True),
        (jma(IMPOSSIBLE, more="THIS BULLETIN IS FOR\n"), "none", True),
        (jma(UNLIKELY, part="PART 01 OF 02 PARTS"), "none", True),
        (jma(blocks=PALAU).replace("1-3M", "1-3?"), "threat", True),
        (jma(blocks={"PALAU": PALAU_ENDED["PALAU (CANCELLATION)"]}), "threat", True),
        (jma(blocks=PALAU).replace("PALAU", "PALAU (CANCELLATION)", 1), "threat", True),
    ],
)
def test_the_level_and_whether_it_is_in_doubt(text, level, incomplete):
    bulletin = reading(text)
    assert (bulletin.level, bulletin.incomplete) == (level, incomplete)
    assert bool(bulletin.problems) == incomplete


@pytest.mark.parametrize("evaluation", [REGIONAL, UNLIKELY])
def test_no_cut_makes_a_threat_look_whole_or_harmless(evaluation):
    text = jma(evaluation, PALAU_ENDED | PHILIPPINES)
    for end in range(text.index("\n"), text.index("RECEIVED")):
        bulletin = reading(text[:end])
        assert bulletin.damaged, end
        assert bulletin.level in ("threat", "none"), end


def test_rows_whose_block_title_is_lost_are_not_given_to_another_block():
    text = jma(blocks=PHILIPPINES | PALAU).replace(f"PALAU\n{COLUMNS}", COLUMNS)
    bulletin = reading(text)
    assert (bulletin.arrivals[-1].region, bulletin.incomplete) == (None, True)


def test_a_great_earthquake_has_words_in_place_of_numbers():
    blocks = {"TAIWAN": ["TAITUNG 22.7N 121.2E @90 HIGH", "HUALIEN 24.0N 121.6E @95 HUGE"]}
    bulletin = reading(jma(blocks=blocks).replace("MAG:8.1 (MW)", "FOCAL DEPTH:104KM MAG:OVER 8"))
    assert (bulletin.earthquake.magnitude, bulletin.earthquake.depth_km) == (None, 104)
    assert (bulletin.areas[0].wave_height, bulletin.problems) == ("HUGE", ())


def test_a_test_is_a_test_whatever_it_holds():
    title = "TSUNAMI BULLETIN NUMBER 001", "NWPTA COMMUNICATIONS TEST"
    full = jma(blocks=PALAU).replace(*title)
    plain = reading(full.partition("HYPOCENTRAL")[0] + "THIS TESTS THE TSUNAMI CIRCUIT.\n=\n")
    assert (plain.status, plain.level, plain.problems) == ("test", "none", ())
    assert (reading(full).status, reading(full).level) == ("test", "threat")


def test_bulletins_that_run_together_are_told_apart():
    texts = [jma(IMPOSSIBLE), jma(blocks=PALAU), incois("NO TSUNAMI THREAT"), ptwc(), jma(UNLIKELY)]
    assert split("".join(texts).encode()) == texts
