"""A list of places is read whatever happened to its layout, or else it is reported."""

import re

import pytest

from tests.bulletin.samples import THREAT, WEST_COAST, compose, reading

OLDER = compose(
    "... A TSUNAMI WARNING AND WATCH ARE IN EFFECT ...\n\n"
    "A TSUNAMI WARNING IS IN EFFECT FOR\n\n TONGA / WAKE IS. /\n NIUE\n\n"
    "A TSUNAMI WATCH IS IN EFFECT FOR\n\n FIJI / SAMOA\n\n"
    "FOR ALL OTHER AREAS THIS IS FOR INFORMATION."
)
SAMPLES = {"threat": THREAT, "public": WEST_COAST, "older": OLDER}
SMALL_WAVES = "FIJI... NEW\n      ZEALAND... AND WALLIS AND FUTUNA."


def without_bullets(text):
    return text.replace("* ", "  ")


def without_blank_lines(text):
    return re.sub(r"\n+", "\n", text)


def areas(bulletin):
    return [(area.name.upper(), area.level, area.wave_height) for area in bulletin.areas]


def with_table(introduction, *regions):
    rows = "".join(f"    PORT    {region:18}18.1S 178.4E   0031 05/15\n" for region in regions)
    sentence = f"  * ESTIMATED TIMES OF ARRIVAL FOR PLACES {introduction}. THEY MAY BE WRONG.\n\n"
    text = THREAT.replace("    LOCATION   ", f"{sentence}    LOCATION   ", 1)
    return text.replace("    SUVA", f"{rows}    SUVA")


def test_a_public_product_gives_every_stretch_of_coast():
    bulletin = reading(WEST_COAST)
    assert [(area.name.split(",")[0], area.level) for area in bulletin.areas] == [
        ("ALEUTIAN ISLANDS", "warning"),
        ("CALIFORNIA", "advisory"),
        ("OREGON", "advisory"),
        ("WASHINGTON", "advisory"),
        ("BRITISH COLUMBIA", "advisory"),
        ("SOUTH ALASKA AND THE ALASKA PENINSULA", "advisory"),
    ]


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
@pytest.mark.parametrize(
    "change",
    [
        without_bullets,
        without_blank_lines,
        lambda text: without_blank_lines(without_bullets(text)),
        lambda text: text.replace("* ", "- "),
        lambda text: re.sub(r"\n+ *\* ", " * ", text).replace("- * ", "-\n * "),
    ],
    ids=["no bullets", "no blank lines", "neither", "dashes", "bullets run in"],
)
def test_lost_marks_do_not_change_the_areas(text, change):
    changed = reading(change(text))
    assert (changed.level, areas(changed)) == (reading(text).level, areas(reading(text)))
    assert changed.problems == ()


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
@pytest.mark.parametrize("gap", ["\n", "\n\f\nPage 2 of 3\n\n"])
def test_a_page_break_on_any_line_does_not_change_the_areas(text, gap):
    lines = text.splitlines(keepends=True)
    for row in range(7, len(lines)):
        changed = reading("".join([*lines[:row], gap, *lines[row:]]))
        assert (areas(changed), changed.problems) == (areas(reading(text)), ()), row


@pytest.mark.parametrize(
    ("lead_in", "height"),
    [
        ("Tsunami waves of 1 to 3 meters are expected on the shores of", "1 to 3 meters"),
        ("TSUNAMI WAVES OVER 3 M ARE POSSIBLE FOR THE FOLLOWING COUNTRIES:", "OVER 3 M"),
        ("Olas de tsunami de 1 a 3 metros son posibles en las costas de", "1 a 3 metros"),
    ],
)
def test_a_lead_in_may_be_worded_in_other_ways(lead_in, height):
    bulletin = reading(compose(f"...TSUNAMI THREAT MESSAGE...\n\n* {lead_in}\n\nCUBA... HAITI."))
    assert areas(bulletin) == [("CUBA", "threat", height), ("HAITI", "threat", height)]
    assert bulletin.problems == ()


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (THREAT, SMALL_WAVES, ""),
        (THREAT, SMALL_WAVES, "FIJI... NEW"),
        (THREAT, SMALL_WAVES, "FIJI... AND"),
        (THREAT, SMALL_WAVES, "FIJI... N3W Z#ALAND."),
        (THREAT, "    ARE POSSIBLE FOR SOME COASTS OF\n", ""),
        (THREAT, "TSUNAMI WAVES REACHING 0.3", "SURGES OF 0.3"),
        (THREAT, "PTWC TSUNAMI THREAT MESSAGE", "TSUNAMI INFORMATION"),
        (WEST_COAST, "Tsunami Advisory in Effect for;", ""),
        (WEST_COAST, "   Adak) to Attu, Alaska\n", ""),
        (WEST_COAST, "   Oregon/Cal. Border\n", ""),
        (OLDER, " FIJI / SAMOA", ""),
        (OLDER, " FIJI / SAMOA", " FIJI /"),
        (OLDER, "A TSUNAMI WATCH IS IN EFFECT FOR", ""),
    ],
    ids=range(13),
)
def test_a_list_that_cannot_be_finished_is_a_doubt(text, old, new):
    assert old in text
    bulletin = reading(text.replace(old, new))
    assert bulletin.incomplete and bulletin.damaged and bulletin.problems


def test_a_missing_list_is_reported_at_its_headline():
    start, end = WEST_COAST.index("Tsunami Advisory in"), WEST_COAST.index("For other")
    bulletin = reading(WEST_COAST[:start] + WEST_COAST[end:])
    assert list(map(str, bulletin.problems)) == ["line 15: no place is listed under the advisory"]


def test_a_forecast_of_small_waves_everywhere_is_whole():
    start, end = THREAT.index("* TSUNAMI WAVES REACHING"), THREAT.index("* TSUNAMI WAVES ARE")
    assert reading(THREAT[:start] + THREAT[end:]).problems == ()


def test_a_country_that_only_the_table_of_threatened_places_has_is_under_threat():
    bulletin = reading(with_table("IN THREATENED REGIONS", "TUVALU"))
    assert areas(bulletin)[-1] == ("TUVALU", "threat", None)
    assert bulletin.incomplete and "TUVALU" in bulletin.problems[0].message


@pytest.mark.parametrize(
    "introduction", ["REACHED WITHIN SIX HOURS", "UNDER THREAT AS WELL AS FOR OTHER PLACES"]
)
def test_a_table_of_other_places_too_adds_no_threat(introduction):
    bulletin = reading(with_table(introduction, "TUVALU"))
    assert (areas(bulletin), bulletin.problems) == (areas(reading(THREAT)), ())


def test_the_table_may_spell_a_listed_country_in_its_own_way():
    text = with_table("IN THREATENED REGIONS", "WALLIS AND FUTUN", "KERMADEC ISLANDS", "NAURU")
    assert reading(text).problems == ()


def test_a_name_that_is_part_of_another_is_not_taken_for_it():
    text = with_table("IN THREATENED REGIONS", "DOMINICA").replace("NIUE", "DOMINICAN REPUBLIC")
    assert areas(reading(text))[-1] == ("DOMINICA", "threat", None)
