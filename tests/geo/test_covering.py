from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gateway.bulletin import (
    Area,
    Bulletin,
    Earthquake,
    Level,
    ProductType,
    Segment,
    Status,
    Vtec,
    read,
)
from gateway.geo import Sea, codes_of, coverage, place_names, sea_of

NOW = datetime(2026, 12, 1, tzinfo=UTC)
WEST = ProductType("WEAK51", "Tsunami message", "West Coast", areas=("US-CA", "CA-BC"))
TWIN = replace(WEST, twin_of="WEPA41")


def bulletin(level, **fields):
    return Bulletin(
        text="", fingerprint="", heading="", wmo_id="WEAK51", office="PAAQ", issued=NOW,
        status=Status.ACTUAL, level=level, **{"product_type": WEST} | fields,
    )  # fmt: skip


def segment(zones, action=None, significance="W", description=""):
    vtec = (Vtec("", "O", action, "PAAQ", "TS", significance, 1, None, None),) if action else ()
    return Segment(tuple(zones.split()), "", None, vtec, "", description)


def test_zones_take_their_segments_level_and_collapse_to_states(geography):
    segments = (
        segment("ORZ021 CAZ101 CAZ103", "NEW"),
        segment("WAZ001", "NEW", "Y"),
        segment("CAZ006 CAZ101", "CAN"),
    )
    warning = bulletin(Level.WARNING, segments=segments, areas=(Area("JAPAN", Level.THREAT),))
    assert coverage(warning, geography) == {
        **dict.fromkeys(["ORZ021", "CAZ101", "CAZ103"], Level.WARNING),
        "WAZ001": Level.ADVISORY,
        "CAZ006": Level.CANCELLATION,
    }
    assert list(place_names(warning, geography).items()) == [
        (Level.WARNING, ("Oregon", "California")),
        (Level.ADVISORY, ("Washington",)),
    ]


def test_zones_without_vtec_take_the_bulletins_level(geography):
    watch = bulletin(Level.WATCH, segments=(segment("GUZ001 GUZ004 HIZALL"),))
    assert coverage(watch, geography) == dict.fromkeys(["GUZ001", "GUZ004", "US-HI"], Level.WATCH)
    assert place_names(watch, geography)[watch.level] == (
        "Guam",
        "Northern Mariana Islands",
        "Hawaii",
    )


def test_a_foreign_coast_that_a_segment_names_without_a_zone_is_covered(geography):
    coast = "WASHINGTON AND BRITISH COLUMBIA"
    without = bulletin(Level.WARNING, segments=(segment("WAZ001", "NEW", description=coast),))
    zoned = bulletin(Level.WARNING, segments=(segment("WAZ001 BCZ098", "NEW", description=coast),))
    assert list(coverage(without, geography)) == ["WAZ001", "CA-BC"]
    assert list(coverage(zoned, geography)) == ["WAZ001", "BCZ098"]
    assert place_names(zoned, geography)[zoned.level] == ("Washington", "British Columbia")


@pytest.mark.parametrize(
    ("zones", "names"), [("ANZ338 NYZ072", ("New York",)), ("PZZ530", ("California",))]
)
def test_waters_name_a_state_only_when_no_land_does(geography, zones, names):
    warning = bulletin(Level.WARNING, segments=(segment(zones, "NEW"),))
    assert place_names(warning, geography)[warning.level] == names


def test_areas_keep_the_highest_level_and_unknown_names(geography):
    areas = (
        Area("ANTIGUA", Level.WATCH),
        Area("BARBUDA", Level.WARNING),
        Area("ATLANTIS", Level.WARNING),
        Area("HAITI", Level.WATCH),
    )
    warning = bulletin(Level.WARNING, areas=areas, language="es")
    assert coverage(warning, geography) == {
        "AG": Level.WARNING,
        "?ATLANTIS": Level.WARNING,
        "HT": Level.WATCH,
    }
    assert place_names(warning, geography)[warning.level] == ("Antigua y Barbuda", "Atlantis")


