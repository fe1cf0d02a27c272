"""The rules for events, issue order, ends and doubt."""

from itertools import permutations

import pytest

from gateway.alerts import Coast, History, Home, Reader, summarise
from gateway.bulletin import read
from gateway.geo import Geography
from gateway.products.product import make_product
from tests.cap.series import START, at, public, segmented, statement, threat
from tests.site.bulletins import threat as with_table

GEOGRAPHY = Geography.load()
BOTH = segmented(0, ("CAZ101-ORZ021", "NEW.W"))


def played(*texts, minutes=45):
    """The history and the last update, if all the bulletins come at this minute."""
    history = History(GEOGRAPHY)
    for text in texts:
        product = make_product(read(text, now=START), at(minutes).timestamp(), GEOGRAPHY)
        history, update = history.add(product)
    return history, update


def says(texts, *places, minutes=45):
    history, _ = played(*texts, minutes=minutes)
    answers = (
        history.actual.answer(Coast([p], GEOGRAPHY), at(minutes).timestamp()) for p in places
    )
    return [answer.level or answer.verdict for answer in answers]


def subject(texts, *places, minutes=45):
    _, update = played(*texts, minutes=minutes)
    home = Home(Coast((), GEOGRAPHY))
    return summarise(update.product, update, Reader(frozenset(places)), home).subject


def corrected(text):
    return text.replace("\n", " CCA\n", 1)


def elsewhere(text):
    return text.replace("41.0 NORTH  125.5 WEST", "33.0 SOUTH  72.0 WEST")


def without_origin(text):
    return text.replace("* ORIGIN TIME    0", "* ORIGIN TIME    X")


@pytest.mark.parametrize(("zones", "actions"), [("ORZ021", "CAN.W"), ("WAZ001", "EXA.Y")])
def test_an_unread_warning_stays_in_doubt_until_a_bulletin_gives_all(zones, actions):
    damaged = segmented(0, ("ORZ021", "NEW.W"), ("CAZ1O1", "NEW.W"))
    assert says([damaged, segmented(20, (zones, actions), number=2)], "CAZ101") == ["uncertain"]
    assert says([damaged, segmented(20, ("ORZ021", "CON.W"), number=2)], "CAZ101") == ["none"]


def unreadable(minutes):
    return f"WEPA40 PHEB {at(minutes):%d%H%M}\n\nRegards\n"


@pytest.mark.parametrize("minutes", [9, 10, 11, 600])
def test_an_unreadable_text_takes_nothing_from_a_whole_bulletin(minutes):
    whole, stub = threat(10, "JAPAN"), unreadable(minutes)
    assert subject([stub, whole], "JP") == "Tsunami Threat: Japan, waves 1 to 3 m"
    assert subject([stub, whole]) == subject([whole])
    for order in permutations([whole, stub]):
        assert says(order, "JP", "CL") == ["threat", "uncertain" if minutes > 9 else "none"]


def test_an_unreadable_text_is_told_beside_what_is_in_force():
    assert subject([threat(10, "JAPAN"), unreadable(11)], "JP") == (
        "Tsunami Threat still in force: Japan, waves 1 to 3 m; a new bulletin could not be read"
    )


def test_a_bulletin_that_a_damaged_one_has_followed_is_not_for_other_coasts():
    cut = threat(20, "JAPAN", number=2).partition("  * TSUNAMI WAVES")[0]
    for first in ([cut], [cut, unreadable(21)]):
        said = subject([*first, threat(10, "JAPAN")], "JP")
        assert said == "Not certain for Japan: Tsunami Threat may be in force"


def test_a_final_message_which_says_that_the_threat_goes_on_ends_nothing():
    final = threat(20, number=2).replace("$$", "  * THE THREAT CONTINUES FOR JAPAN.\n\n$$")
    assert says([threat(0, "JAPAN"), final], "JP") == ["uncertain"]


def test_a_twin_ends_only_the_states_that_it_names():
    end = public(20, "warning", number=2, cancelled=True)
    partial = end.replace("IS CANCELLED", "IS CANCELLED FOR THE COASTAL AREAS OF OREGON")
    assert says([BOTH, partial], "ORZ021", "CAZ101") == ["ended", "warning"]
    assert says([BOTH, end], "ORZ021", "CAZ101") == ["ended", "ended"]


def test_a_correction_undoes_an_end_that_was_a_mistake():
    wrong, right = (segmented(20, (zone, "CAN.W"), number=2) for zone in ("CAZ101", "ORZ021"))
    assert says([BOTH, wrong, corrected(right)], "CAZ101", "ORZ021") == ["warning", "ended"]


def test_a_bulletin_whose_origin_time_is_unreadable_ends_no_other_earthquakes_alert():
    far_final = without_origin(elsewhere(threat(20, number=3)))
    assert says([threat(0, "JAPAN"), far_final], "JP") == ["threat"]
    assert says([threat(0, "JAPAN"), without_origin(threat(20, "CHILE"))], "JP") == ["threat"]


def test_a_new_event_number_with_an_earthquake_does_not_take_over_an_event_without_one():
    other = segmented(20, ("ORZ021", "NEW.Y"), event=8, origin=15)
    assert says([BOTH, other], "ORZ021", "CAZ101") == ["warning", "warning"]


def test_two_earthquakes_in_one_minute_are_told_apart_by_their_epicentres():
    series = [threat(0, "JAPAN"), elsewhere(threat(1, "CHILE")), elsewhere(threat(20, number=2))]
    assert says(series, "JP", "CL") == ["threat", "ended"]


