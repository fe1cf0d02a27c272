import pytest

from gateway.bulletin import Level, Status
from tests.bulletin.samples import PUBLIC, SEGMENTED, compose, reading

WARNING = "...A TSUNAMI WARNING IS NOW IN EFFECT FOR TONGA..."


@pytest.mark.parametrize(("letter", "status"), [("T", "test"), ("E", "test"), ("X", "actual")])
def test_the_vtec_class_decides_when_no_word_does(letter, status):
    bulletin = reading(SEGMENTED.replace("/O.", f"/{letter}."))
    assert (bulletin.status, bulletin.level, bulletin.problems) == (status, Level.WARNING, ())


def test_a_damaged_test_vtec_still_marks_a_test():
    assert reading(SEGMENTED.replace("/O.", "/T.").replace("0007", "7")).status is Status.TEST


def test_one_test_vtec_does_not_hide_operational_ones():
    bulletin = reading(SEGMENTED.replace("/O.", "/T.", 1))
    assert bulletin.status is Status.ACTUAL
    assert "mixed" in bulletin.problems[0].message


def test_a_test_title_beats_an_operational_vtec_and_is_a_problem():
    title = "Tsunami Message Number 2"
    bulletin = reading(SEGMENTED.replace(title, f"TEST...{title}...TEST"))
    assert bulletin.status is Status.TEST
    assert [problem.line for problem in bulletin.problems] == [5]


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("TEST...", Status.TEST),
        ("TEST...Receipt check for May...TEST", Status.TEST),
        ("EXERCISE...Cascadia Spring...EXERCISE", Status.EXERCISE),
        ("EXERCISE...Message relay 2031...EXERCISE", Status.EXERCISE),
    ],
)
@pytest.mark.parametrize("text", [PUBLIC, PUBLIC.replace("TSUAK1\n", "")])
def test_a_marking_on_the_first_line_counts_as_a_title(text, line, status):
    bulletin = reading(text.replace("\n\nBULLETIN", f"\n{line}\n\nBULLETIN"))
    assert (bulletin.status, bulletin.level, bulletin.number) == (status, Level.WARNING, 2)
    assert bulletin.problems == ()


@pytest.mark.parametrize(
    ("opening", "status"),
    [
        ("...THIS_MESSAGE_IS_FOR_TEST_PURPOSES_ONLY...", Status.TEST),
        ("...This is a test to measure delivery times...", Status.TEST),
        ("...ESTO ES UNA PRUEBA...", Status.TEST),
        ("...MONTHLY COMMUNICATION TEST...", Status.TEST),
        ("THIS IS A TEST MESSAGE. IT CONCERNS ALL COASTS.", Status.TEST),
        ("...THIS TEST MESSAGE IS PART OF AN EXERCISE...", Status.EXERCISE),
        ("...ESTO ES UN SIMULACRO...", Status.EXERCISE),
        ("...THIS IS NOT A TEST...", Status.ACTUAL),
        ("...THIS IS NOT A TEST OR AN EXERCISE...", Status.ACTUAL),
        ("...ESTO NO ES UNA PRUEBA...", Status.ACTUAL),
        ("...EXERCISE EXTREME CAUTION...", Status.ACTUAL),
        ("...THE TSUNAMI EXERCISE IS CANCELLED...", Status.ACTUAL),
        ("...THE LATEST AND GREATEST WAVES ARE STILL TO COME...", Status.ACTUAL),
    ],
)
def test_headline_wording_decides_without_vtec(opening, status):
    bulletin = reading(compose(f"{opening}\n\n{WARNING}"))
    assert (bulletin.status, bulletin.level, bulletin.problems) == (status, Level.WARNING, ())


@pytest.mark.parametrize(
    "words",
    [
        "* STAY OBSERVANT AND\nEXERCISE NORMAL CAUTION.",
        "THE COMMUNICATIONS TEST PLANNED FOR TODAY WILL NOT BE HELD.",
        "THE EPICENTER LIES NEAR A FORMER\nTEST SITE.",
    ],
)
def test_a_stray_word_in_the_body_changes_nothing(words):
    bulletin = reading(compose(f"{WARNING}\n\n{words}"))
    assert (bulletin.status, bulletin.problems) == (Status.ACTUAL, ())


def test_a_test_notice_only_in_the_body_alarms_but_does_not_decide():
    bulletin = reading(compose(f"{WARNING}\n\nTHIS IS ONLY A TEST."))
    assert bulletin.status is Status.ACTUAL
    assert [problem.line for problem in bulletin.problems] == [10]


@pytest.mark.parametrize(
    "text",
    [
        compose("PLEASE NOTE THE TIME.", title="TEST... TSUNAMI DUMMY ...TEST"),
        "NTXX98 PHEB 141712\nRYRYRYRYRYRYRYRY\n",
    ],
)
def test_a_communication_test_has_no_level(text):
    bulletin = reading(text)
    assert (bulletin.status, bulletin.level, bulletin.problems) == (Status.TEST, Level.NONE, ())
