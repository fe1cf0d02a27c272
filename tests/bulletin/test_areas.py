import pytest

from gateway.geo import Geography
from tests.bulletin.samples import PUBLIC, SPANISH, THREAT, compose, reading


def areas(text):
    return [(area.name, area.level) for area in reading(text).areas]


def test_each_country_has_its_wave_height_band():
    assert [(area.name, area.level, area.wave_height) for area in reading(THREAT).areas] == [
        ("NIUE", "threat", "MORE THAN 3 METERS"),
        ("TONGA", "threat", "MORE THAN 3 METERS"),
        ("FIJI", "threat", "0.3 TO 1 METERS"),
        ("NEW ZEALAND", "threat", "0.3 TO 1 METERS"),
        ("WALLIS AND FUTUNA", "threat", "0.3 TO 1 METERS"),
        ("NAURU", "information", "LESS THAN 0.3 METERS"),
    ]


@pytest.mark.parametrize("gap", [" ", "\n\n"])
def test_a_first_threat_message_names_countries_without_a_band(gap):
    lead_in = "* HAZARDOUS TSUNAMI WAVES ARE POSSIBLE WITHIN 300 KM ALONG THE COASTS OF"
    body = f"...TSUNAMI THREAT MESSAGE...\n\n{lead_in}{gap}GRENADA AND TRINIDAD AND TOBAGO"
    assert [(area.name, area.wave_height) for area in reading(compose(body)).areas] == [
        ("GRENADA", None),
        ("TRINIDAD AND TOBAGO", None),
    ]


def test_no_coast_that_the_gateway_knows_is_cut_in_two_at_its_and():
    known = (place.name.upper() for place in Geography.load().choices())
    names = [name for name in known if " AND " in name and "," not in name]
    lead_in = "...TSUNAMI THREAT MESSAGE...\n\n* TSUNAMI WAVES ARE POSSIBLE ALONG THE COASTS OF"
    assert len(names) > 5
    for name in names:
        assert areas(compose(f"{lead_in} {name} AND FIJI")) == [
            (name, "threat"),
            ("FIJI", "threat"),
        ]


def test_the_older_international_lists_keep_their_levels():
    body = (
        "... A TSUNAMI WARNING AND WATCH ARE IN EFFECT ...\n\n"
        "A TSUNAMI WARNING IS IN EFFECT FOR\n\n TONGA / AMERICAN\n SAMOA /\n\n NIUE\n\n"
        "A TSUNAMI WATCH IS IN EFFECT FOR\n\n HOWLAND AND BAKER\n\n"
        "THE TSUNAMI WATCH ISSUED EARLIER FOR FIJI AND TUVALU IS CANCELLED.\n\n"
        "FOR ALL OTHER AREAS THIS IS FOR INFORMATION."
    )
    assert areas(compose(body)) == [
        ("TONGA", "warning"),
        ("AMERICAN SAMOA", "warning"),
        ("NIUE", "warning"),
        ("HOWLAND AND BAKER", "watch"),
        ("FIJI", "cancellation"),
        ("TUVALU", "cancellation"),
    ]


def test_a_public_product_has_an_area_for_each_stretch_of_coast():
    assert areas(PUBLIC) == [
        (
            "CALIFORNIA, The coast from Cape Mendocino, California to The Oregon/Cal. Border",
            "warning",
        ),
        ("OREGON, The coast from The Oregon/Cal. Border to Cape Blanco", "warning"),
        ("WASHINGTON, the outer coast", "advisory"),
        (
            "the coastal areas of Southeast Alaska from Cape Decision to Salisbury Sound",
            "cancellation",
        ),
    ]


def test_spanish_lists_keep_their_accents():
    assert areas(SPANISH) == [
        ("Áreas costeras de Puerto Rico", "warning"),
        ("Islas Vírgenes Británicas", "advisory"),
    ]


def test_a_headline_names_islands_up_to_its_closing_dots():
    body = "...A TSUNAMI WATCH IS IN EFFECT FOR GUAM...\nROTA AND SAIPAN...\nTIMES ARE NEW."
    assert areas(compose(body)) == [("GUAM", "watch"), ("ROTA", "watch"), ("SAIPAN", "watch")]


def test_a_downgraded_place_is_not_shown_as_cancelled():
    body = "...THE WARNING IS CANCELLED FOR GUAM...\n...AN ADVISORY IS IN EFFECT FOR GUAM..."
    assert areas(compose(body)) == [("GUAM", "advisory")]


def test_a_name_cut_in_half_is_left_out():
    assert areas(THREAT[: THREAT.index("ZEALAND")])[-1] == ("FIJI", "threat")
