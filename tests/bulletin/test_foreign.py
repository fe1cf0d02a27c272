"""Bulletins of centres whose layouts the reader does not know."""

import pytest

from tests.bulletin.samples import THREAT, reading


def foreign(body, *, heading="WEIO20 DEMS", top=""):
    return reading(
        f"{heading} 141712\n{top}TSUNAMI BULLETIN NUMBER 2\nA DISTANT CENTRE\n"
        f"issued at: 1712 UTC Wednesday 14 May 2031\n\n{body}\n\nMore will be issued.\n"
    )


@pytest.mark.parametrize(
    ("body", "level"),
    [
        ("... NEW EARTHQUAKE INFORMATION ...", "none"),
        ("... THE TSUNAMI WATCH IS CANCELLED ...", "none"),
        ("... CONFIRMED TSUNAMI THREAT FOR OMAN ...", "threat"),
        ("... POTENTIAL TSUNAMI THREAT FOR OMAN ...", "threat"),
        ("... TSUNAMI WATCH FOR MALTA ...", "watch"),
    ],
)
def test_an_unknown_layout_is_never_harmless(body, level):
    bulletin = foreign(body)
    assert (bulletin.status, bulletin.level, bulletin.incomplete) == ("actual", level, True)
    assert bulletin.level_in_doubt == (level == "watch")


@pytest.mark.parametrize("top", ["TEST TEST TEST\n", "TEST BULLETIN 2\n"])
def test_a_plain_mark_at_the_top_is_a_test(top):
    assert foreign("... TSUNAMI THREAT FOR OMAN ...", top=f"ID 17\n{top}").status == "test"


@pytest.mark.parametrize(
    ("banner", "status"),
    [
        ("THIS IS NOT A REAL EVENT", "test"),
        ("THIS IS A LINE TEST", "test"),
        ("THIS IS A DRILL", "exercise"),
        ("THIS IS NOT A TEST", "actual"),
    ],
)
def test_a_line_between_stars_can_mark_a_test(banner, status):
    assert foreign(f"... TSUNAMI THREAT FOR OMAN ...\n\n*** {banner} ***").status == status


@pytest.mark.parametrize(
    ("evaluation", "level", "incomplete"),
    [
        ("THERE IS NO POSSIBILITY OF A TSUNAMI", "information", False),
        ("THERE IS A POSSIBILITY OF A DESTRUCTIVE\n REGIONAL TSUNAMI", "threat", True),
        ("THERE IS A VERY SMALL POSSIBILITY OF A TSUNAMI", "none", True),
    ],
)
def test_japan_shares_a_wmo_id_with_ptwc_but_not_its_layout(evaluation, level, incomplete):
    bulletin = foreign(f"EVALUATION\n {evaluation}", heading="WEPA40 RJTD")
    assert (bulletin.level, bulletin.incomplete) == (level, incomplete)


def test_a_communication_test_hides_no_alert():
    bulletin = reading("WEPA40 RJTD 141712\nCOMMUNICATIONS TEST\n\nPLEASE ANSWER.\n")
    assert (bulletin.status, bulletin.level, bulletin.incomplete) == ("test", "none", False)


def test_another_office_may_use_the_layout_of_the_us_centres():
    assert reading(THREAT.replace("PHEB", "NFFN")).problems == ()