def test_a_revised_origin_is_the_same_event_even_if_a_message_was_lost():
    series = [threat(0, "JAPAN", "CHILE"), threat(20, "JAPAN", number=3, origin=-8)]
    assert says([*series, threat(30, number=4, origin=-8)], "JP", "CL") == ["ended", "ended"]


def test_a_mistyped_origin_in_a_bulletin_that_changes_nothing_starts_no_second_event():
    series = [threat(0, "JAPAN"), threat(10, "JAPAN", number=2, origin=-700), threat(20, number=3)]
    assert says(series, "JP") == ["ended"]


def test_a_place_that_may_have_been_misspelt_has_not_ended():
    series = [threat(0, "JAPAN", "CHILE"), threat(20, "JAPAN", "CHLIE", number=2)]
    assert subject(series, "CL").startswith("Not certain for Chile")
    assert "ended" not in subject(series, "CL")


def test_a_cut_off_copy_of_a_whole_bulletin_casts_no_doubt():
    whole = segmented(0, ("CAZ101", "NEW.W"), ("ORZ021", "NEW.Y"))
    assert says([whole, whole[: whole.index("ORZ021") + 4]], "ORZ021", "WAZ001") == [
        "advisory",
        "none",
    ]


def test_a_bulletin_dated_ahead_counts_from_when_it_came():
    history, _ = played(segmented(600, ("CAZ101", "CAN.W")), minutes=0)
    warning = make_product(
        read(BOTH.replace("NUMBER 1", "NUMBER 2"), now=START), at(0).timestamp(), GEOGRAPHY
    )
    assert (
        history.add(warning)[1].after.answer(Coast(["CAZ101"], GEOGRAPHY), at(1).timestamp()).level
    )


@pytest.mark.parametrize(
    ("minutes", "answer"), [(119, "warning"), (120, "uncertain"), (1560, "none")]
)
def test_an_alert_that_expires_in_silence_is_uncertain_for_a_day(minutes, answer):
    assert says([BOTH], "ORZ021", minutes=minutes) == [answer]


def test_a_late_statement_does_not_say_that_an_expired_alert_is_in_force():
    assert subject([BOTH, statement(30)], "ORZ021", minutes=240).startswith(
        "Not certain for Oregon"
    )


def test_the_end_of_all_that_stood_on_a_coast_does_not_sound_like_a_part():
    series = [segmented(0, ("CAZ101", "NEW.W")), segmented(20, ("CAZ101", "CAN.W"), number=2)]
    assert "California (in part)" in subject(series[:1], "US-CA")
    assert subject(series, "US-CA") == "Tsunami Cancellation: California"


def test_the_end_of_part_of_a_coast_is_not_worded_as_another_earthquakes():
    series = [segmented(0, ("CAZ101-505", "NEW.W")), segmented(20, ("CAZ505", "CAN.W"), number=2)]
    said = subject(series, "US-CA")
    assert said.startswith("Tsunami Warning still in force: California (in part)")
    assert "earthquake" not in said and "another" not in said


def test_the_first_wave_stays_the_first_once_later_tables_leave_it_out():
    band, north, south = {"1 TO 3 METERS": "CHILE"}, ("ARICA", "CHILE", 10), ("CORRAL", "CHILE", 90)
    series = [
        with_table(START, band, arrivals=[north, south]),
        with_table(START, band, ago=-30, number=2, arrivals=[south]),
    ]
    assert "first wave was due 10:10 UTC (Arica)" in subject(series, "CL")


def test_a_zone_gets_the_forecast_point_on_its_own_shore():
    times = (
        "ESTIMATED TSUNAMI START TIMES FOR SELECTED SITES ARE;\n\n"
        "FORT BRAGG         CALIFORNIA          310 AM.  PST. MARCH 4.\n"
        "SAN FRANCISCO      CALIFORNIA          410 AM.  PST. MARCH 4.\n\n$$"
    )
    warning = segmented(0, ("CAZ006-109", "NEW.W")).replace("$$", times)
    assert "04:10 PST (San Francisco)" in subject([warning], "CAZ006")
    assert "03:10 PST (Fort Bragg)" in subject([warning], "US-CA")


def test_where_two_products_alert_for_one_earthquake_the_level_that_ends_is_named():
    hawaii = {"product": "WEHW40 PHEB TSUHWX", "origin": -5}
    series = [
        threat(0, "HAWAII"),
        segmented(5, ("HIZ001", "NEW.Y"), **hawaii),
        segmented(30, ("HIZ001", "CAN.Y"), number=2, **hawaii),
    ]
    assert subject(series, "US-HI").endswith("m; the Tsunami Advisory has ended")


def test_a_coast_outside_home_never_gets_the_time_of_home():
    home = Home(Coast(["JP"], GEOGRAPHY), "Asia/Tokyo")
    zones = [home.zone_of(Coast([place], GEOGRAPHY)).key for place in ("JP", "CL", "FJ")]
    assert zones == ["Asia/Tokyo", "UTC", "Pacific/Fiji"]


def test_a_clock_that_is_set_back_does_not_make_the_next_warning_old():
    history, _ = played(BOTH, segmented(20, ("CAZ101-ORZ021", "CAN.W"), number=2), minutes=20)
    bulletin = read(segmented(30, ("CAZ101", "NEW.W"), number=3), now=START)
    _, update = history.add(make_product(bulletin, at(-60).timestamp(), GEOGRAPHY))
    assert not update.is_outdated_for(Coast(["CAZ101"], GEOGRAPHY))
