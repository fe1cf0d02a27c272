"""Forecast heights, and threats that are still being evaluated."""

import pytest

from tests.bulletin.samples import PUBLIC, SEGMENTED, THREAT, WEST_COAST, at, compose, reading

NO_OTHERS = "FOR ALL OTHER AREAS THERE IS NO TSUNAMI THREAT."


def guam(impact):
    body = f"...A TSUNAMI WARNING IS IN EFFECT FOR GUAM...\n\nPOTENTIAL IMPACTS\n\n* {impact}"
    return reading(compose(body, heading="WEGM40 PHEB 141712"))


@pytest.mark.parametrize(
    ("impact", "height"),
    [
        ("EXPECT SEA LEVEL FLUCTUATIONS OF 4 FEET OR MORE.", "4 FEET OR MORE"),
        ("WAVES WILL BE NO MORE THAN 2 FEET HIGH.", "NO MORE THAN 2 FEET"),
        ("TSUNAMI WAVES OF 1 TO 3 METERS ARE LIKELY ON THE COASTS OF\n\nGUAM.", "1 TO 3 METERS"),
        ("WAVES OF 2 FEET WERE MEASURED AT WAKE.", None),
        ("TO ESCAPE THE WAVES GO 300 FEET INLAND.", None),
    ],
)
def test_a_domestic_forecast_is_the_height_of_its_areas(impact, height):
    assert [(a.level, a.wave_height) for a in guam(impact).areas] == [("warning", height)]


def test_a_site_whose_name_fills_its_column_keeps_its_region():
    row = "Long Harbor Mouths California         1215 PM.  PDT. May 14.\n"
    arrival = reading(SEGMENTED.replace("Trinidad  ", f"{row}Trinidad  ")).arrivals[1]
    assert (arrival.place, arrival.region) == ("Long Harbor Mouths", "California")


def test_an_origin_time_without_a_date_is_the_last_such_time():
    body = "WAVES COME FROM A MAGNITUDE 7.2 EARTHQUAKE THAT OCCURRED AT 705 AM HST."
    assert reading(compose(body)).earthquake.origin_time == at(14, 17, 5)


@pytest.mark.parametrize(
    ("words", "evaluating"),
    [
        ("THE THREAT TO GUAM IS STILL BEING\n\nEVALUATED.", True),
        ("THE CENTER IS ANALYZING THE EVENT.", True),
        ("EL PELIGRO ESTA SIENDO EVALUADO.", True),
        ("THERE IS NO THREAT TO GUAM.", False),
    ],
)
def test_a_statement_may_leave_its_region_undecided(words, evaluating):
    bulletin = reading(compose(words, title="TSUNAMI INFORMATION STATEMENT NUMBER 1"))
    assert bulletin.evaluating is evaluating


@pytest.mark.parametrize(
    ("text", "evaluating"),
    [
        (THREAT, False),
        (THREAT.replace(NO_OTHERS, "FOR OTHER COASTS IT HAS NOT YET BEEN COMPUTED."), True),
        (THREAT.replace("POSSIBLE ALONG", "POSSIBLE WITHIN THE NEXT TWO HOURS ALONG"), True),
        (THREAT.replace(NO_OTHERS, "THE THREAT TO TONGA IS BEING EVALUATED."), False),
        (WEST_COAST, True),
        (PUBLIC, False),
    ],
    ids=range(6),
)
def test_an_alert_may_leave_the_other_coasts_undecided(text, evaluating):
    assert reading(text).evaluating is evaluating
