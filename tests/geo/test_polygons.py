import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.geo import Sea, ugc
from gateway.geo.atlas import Atlas, Place, pack
from gateway.geo.geography import built_in_atlas
from gateway.geo.outline import on_the_map, outline
from gateway.geo.stretches import zones_named
from tests.geo.shapes import area_of, assert_fit_for_cap, covers, polygon, within_km

PLACES = [built_in_atlas().place(code) for code in built_in_atlas() if len(code) != 3]
WITH_SHAPES = [p.code for p in PLACES if p.coastal or ugc.ZONE.fullmatch(p.code)]
COASTAL = [p.code for p in PLACES if p.coastal]
WEST_COAST = [code for code in COASTAL if code[:3] in ("CAZ", "ORZ", "WAZ", "PZZ")]
IPAWS = {"max_shapes": 10, "max_points": 100}


def assert_covers_and_stays_near(rings, coast):
    for ring in rings:
        assert_fit_for_cap(ring)
    assert area_of(rings).buffer(1e-9).covers(area_of(coast))
    assert area_of(rings).difference(within_km(coast, 60)).area < 1e-9


def test_every_place_has_valid_rings_that_stay_on_one_side_of_the_meridian(geography):
    assert len(WITH_SHAPES) > 9000
    for code in WITH_SHAPES:
        rings = geography.polygons([code])
        assert rings, code
        if not ugc.ZONE.fullmatch(code):
            rings = {ring for sea in (None, *Sea) for ring in geography.polygons([code], sea=sea)}
        for ring in rings:
            west, _, east, _ = (shape := polygon(ring)).bounds
            assert shape.is_valid, code
            assert -180 <= west < east <= min(180, west + 179.999), code


@pytest.mark.parametrize(
    ("code", "latitude", "longitude"),
    [
        ("CAZ006", 37.76, -122.51),  # Ocean Beach
        ("CAZ101", 41.745, -124.19),  # Crescent City
        ("CAZ001", 41.745, -124.19),  # and under its retired number
        ("PZZ530", 37.83, -122.4),
        ("US-AK", 52.84, 173.18),  # Attu
        ("US-AK", 51.87, -176.64),  # Adak
        ("US-HI", 19.73, -155.06),  # Hilo
        ("CA-BC", 49.15, -125.91),  # Tofino
        ("GUZ004", 15.2, 145.72),  # Saipan
        ("FJ", -16.8, 179.34),  # Savusavu
        ("FJ", -18.21, -178.8),  # Lakeba
        ("RU", 53.02, 158.65),  # Petropavlovsk
        ("RU", 64.42, -173.23),  # Provideniya
        ("TV", -8.52, 179.2),  # Funafuti
        ("TK", -8.54, -172.52),  # Atafu
        ("NR", -0.55, 166.92),
        ("KI", 1.33, 172.98),  # Tarawa
        ("KI", 1.99, -157.48),  # Kiritimati
        ("MV", 4.175, 73.51),  # Male
        ("CL", -27.15, -109.43),  # Hanga Roa
        ("BQ-BO", 12.15, -68.28),
        ("GP", 16.24, -61.53),
        ("AQ", -77.85, 166.67),  # McMurdo
        ("NZ-KERMADEC", -29.25, -177.92),
        ("UM-67", 16.73, -169.53),
    ],
)
def test_coastal_towns_lie_inside_their_place(geography, code, latitude, longitude):
    assert covers(geography.polygons([code]), latitude, longitude)


@pytest.mark.parametrize(
    ("code", "latitude", "longitude"),
    [
        ("US-HI", 37.76, -122.51),
        ("US-HI", 23.87, -166.28),
        ("NZ", -29.25, -177.92),
        ("FM-TRK", 6.96, 158.21),
        ("FR", 16.24, -61.53),
        ("WS", -14.28, -170.7),
        ("FJ", -17, 0),
        ("GUZ001", 14.15, 145.2),
    ],
)
def test_a_place_leaves_out_what_bulletins_list_apart(geography, code, latitude, longitude):
    assert not covers(geography.polygons([code]), latitude, longitude)


def test_unknown_codes_add_no_shape(geography):
    assert geography.polygons(["CAZ999", "CAZ006", "CAZ006"]) == geography.polygons(["CAZ006"])
    assert geography.polygons(["BCZ096"], max_shapes=10, max_points=100) == []


