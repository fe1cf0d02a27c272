import re
import subprocess
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gateway.geo import Sea, ugc
from gateway.geo.geography import built_in_atlas


@pytest.mark.parametrize(
    ("code", "same", "iso"),
    [
        ("CAZ006", ("006075",), None),
        ("CAC023", ("006023",), None),
        ("PZZ530", ("057530",), None),
        ("GUZ004", ("069110",), None),
        ("US-CA", ("006000",), "US-CA"),
        ("CAZALL", ("006000",), "US-CA"),
        ("PR", ("072000",), "PR"),
        ("JP", (), "JP"),
        ("FM-TRK", (), "FM-TRK"),
        ("NZ-KERMADEC", (), None),
    ],
)
def test_geocodes(geography, code, same, iso):
    assert (geography.place(code).same, geography.place(code).iso) == (same, iso)


def test_names_fall_back_to_english(geography):
    japan = geography.place("JP")
    assert [japan.name_in(tag) for tag in ("en", "es-US", "fr")] == ["Japan", "Japón", "Japan"]
    assert geography.place("US-AK").name_in("es") == "Alaska"


@pytest.mark.parametrize(
    ("term", "codes"),
    [
        (" caz006 ", "CAZ006"),
        ("CAZ999", "CAZ999"),
        ("us-ca", "US-CA"),
        ("california", "US-CA"),
        ("Japon", "JP"),
        ("jpn", "JP"),
        ("USA", "US"),
        ("CA", "CA US-CA"),
        ("Georgia", "GE US-GA"),
        ("bc", "CA-BC"),
        ("US-PR", "PR"),
        ("caz", "CAZ"),
        ("CAZ*", "CAZ"),
        ("CAZALL", "US-CA"),
        ("MOZ", "MOZ MZ"),
        ("MOZ*", "MOZ"),
        ("Oahu", "HIC003"),
    ],
)
def test_a_typed_area_resolves(geography, term, codes):
    assert geography.resolve(term) == set(codes.split())


@pytest.mark.parametrize(
    ("term", "hint"),
    [
        ("Califronia", "did you mean California"),
        ("CAZ06", "use a zone"),
        ("QQZ*", "use a zone"),
        ("US-JP", "unknown area 'US-JP'"),
        ("", "use a zone"),
        ("~land", "unknown area"),
        ("x" * 10_000, "at most 100 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unknown_area_is_refused_with_a_hint(geography, term, hint):
    with pytest.raises(ValueError, match=hint):
        geography.resolve(term)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("CAZ006", "US-CA", True),
        ("CAZ006", "US", True),
        ("CAZ006", "CAZ", True),
        ("CAZ006", "CAC075", True),
        ("CAZ006", "CA", False),
        ("CAZ006", "CAZ101", False),
        ("CAZ001", "CAZ101", True),
        ("CAZ999", "US-CA", True),
        ("PZZ530", "US-CA", True),
        ("PZZ530", "US-OR", False),
        ("PZZ999", "US-OR", True),
        ("AMZ712", "PR", True),
        ("AMZ712", "US-FL", False),
        ("BCZ096", "CA-BC", True),
        ("BCZ096", "CA", True),
        ("GUZ001", "GU", True),
        ("GUZ001", "MP", False),
        ("GUZ004", "MP", True),
        ("GUZ004", "GU", False),
        ("GUZ004", "MPZ003", True),
        ("GUZ004", "MP-SAIPAN", True),
        ("GUZ002", "MP-SAIPAN", False),
        ("GUZ", "MP", True),
        ("FM-TRK", "FM", True),
        ("FM-TRK", "FM-YAP", False),
        ("NZ-KERMADEC", "NZ", True),
        ("US-HI-NORTHWEST", "US-HI", True),
        ("US-HI", "US-CA", False),
        ("PR", "US", True),
        ("AS", "WS", False),
    ],
)
def test_areas_overlap_through_their_lineage(geography, a, b, expected):
    assert (a in geography.lineage(b) or b in geography.lineage(a)) is expected


def test_choices_have_a_coast_and_resolve_from_their_code(geography):
    codes = {place.code for place in geography.choices()}
    assert {"US-CA", "CA-BC", "JP", "TV", "GU", "BQ-SA"} <= codes
    assert not {"US-CO", "BO", "CAZ006"} & codes
    assert all(code in geography.resolve(code) for code in codes)


def test_the_daemon_needs_no_geometry_library():
    check = (
        "import sys, gateway.geo.importing; from gateway.geo import Geography;"
        "assert Geography.load().polygons(['LC'], max_points=8);"
        "assert not {'shapely', 'numpy', 'shapefile'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", check], check=True, timeout=60)


