import re
from datetime import UTC, datetime
from html import unescape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.bulletin import read
from gateway.geo.breakpoints import BREAKPOINTS, INNER_WATERS
from gateway.geo.stretches import zones_named
from tests.characters import ANY_CHARACTER
from tests.geo.shapes import covers

NOW = datetime(2026, 12, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "zones"),
    [
        ("shores from Cape Mendocino, California to The Oregon/Cal. Border", "CAZ103 CAZ101"),
        ("from the California-Oregon border to Humboldt/Del Norte Line", "CAZ101"),
        ("between Gualala Point and the Mendo/Hum County Line", "CAZ109"),
        ("from the border between Oregon and California to Douglas/Lane Line", "ORZ021 ORZ022"),
        ("ALEUTIANS, Unimak Pass, Alaska (80 miles NE of Unalaska) to Nikolski", "AKZ785"),
        ("ALASKA FROM AMCHITKA PASS/125 MILES W OF ADAK/ TO ATTU", "AKZ791"),
        ("from Samalga Pass (30 miles SW of Nikolski) to Amchitka Pass", "AKZ787 AKZ795"),
        ("from Attu to Amchitka Pass including the Pribilof Islands", "AKZ791 AKZ795"),
        ("from Attu to Amchitka Pass, not including the Pribilof Islands", "AKZ791"),
        ("from Attu to Amchitka Pass and from Unimak Pass to Chignik Bay", "AKZ791 AKZ781"),
        ("desde el Cabo Mendocino hasta la frontera entre Oregón y California", "CAZ103 CAZ101"),
        ("desde el Paso de Samalga (30 millas al SO de Nikolski) al Paso Unimak", "AKZ785"),
        ("entre la Bahía de Chignik y Unimak Pass, Alaska", "AKZ781"),
        ("from The Wash./BC Border to The BC/Alaska Border, and Juan de Fuca Strait", "CA-BC"),
        ("GUAM, and the shore from Attu to Amchitka Pass", "AKZ791 GUZ001"),
        ("from Meat Cove, Nova Scotia to Cape Ray, Newfoundland", "CA-NS CA-NL"),
        ("LYONESSE", ""),
    ],
)
def test_a_stretch_is_the_zones_between_its_breakpoints(geography, text, zones):
    assert zones_named(text, geography) == tuple(zones.split())


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("the shores of Oregon", "US-OR"),
        ("from Bodega Head, California to Cascade Head, Oregon", "US-CA US-OR"),
        ("California from Davenport to Ragged Point and from Avila to Pismo", "US-CA"),
        ("California from Davenport to Pillar Point, and near Cape Mendocino", "US-CA"),
        ("from Davenport, California to Davenport, California", "US-CA"),
        ("from Cascade Head, Oregon to Destin, Florida", "US-OR US-FL"),
        ("around Unimak Pass", "US-AK"),
    ],
)
def test_a_stretch_that_is_not_understood_is_its_states_coastal_zones(geography, text, states):
    expected = {zone for state in states.split() for zone in geography.coastal_zones(state)}
    assert set(zones_named(text, geography)) == expected


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        (
            "from Davenport, California to Douglas/Lane Line, Oregon",
            [(37.77, -122.42), (40.8, -124.16), (42.05, -124.28)],
            [(34.05, -118.24), (33.77, -118.19), (32.72, -117.16), (45.52, -122.68)],
        ),
        (
            "WASHINGTON from the Oregon/Washington border to Slip Point, and Juan de Fuca Strait",
            [(46.89, -124.1), (48.12, -123.43)],  # Westport, Port Angeles
            [(47.61, -122.33)],  # Seattle
        ),
        (
            "from Kennedy Entrance to Unimak Pass",
            [(57.79, -152.41), (59.64, -151.55), (55.34, -160.5)],  # Kodiak, Homer, Sand Point
            [(60.1, -149.44), (61.22, -149.9), (53.87, -166.54)],  # Seward, Anchorage, Unalaska
        ),
        (
            "from Port O'Connor, Texas to the Mississippi/Alabama Border",
            [(29.3, -94.8), (29.24, -89.99), (30.4, -88.89)],  # Galveston, Grand Isle, Biloxi
            [(27.8, -97.4), (30.42, -87.22)],  # Corpus Christi, Pensacola
        ),
        (
            "from Flamingo, Florida to Jupiter Inlet, Florida",
            [(24.56, -81.78), (25.79, -80.13)],  # Key West, Miami Beach
            [(26.14, -81.8), (29.21, -81.02)],  # Naples, Daytona Beach
        ),
    ],
)
def test_a_stretch_holds_its_towns_and_no_others(geography, text, inside, outside):
    rings = geography.polygons(zones_named(text, geography))
    assert [town for town in inside if not covers(rings, *town)] == []
    assert [town for town in outside if covers(rings, *town)] == []


def test_the_table_holds_only_current_coastal_zones(geography):
    lists = (*(point.onward for point in BREAKPOINTS), *INNER_WATERS.values())
    assert [code for codes in lists for code in codes if not geography.place(code).coastal] == []


def real_segments(shared):
    for path in sorted((shared / "bulletins").glob("[ip]*/*/*.txt")):
        text = path.read_text(errors="replace")
        if "BETWEEN AND INCLUDING" in text.upper():
            bulletin = read(text, now=NOW)
            # A test of communications also lists inland waters that no warning would.
            if "COMMUNICATIONS TEST" not in text:
                yield from ((bulletin.issued.year, s) for s in bulletin.segments if s.description)


def test_the_words_of_a_real_segment_give_its_zones(geography, shared):
    segments = list(real_segments(shared))
    assert {year for year, _ in segments} >= {2010, 2024, 2025}
    for year, segment in segments:
        zones = set(zones_named(segment.description, geography))
        if year >= 2024:
            assert zones == set(segment.zones)
        # Retired zones match through their successors. These two, of hills and of the open
        # ocean, have none that today's products list.
        missed = {zone for zone in segment.zones if zones.isdisjoint(geography.lineage(zone))}
        assert missed <= {"CAZ507", "ANZ081"}


def test_the_words_of_the_centres_own_cap_give_its_zones(geography, shared):
    files = (shared / "cap-samples").glob("*_WEAK51.xml")
    areas = [
        area for path in files for area in re.findall("<area>.*?</area>", path.read_text(), re.S)
    ]
    stretches = [area for area in areas if "between" in area]
    assert len(stretches) >= 5
    for area in stretches:
        words = unescape(re.search("<areaDesc>(.*?)<", area, re.S)[1])
        listed = {"CA-BC" if z[:2] == "BC" else z for z in re.findall("[A-Z]{2}Z[0-9]{3}", area)}
        assert set(zones_named(words, geography)) == listed


WORDS = st.sampled_from(["from", "to", "Attu", "Duck", "Oregon", "/", "Border", "Puget Sound"])


@settings(derandomize=True, deadline=None)
@given(st.lists(WORDS | st.text(ANY_CHARACTER, max_size=5), max_size=12).map(" ".join))
def test_any_words_give_only_known_places(geography, text):
    assert all(map(geography.place, zones_named(text, geography)))
