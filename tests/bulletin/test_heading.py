from datetime import UTC, datetime

import pytest

from gateway.bulletin import Level, read
from tests.bulletin.samples import ALL, SEGMENTED, SPANISH, at, compose, reading


def test_the_heading_and_title_are_read():
    bulletin = reading(SEGMENTED)
    assert (bulletin.wmo_id, bulletin.office, bulletin.awips_id) == ("WEPA41", "PAAQ", "TSUWCA")
    assert (bulletin.title, bulletin.number) == ("Tsunami Message Number 2", 2)
    assert (bulletin.issued, bulletin.language) == (at(14, 17, 12), "en")


@pytest.mark.parametrize("text", ALL.values(), ids=ALL)
def test_a_sound_bulletin_has_no_problems(text):
    assert reading(text).problems == ()


def test_an_unknown_id_is_read_and_its_language_found():
    bulletin = reading(SPANISH.replace("WECA50 PHEB", "WESA77 SCSC"))
    assert bulletin.product_type is None
    assert (bulletin.level, bulletin.language, bulletin.number) == (Level.WARNING, "es", 3)


def test_a_correction_under_the_same_heading_has_its_own_level_and_fingerprint():
    first = reading(compose("...A TSUNAMI WATCH IS IN EFFECT..."))
    second = reading(
        compose("...A TSUNAMI WARNING IS IN EFFECT...", heading=f"{first.heading} CCA")
    )
    assert (second.bbb, second.heading) == ("CCA", "WEPA40 PHEB 141712 CCA")
    assert second.level is Level.WARNING
    assert second.fingerprint != first.fingerprint


def test_message_numbers_are_reported_as_written_even_when_they_run_backwards():
    titles = [f"TSUNAMI BULLETIN NUMBER {number}" for number in ("007", "  7", "6")]
    assert [reading(compose("", title=title)).number for title in titles] == [7, 7, 6]


@pytest.mark.parametrize(
    ("ddhhmm", "date_line", "issued"),
    [
        ("010130", "330 PM HST TUE DEC 31 2030", (2031, 1, 1, 1, 30)),
        ("312300", "900 AM ChST Wed Jan 1 2031", (2030, 12, 31, 23, 0)),
        ("290005", "ISSUED AT 0005Z 29 FEB 2028", (2028, 2, 29, 0, 5)),
        ("021600", "1200 PM AST Martes 2 de abril de 2030", (2030, 4, 2, 16, 0)),
    ],
)
def test_month_and_year_come_from_the_date_line(ddhhmm, date_line, issued):
    bulletin = reading(f"WEPA42 PHEB {ddhhmm}\nTSUNAMI STATEMENT NUMBER 1\n{date_line}\n$$\n")
    assert (bulletin.issued, bulletin.problems) == (datetime(*issued, tzinfo=UTC), ())


@pytest.mark.parametrize(("day", "month"), [(14, 5), (15, 5), (1, 5), (20, 4)])
def test_a_text_with_no_date_is_not_dated_far_ahead_of_now(day, month):
    issued = read(f"NTXX98 PHEB {day:02}0100\nLINE CHECK\n", now=at(14, 23, 0)).issued
    assert (issued.month, issued.day) == (month, day)


def test_an_impossible_heading_time_gives_way_to_the_date_line():
    bulletin = reading(SEGMENTED.replace("PAAQ 141712", "PAAQ 147712"))
    assert (bulletin.issued, bulletin.level) == (at(14, 17, 12), Level.WARNING)
    assert [problem.line for problem in bulletin.problems] == [1]


def test_a_date_line_that_contradicts_the_heading_is_a_problem():
    (problem,) = reading(SEGMENTED.replace("May 14 2031", "May 22 2031", 1)).problems
    assert problem.line == 7


@pytest.mark.parametrize(
    ("date_line", "year"),
    [
        ("1712 UTC WED MAY 14 2030", 2031),
        ("112 PM AST Miércoles 14 de mayo de 2032", 2031),
        ("312 AM CHST THU MAY 15 2030", 2031),
        ("1712 UTC WED MAY 14 2025", 2025),  # that was a Wednesday too
        ("1712 UTC TUE MAY 14 2030", 2030),
        ("1712 UTC WED APR 14 2029", 2029),
    ],
)
def test_the_year_gives_way_only_where_the_weekday_shows_a_slip_in_todays_date(date_line, year):
    text = compose("...A TSUNAMI WATCH IS IN EFFECT FOR TONGA...")
    bulletin = read(text.replace("1712 UTC WED MAY 14 2031", date_line), now=at(14, 17, 13))
    assert bulletin.issued.year == year
    assert [problem.line for problem in bulletin.problems] == ([6] if year == 2031 else [])
