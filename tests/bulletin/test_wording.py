"""Ways to say the same thing that no single bulletin layout shows."""

import pytest

from gateway.bulletin import Level, Status
from tests.bulletin.samples import PUBLIC, SEGMENTED, SPANISH, at, compose, reading

THREAT = "...TSUNAMI THREAT MESSAGE...\n\n"
PASSED = "* THE TSUNAMI THREAT FROM THIS EARTHQUAKE HAS NOW MOSTLY PASSED.\n\n"
LAST = "* THIS WILL BE THE FINAL STATEMENT."


def places(bulletin):
    return [area.name for area in bulletin.areas]


@pytest.mark.parametrize(
    ("headline", "level", "names"),
    [
        ("TSUNAMI WATCH FOR HAWAII CANCELLED", "cancellation", ["HAWAII"]),
        ("TSUNAMI WARNING FOR HAWAII UNTIL CANCELLED", "warning", ["HAWAII"]),
        ("THE TSUNAMI WARNING FOR GUAM REMAINS IN EFFECT", "warning", ["GUAM"]),
        ("TSUNAMI WARNING FOR GUAM... THE WATCH IS CANCELLED", "warning", ["GUAM"]),
        ("A TSUNAMI WATCH FOR GUAM IS NOT IN EFFECT", "information", []),
        ("THE TSUNAMI WARNING AND WATCH STATUS IS CANCELED", "cancellation", []),
        ("THE TSUNAMI WARNING IS CANCELLED AND REPLACED BY AN ADVISORY", "advisory", []),
        ("THE TSUNAMI WARNING IS NOW A TSUNAMI ADVISORY", "advisory", []),
        ("TSUNAMI WARNING SUPPLEMENT - CORRECTED", "warning", []),
        ("TSUNAMI WARNING - CANCELLATION", "cancellation", []),
        ("TSUNAMI THREAT MESSAGE CANCELLATION", "cancellation", []),
        ("THE TSUNAMI THREAT HAS PASSED", "cancellation", []),
        ("SE CANCELA LA ADVERTENCIA DE TSUNAMI", "cancellation", []),
        ("EL AVISO DE TSUNAMI PARA CUBA ESTA CANCELADO", "cancellation", ["CUBA"]),
        (
            "SE HA EMITIDO UN AVISO DE TSUNAMI PARA CUBA E ISLA MONA",
            "warning",
            ["CUBA", "ISLA MONA"],
        ),
    ],
)
def test_a_headline_gives_its_level_and_places(headline, level, names):
    bulletin = reading(compose(f"...{headline}..."))
    assert (bulletin.level, places(bulletin)) == (level, names)
    is_unsure = Level(level).is_alert and (not names or "AVISO" in headline)
    assert bool(bulletin.problems) == is_unsure


def test_a_cancellation_to_come_ends_nothing():
    body = "THE TSUNAMI WARNING FOR GUAM WILL BE CANCELLED WHEN THE WAVES SUBSIDE."
    assert reading(compose(body)).level is Level.NONE


def test_a_statement_that_tells_of_a_warning_elsewhere_is_information():
    body = "...A TSUNAMI WARNING IS IN EFFECT FOR OTHER PARTS OF THE PACIFIC..."
    assert reading(compose(body, title="TSUNAMI INFORMATION STATEMENT")).level is Level.INFORMATION


def test_no_test_is_not_a_test():
    assert reading(compose("...TSUNAMI WARNING - THIS IS NO TEST...")).status is Status.ACTUAL


@pytest.mark.parametrize(
    ("body", "level"),
    [
        (PASSED + LAST, "cancellation"),
        (PASSED, "threat"),
        ("* THE TSUNAMI THREAT HAS PASSED FOR PERU.\n\n" + LAST, "threat"),
        (PASSED + "* TSUNAMI WAVES ARE POSSIBLE ON COASTS OF\n\nFIJI.\n\n" + LAST, "threat"),
    ],
)
def test_the_last_threat_message_is_final_if_it_leaves_no_coast_under_threat(body, level):
    assert reading(compose(THREAT + body)).level == level