@pytest.mark.parametrize(
    ("code", "seas"),
    [
        ("JP", "pacific"),
        ("MX", "pacific caribbean atlantic"),
        ("LC", "caribbean atlantic"),
        ("US-NY", "atlantic"),
        ("TH", "pacific indian"),
        ("LK", "indian"),
        ("CAZ006", "pacific"),
        ("BCZ098", "pacific"),
        ("PRZ001", "caribbean atlantic"),
        ("BO", ""),
        ("?ATLANTIS", "pacific caribbean atlantic indian"),
        ("QQZ001", "pacific caribbean atlantic indian"),
    ],
)
def test_a_place_is_on_its_own_seas_and_in_doubt_on_all(geography, code, seas):
    assert [sea for sea in Sea if geography.on_sea(code, sea)] == seas.split()
    assert geography.on_sea(code, None)


@pytest.mark.parametrize(
    ("code", "hours"),
    [
        ("JP", 9), ("LC", -4), ("CN", 8), ("US-HI", -10), ("HIC003", -10), ("US-OR", -7),
        ("US-TX", -5), ("CA-BC", -7), ("BCZ098", -7), ("PZZ530", -7), ("AKZ771", -8),
        ("AKZ787", -9), ("FLZ202", -5), ("FLZ173", -4), ("GUZ004", 10), ("FM-TRK", 10),
        ("FM-PNI", 11), ("AS", -11),
    ],
)  # fmt: skip
def test_a_coast_that_keeps_one_time_has_a_time_zone(geography, code, hours):
    summer = datetime(2025, 7, 1, tzinfo=ZoneInfo(geography.timezone(code)))
    assert summer.utcoffset() == timedelta(hours=hours)


@pytest.mark.parametrize(
    "code",
    ["RU", "MX", "CL", "EC", "NZ", "KI", "FM", "US", "US-AK", "US-FL", "AKZ999", "?LYONESSE"],
)
def test_a_coast_that_keeps_several_times_has_none(geography, code):
    assert geography.timezone(code) is None


@pytest.mark.parametrize(
    ("code", "has", "lacks"),
    [
        ("US-CA", "CAZ006 CAZ043 CAZ101 PZZ530", "CAZ001 CAZ154 CAZ517 PZZ840 CAC023"),
        ("US-WA", "WAZ201 WAZ315", "WAZ204 WAZ036"),
        ("US-AK", "AKZ701 AKZ791 AKZ822", "AKZ844 AKZ191"),
        ("US-NY", "NYZ072 ANZ338", "NYZ001 LOZ042"),
        ("HIC003", "HIZ006 HIZ033", "HIZ023 HIZ036"),
        ("MP-ROTA", "MPZ001", "MPZ003 GUZ002"),
        ("GU", "GUZ001", "MPZ001"),
        ("PR", "PRZ001 PRZ013 AMZ712", "PRZ004 VIZ001"),
    ],
)
def test_coastal_zones_are_current_and_on_the_sea(geography, code, has, lacks):
    zones = set(geography.coastal_zones(code))
    assert zones >= set(has.split())
    assert zones.isdisjoint(lacks.split())


@pytest.mark.parametrize("code", ["US-CO", "US-MI", "CA-BC", "CA", "JP", "VG", "US", "?X", ""])
def test_other_places_have_no_coastal_zones(geography, code):
    assert geography.coastal_zones(code) == ()


def test_every_zone_has_a_name_in_words():
    atlas = built_in_atlas()
    places = [atlas.place(code) for code in atlas if ugc.ZONE.fullmatch(code)]
    assert [p.code for p in places if not p.name or re.search("[A-Z]{3}[0-9]", p.name)] == []


@pytest.mark.parametrize("code", ["US-HI", "US-CA", "US-OR", "US-WA", "US-AK", "PR", "MP", "AS"])
def test_no_two_coastal_zones_of_a_state_share_a_name(geography, code):
    names = [geography.place(zone).name for zone in geography.coastal_zones(code)]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(
    ("code", "word"),
    [("HIZ053", "Hilo"), ("HIZ001", "Niihau"), ("AKZ791", "Aleutians"), ("GUZ004", "Saipan")],
)
def test_a_zone_is_named_for_what_people_know(geography, code, word):
    assert word in geography.place(code).name