def test_rings_that_fit_the_limits_are_left_alone(geography):
    limited = geography.polygons(["CAZ006"], max_shapes=10, max_points=100)
    assert limited == geography.polygons(["CAZ006"])


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    codes=st.lists(st.sampled_from(COASTAL), min_size=1, max_size=4)
    | st.lists(st.sampled_from(WEST_COAST), min_size=1, max_size=25),
    shapes=st.integers(1, 12),
    points=st.none() | st.integers(5, 150),
)
def test_limits_are_met_with_the_whole_coast_or_with_no_rings(geography, codes, shapes, points):
    rings = geography.polygons(codes, max_shapes=shapes, max_points=points)
    assert len(rings) <= shapes
    assert points is None or sum(map(len, rings)) <= points
    if rings:
        assert_covers_and_stays_near(rings, geography.polygons(codes))


@pytest.mark.parametrize("codes", ["AQ AU NZ", "RU", "US-AK US-HI GU"])
def test_a_coast_too_long_for_the_limits_gets_no_rings(geography, codes):
    assert geography.polygons(codes.split(), sea=Sea.PACIFIC, **IPAWS) == []


@pytest.mark.parametrize("states", ["US-CA US-OR", "US-HI", "PR VI", "GU MP", "AS"])
def test_the_usual_warnings_fit_one_message(geography, states):
    zones = tuple(zone for state in states.split() for zone in geography.coastal_zones(state))
    [(codes, rings)] = geography.split(zones, sea=None, **IPAWS)
    assert set(codes) == set(zones)
    assert_covers_and_stays_near(rings, geography.polygons(zones))
    assert not covers(rings, 38.58, -121.49)  # Sacramento
    assert not covers(rings, 45.52, -122.68)  # Portland


@pytest.mark.parametrize(
    "coast", ["from the Cal./Mexico Border to Attu", "from Brownsville to Stonington"]
)
def test_a_long_coast_is_split_into_a_few_groups_that_fit(geography, coast):
    zones = [code for code in zones_named(coast, geography) if code != "CA-BC"]
    groups = geography.split(zones, sea=None, **IPAWS)
    assert 1 < len(groups) <= 6
    assert sorted(code for codes, _ in groups for code in codes) == sorted(zones)
    for codes, rings in groups:
        assert len(rings) <= 10
        assert sum(map(len, rings)) <= 100
        assert_covers_and_stays_near(rings, geography.polygons(codes))


def test_places_that_cannot_be_drawn_are_split_off_with_no_rings(geography):
    groups = geography.split(["RU", "GU", "BCZ098", "?MU", "GU"], sea=Sea.PACIFIC, **IPAWS)
    assert groups == [(("GU",), geography.polygons(["GU"])), (("RU", "BCZ098", "?MU"), [])]
    assert geography.split([], sea=None, **IPAWS) == []


@pytest.mark.parametrize("limits", [{"max_shapes": 0}, {"max_points": 4}])
def test_limits_that_nothing_can_meet_are_refused(geography, limits):
    with pytest.raises(ValueError, match="must be at least"):
        geography.polygons(["JP"], **limits)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.floats(178, 182), st.floats(50, 53)), min_size=2, max_size=12))
def test_simplifying_never_leaves_coast_out(path):
    coast = on_the_map(shapely.LineString(path).buffer(0.01))
    rings = outline(coast, tolerance=0.005, points=30)
    assert sum(map(len, rings)) <= 30
    assert area_of(rings).covers(coast)
    for ring in rings:
        assert_fit_for_cap(ring)


def test_an_atlas_gives_back_what_was_packed():
    place = Place("XX", "Île\t\n", same=("000001",), coastal=True)
    ring = ((-89.999, -180.0), (0.001, 180.0), (90.0, 0.0), (-89.999, -180.0))
    atlas = Atlas(pack([(place, [ring, ring])]))
    assert (atlas.place("XX"), atlas.rings("XX")) == (place, (ring, ring))


def test_land_is_light_and_is_land(geography):
    land = geography.land()
    assert sum(map(len, land)) < 20_000
    assert covers(land, 36, 138)
    assert covers(land, -80, 0)
    assert not covers(land, 30, -150)