def test_a_bullet_broken_at_a_separator_keeps_the_rest_of_its_coast():
    text = PUBLIC.replace("WASHINGTON, the outer coast", "The coasts of Washington -\n\nAlaska")
    assert "The coasts of Washington - Alaska" in places(reading(text))


def test_a_list_broken_after_its_last_and_names_only_places():
    body = "* TSUNAMI WAVES ARE POSSIBLE ON COASTS OF\n\nTONGA... NIUE... AND\n\nFIJI."
    assert places(reading(compose(THREAT + body))) == ["TONGA", "NIUE", "FIJI"]


def test_an_evaluation_that_calls_on_authorities_gives_the_action():
    body = "EVALUATION\n\n A WAVE MAY FORM. AUTHORITIES SHOULD CLEAR THE BEACHES. WE ARE WATCHING."
    assert reading(compose(THREAT + body)).actions == ("AUTHORITIES SHOULD CLEAR THE BEACHES.",)


@pytest.mark.parametrize(
    "words",
    [
        "AN EARTHQUAKE HAS OCCURRED WITH A PRELIMINARY MAGNITUDE OF 7.2.",
        "A 7.2 MAGNITUDE EARTHQUAKE OCCURRED NEAR GUAM.",
        "MAGNITUDE - M7.2",
    ],
)
def test_the_magnitude_is_read_however_it_is_put(words):
    assert reading(compose(THREAT + words)).earthquake.magnitude == 7.2


@pytest.mark.parametrize("promise", ["EVERY HALF HOUR", "IN ABOUT 30 MINUTES", "IN 0.5 HOURS"])
def test_the_next_message_is_read_however_it_is_promised(promise):
    text = compose(f"{THREAT}MESSAGES WILL BE ISSUED {promise}.")
    assert reading(text).next_message == at(14, 17, 42)


def test_older_tables_give_the_time_zone_in_each_row():
    row = "PONCE  18.0N  66.6W  1305AST  MAY 14  3.3F/1.0M"
    seen = reading(compose(f"{THREAT}SITE  LAT  LON  OBS TIME  OBS AMP\n{row}"))
    due = reading(compose(f"{THREAT}SITE  LAT  LON  ARRIVAL TIME  FCST AMP\n{row}"))
    assert [(o.height_m, o.time) for o in seen.observations] == [(1.0, at(14, 17, 5))]
    assert ([a.time for a in due.arrivals], due.observations) == ([at(14, 17, 5)], ())


def test_a_sentence_gives_the_first_place_reached():
    body = "...TSUNAMI WARNING...\n\nWAVES WILL FIRST REACH SITKA AT 1005 AM AKDT ON MAY 14."
    (arrival,) = reading(compose(body, heading="WEAK51 PAAQ 141712")).arrivals
    assert (arrival.place, arrival.time) == ("SITKA", at(14, 18, 5))


def marked(text, label):
    heading, awips_id, rest = text.split("\n", 2)
    return f"{heading}\n{awips_id}\n{label}...NOT AN ACTUAL ALERT...{label}\n{rest}"


@pytest.mark.parametrize("label", ["TEST", "TEST/PRUEBA"])
def test_a_test_that_a_relay_labelled_is_a_duplicate_of_its_original(label):
    original = SEGMENTED.replace("/O.", "/T.")
    copy = reading(marked(original, label))
    assert copy.fingerprint == reading(original).fingerprint
    assert "NOT AN ACTUAL ALERT" in copy.text


@pytest.mark.parametrize("label", ["TEST", "EXERCISE", "TEST/PRUEBA", "EXERCISE/EJERCICIO"])
@pytest.mark.parametrize("original", [SEGMENTED, SPANISH], ids=["segmented", "spanish"])
def test_a_labelled_copy_never_hides_an_actual_bulletin(original, label):
    copy = reading(marked(original, label))
    assert copy.status is not Status.ACTUAL
    assert copy.fingerprint != reading(original).fingerprint
