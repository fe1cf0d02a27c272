"""The bulletins of India's centre."""

from datetime import timedelta

import pytest

from gateway.bulletin import Earthquake
from tests.bulletin.centres import QUAKE, incois
from tests.bulletin.samples import reading

ZONES = "3. TSUNAMI THREAT FOR THE INDIAN COAST\nKERALA  KOCHI  0210  1.2"


@pytest.mark.parametrize(("national", "region"), [(False, "Indian Ocean"), (True, "India")])
def test_times_are_read_in_utc_and_in_indias_time(national, region):
    bulletin = reading(incois("EARTHQUAKE INFORMATION", national=national, number=12))
    assert (bulletin.issued, bulletin.number) == (QUAKE + timedelta(hours=2), 12)
    assert bulletin.earthquake == Earthquake(8.3, -3.25, 99.8, 25, QUAKE, "Southwest of Sumatra")
    assert (bulletin.product_type.region, bulletin.problems) == (region, ())


@pytest.mark.parametrize(
    ("headline", "national", "level", "incomplete"),
    [
        ("REVISED EARTHQUAKE INFORMATION", False, "information", False),
        ("NO TSUNAMI THREAT IN THE INDIAN OCEAN", False, "information", False),
        ("NO TSUNAMI THREAT FOR INDIAN COAST", True, "information", False),
        ("POTENTIAL TSUNAMI THREAT FOR INDIAN COAST", True, "threat", False),
        ("CONFIRMED TSUNAMI THREAT IN THE INDIAN OCEAN", False, "threat", False),
        ("TSUNAMI WATCH FOR KERALA", True, "threat", True),
        ("FINAL TSUNAMI BULLETIN FOR THE INDIAN OCEAN", False, "cancellation", False),
        ("TSUNAMI THREAT HAS PASSED FOR INDIAN COAST", True, "cancellation", False),
        ("TSUNAMI THREAT HAS PASSED FOR OMAN", False, "none", True),
        ("NO TSUNAMI THREAT FOR OMAN", False, "none", True),
        ("SOMETHING NEW", False, "none", True),
    ],
)
def test_the_headline_gives_the_level(headline, national, level, incomplete):
    bulletin = reading(incois(headline, national=national))
    assert (bulletin.status, bulletin.level, bulletin.incomplete) == ("actual", level, incomplete)


@pytest.mark.parametrize("headline", ["EARTHQUAKE INFORMATION", "FINAL TSUNAMI BULLETIN"])
def test_a_harmless_headline_does_not_hide_a_threat_in_the_body(headline):
    listed = reading(incois(headline, more=ZONES))
    said = reading(incois(headline, evaluation="The coasts below are under threat."))
    assert (listed.level, listed.incomplete) == ("none", True)
    assert (said.level, said.incomplete) == ("threat", True)


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("(TYPE - II)", "(TYPE - II)\nTEST TEST TEST TEST", "test"),
        ("TSUNAMI BULLETIN 1", "TEST BULLETIN 1", "test"),
        ("An earthquake", "*** THIS IS NOT A REAL EVENT ***\nAn earthquake", "test"),
        ("An earthquake", "*** THIS IS A COASTAL DRILL ***\nAn earthquake", "exercise"),
    ],
)
def test_any_one_mark_is_enough_for_a_test(old, new, status):
    bulletin = reading(incois("POTENTIAL TSUNAMI THREAT").replace(old, new))
    assert (bulletin.status, bulletin.level) == (status, "threat")


@pytest.mark.parametrize("headline", ["FINAL BULLETIN", "NO TSUNAMI THREAT"])
@pytest.mark.parametrize(
    ("evaluation", "ends"),
    [
        ("The tsunami threat continues for Oman and Yemen.", False),
        ("There is no threat to India, but a threat to\nOman still exists.", False),
        ("Oman remains under threat.", False),
        ("The threat has passed for all countries except Oman.", False),
        ("The threat is not yet over.", False),
        ("Hazardous waves are still expected in Oman.", False),
        ("The threat has passed. Dangerous currents can continue for hours.", True),
        ("No tsunami threat exists, and no coast is under threat.", True),
        ("The threat no longer exists.", True),
    ],
)
def test_a_text_that_contradicts_its_own_end_ends_nothing(headline, evaluation, ends):
    bulletin = reading(incois(headline, evaluation=evaluation))
    assert (bulletin.level == "cancellation" or bulletin.finds_no_threat) is ends
    assert bulletin.incomplete is not ends


def test_the_centre_is_known_under_any_heading():
    bulletin = reading(incois("NO TSUNAMI THREAT").replace("WEIO20 DEMS", "WEIO21 VOHY"))
    assert (bulletin.level, bulletin.product_type.office) == ("information", "VOHY")