def test_a_bulletin_that_names_no_place_covers_what_its_product_serves(geography):
    warning = bulletin(Level.WARNING)
    assert coverage(warning, geography) == {"US-CA": Level.WARNING, "CA-BC": Level.WARNING}
    assert place_names(warning, geography)[warning.level] == ("West Coast",)
    unknown = bulletin(Level.WARNING, product_type=None)
    assert (coverage(unknown, geography), place_names(unknown, geography)[unknown.level]) == (
        {},
        (),
    )


def test_a_twin_alone_covers_zones_and_is_named_for_their_states(geography):
    areas = (
        Area("OREGON, shores from the Oregon/Cal. Border to Cascade Head", Level.WARNING),
        Area("BRITISH COLUMBIA, the outer shore", Level.ADVISORY),
    )
    twin = bulletin(Level.WARNING, areas=areas, product_type=TWIN)
    assert coverage(twin, geography) == {
        **dict.fromkeys(["ORZ021", "ORZ022", "ORZ103"], Level.WARNING),
        "CA-BC": Level.ADVISORY,
    }
    assert place_names(twin, geography) == {
        Level.WARNING: ("Oregon",),
        Level.ADVISORY: ("British Columbia",),
    }


def test_a_twin_that_names_no_place_covers_the_coastal_zones_that_it_serves(geography):
    covered = coverage(bulletin(Level.WARNING, product_type=TWIN), geography)
    assert list(covered) == [*geography.coastal_zones("US-CA"), "CA-BC"]


def test_a_name_means_zones_only_in_a_domestic_product(geography):
    abroad = bulletin(Level.THREAT, product_type=ProductType("WEPA40", "Threat", "Pacific"))
    assert codes_of("GUAM", abroad, geography) == ("GU",)
    assert codes_of("GUAM", bulletin(Level.WARNING), geography) == ("GUZ001",)
    assert codes_of("LEMURIA", bulletin(Level.WARNING), geography) == ("?LEMURIA",)


@pytest.mark.parametrize(
    ("region", "areas", "epicentre", "sea"),
    [
        ("Pacific", "", (18, -67), Sea.PACIFIC),
        ("Indian Ocean", "", None, Sea.INDIAN),
        ("The west", "US-CA CA-BC", None, Sea.PACIFIC),
        ("The east", "US-FL US-ME", None, Sea.ATLANTIC),
        ("The islands", "PR VG", None, Sea.CARIBBEAN),
        ("Pacific and Caribbean", "", (18, -67), Sea.CARIBBEAN),
        ("All", "", (38, 143), Sea.PACIFIC),
        ("All", "", (-30, -72), Sea.PACIFIC),
        ("All", "", (3, 95), Sea.INDIAN),
        ("All", "", (36, -11), Sea.ATLANTIC),
        ("All", "", (9, -79.6), None),  # Panama, between two seas
        ("All", "", (35, 25), None),  # Crete
        ("All", "", None, None),
    ],
)
def test_the_sea_is_the_products_or_else_the_epicentres(region, areas, epicentre, sea):
    product = ProductType("WEZZ40", "Message", region, areas=tuple(areas.split()))
    quake = epicentre and Earthquake(latitude=epicentre[0], longitude=epicentre[1])
    assert sea_of(bulletin(Level.THREAT, product_type=product, earthquake=quake)) is sea


def test_a_statement_is_named_for_its_region(geography):
    statement = bulletin(Level.INFORMATION, segments=(segment("CAZ006"),))
    assert place_names(statement, geography)[statement.level] == ("West Coast",)


def test_every_place_in_the_real_bulletins_has_a_shape(geography, shared):
    codes = set()
    for folder in ("issued", "published"):
        for path in (shared / "bulletins" / folder).rglob("*.txt"):
            codes |= coverage(read(path.read_text(errors="replace"), now=NOW), geography).keys()
    assert len(codes) > 300
    assert [code for code in codes if not geography.polygons([code])] == []


def test_marine_same_codes_agree_with_the_nws_list(geography, shared):
    lines = (shared / "geo" / "mareas18mr25.txt").read_text(errors="replace").splitlines()
    listed = {f"{line[:2]}Z{line[5:8]}": (f"0{line[3:8]}",) for line in lines}
    ours = {zone: place.same for zone in listed if (place := geography.place(zone))}
    assert len(ours) > 0.95 * len(listed)
    assert ours.items() <= listed.items()
