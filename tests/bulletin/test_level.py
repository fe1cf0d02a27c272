import pytest

from gateway.bulletin import Level
from tests.bulletin.samples import PUBLIC, RECEIPT, SEGMENTED, THREAT, compose, reading


@pytest.mark.parametrize(
    ("headline", "level"),
    [
        ("A TSUNAMI WARNING AND WATCH ARE IN EFFECT", "warning"),
        ("A PACIFIC-WIDE TSUNAMI WARNING IS IN EFFECT", "warning"),
        ("The tsunami advisory continues", "advisory"),
        ("THE TSUNAMI WATCH HAS BEEN UPGRADED TO A TSUNAMI WARNING", "warning"),
        ("THE TSUNAMI WARNING HAS BEEN DOWNGRADED TO AN ADVISORY", "advisory"),
        ("THE TSUNAMI WARNING IS CANCELLED AND A TSUNAMI ADVISORY IS IN EFFECT", "advisory"),
        ("THE TSUNAMI WARNING FOR GUAM IS CANCELED", "cancellation"),
        ("THE TSUNAMI WATCH IS NO LONGER IN EFFECT", "cancellation"),
        ("TSUNAMI WARNING AND WATCH CANCELLATION", "cancellation"),
        ("CANCELLATION OF THE TSUNAMI WATCH", "cancellation"),
        ("ALL TSUNAMI ALERTS ARE CANCELLED", "cancellation"),
        ("PTWC FINAL TSUNAMI MESSAGE", "cancellation"),
        ("PTWC TSUNAMI THREAT MESSAGE", "threat"),
        ("PTWC FINAL TSUNAMI THREAT MESSAGE", "cancellation"),
        ("POSSIBLE TSUNAMI THREAT FROM A DISTANT EARTHQUAKE", "information"),
        ("NO TSUNAMI WARNING IS IN EFFECT", "information"),
        ("NO TSUNAMI WARNING, ADVISORY, WATCH, OR THREAT", "information"),
        ("A TSUNAMI WARNING IS NOT IN EFFECT", "information"),
        ("EL AVISO DE TSUNAMI PERMANECE EN EFECTO", "warning"),
        ("UNA ADVERTENCIA DE TSUNAMI ESTÁ AHORA EN EFECTO", "advisory"),
        ("UNA VIGILANCIA DE TSUNAMI ESTA EN EFECTO", "watch"),
        ("EL AVISO DE TSUNAMI HA SIDO CANCELADO", "cancellation"),
        ("NO HAY AVISO, ADVERTENCIA O VIGILANCIA DE TSUNAMI EN EFECTO", "information"),
    ],
)
def test_the_headline_gives_the_level(headline, level):
    bulletin = reading(compose(f"...{headline}..."))
    # An alert that names no coast is incomplete.
    assert (bulletin.level, bulletin.incomplete) == (level, Level(level).is_alert)
    assert bool(bulletin.problems) == bulletin.incomplete


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("URGENT LOCAL TSUNAMI WARNING", "warning"),
        ("TSUNAMI WATCH SUPPLEMENT", "watch"),
        ("TSUNAMI ADVISORY CANCELLATION", "cancellation"),
        ("TSUNAMI INFORMATION", "information"),
    ],
)
def test_a_subject_line_is_a_headline(line, level):
    bulletin = reading(compose(f"TO - CIVIL DEFENSE\n\nSUBJECT - {line}"))
    assert (bulletin.level, bulletin.headlines) == (level, (line,))


def test_explaining_another_level_does_not_set_it():
    body = "...A TSUNAMI WATCH IS IN EFFECT...\n\nA TSUNAMI WARNING MEANS... LEAVE THE COAST."
    assert reading(compose(body)).level is Level.WATCH


def test_no_threat_to_other_areas_leaves_a_threat_message_a_threat():
    assert reading(THREAT).level is Level.THREAT


def test_a_statement_that_mentions_a_warning_elsewhere_is_information():
    body = "A TSUNAMI WARNING IS IN EFFECT FOR CHILE."
    bulletin = reading(compose(body, title="TSUNAMI INFORMATION STATEMENT NUMBER 1"))
    assert (bulletin.level, bulletin.areas) == (Level.INFORMATION, ())


def test_a_cancellation_that_leaves_a_list_in_force_has_that_level():
    text = PUBLIC.replace("REMAINS IN EFFECT", "IS CANCELLED").replace(
        "IS NOW IN EFFECT", "IS CANCELLED"
    )
    assert reading(text).level is Level.WARNING


def test_wording_above_the_vtec_wins_and_is_a_problem():
    bulletin = reading(SEGMENTED.replace("CON.PAAQ.TS.W", "CON.PAAQ.TS.A"))
    assert bulletin.level is Level.WARNING
    assert [problem.line for problem in bulletin.problems] == [16]


def test_an_actual_message_with_no_level_is_a_problem():
    bulletin = reading(compose("WORDS OF A NEW KIND."))
    assert bulletin.level is Level.NONE
    assert bulletin.incomplete and "level" in bulletin.problems[0].message


def test_another_hazard_has_no_level():
    text = "WWUS75 KBOU 141712\nNPWBOU\n\n...HIGH WIND WARNING IN EFFECT...\n\n$$\n"
    assert (reading(text).level, reading(text).problems) == (Level.NONE, ())


def test_a_receipt_under_the_warning_heading_has_no_level():
    bulletin = reading(RECEIPT)
    assert (bulletin.level, bulletin.number, bulletin.problems) == (Level.NONE, None, ())


def test_a_reply_that_quotes_a_warning_raises_no_alert_but_is_a_problem():
    bulletin = reading(RECEIPT + SEGMENTED)
    assert (bulletin.level, bulletin.segments, bulletin.areas) == (Level.NONE, (), ())
    assert "reply" in bulletin.problems[0].message


def test_thanks_after_a_headline_do_not_make_a_reply():
    text = "WEPA40 PHEB 141712\n...A TSUNAMI WARNING IS IN EFFECT...\nTHANK YOU.\n"
    assert reading(text).level is Level.WARNING
