"""Alert, Update and Cancel, as a consumer sees them."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from gateway.alerts import Closure
from gateway.bulletin import read
from gateway.cap import Message
from tests.bulletin import samples
from tests.cap.series import START, Channel, at, banded, public, segmented, statement, threat

WARNING = segmented(0, ("CAZ101-103", "NEW.W"))
BOTH_WARNED = {"CAZ101": "warning", "CAZ103": "warning"}


@pytest.mark.parametrize("action", ["NEW", "EXA", "EXB", "CON", "EXT", "COR"])
def test_an_alert_for_zones_that_had_none_is_an_alert(channel, action):
    (alert,) = channel.play(segmented(0, ("CAZ101", f"{action}.W")))
    assert alert["msgType"] == "Alert"
    assert alert["sent"] == "2031-03-04T10:00:00-00:00"
    assert alert["info/expires"] == "2031-03-04T12:00:00-00:00"


@pytest.mark.parametrize(
    ("actions", "level"),
    [("CON.Y", "advisory"), ("CAN.Y NEW.A", "watch"), ("UPG.Y NEW.W", "warning")],
)
def test_a_continued_or_changed_alert_is_one_update(channel, actions, level):
    (first,) = channel.play(segmented(0, ("CAZ101", "NEW.Y")))
    (second,) = channel.play(segmented(30, ("CAZ101", actions)))
    assert second["msgType"] == "Update"
    assert second.references == [(first["sender"], first["identifier"], first["sent"])]
    assert channel.levels() == {"CAZ101": level}


def test_a_downgrade_split_over_two_segments_shows_no_cancellation(channel):
    channel.play(WARNING)
    downgrade = segmented(30, ("CAZ101-103", "CAN.W"), ("CAZ101-103", "NEW.Y"))
    assert channel.types(downgrade) == ["Update"]


@pytest.mark.parametrize("action", ["CAN", "EXP"])
def test_an_end_is_found_by_zone_whatever_its_event_number(channel, action):
    channel.play(WARNING)
    (end,) = channel.play(segmented(30, ("CAZ101-103", f"{action}.W"), event=0))
    assert (end["msgType"], end["info/event"]) == ("Cancel", "Tsunami Cancellation")
    assert end["info/expires"] == "2031-03-04T11:30:00-00:00"
    assert channel.levels() == {}


def test_an_end_with_nothing_to_cite_is_an_alert_and_never_cites_a_cancelled_one(channel):
    channel.play(WARNING)
    channel.play(segmented(30, ("CAZ101-103", "CAN.W")))
    (end,) = channel.play(segmented(40, ("CAZ101-103", "CAN.W")))
    assert (end["msgType"], end["info/event"]) == ("Alert", "Tsunami Cancellation")
    assert channel.types(segmented(50, ("CAZ101", "NEW.W"))) == ["Alert"]


def test_zones_that_a_partial_cancellation_leaves_get_an_update_first(channel):
    channel.play(WARNING)
    rest, end = channel.play(segmented(30, ("CAZ101", "CAN.W")))
    assert (rest["msgType"], end["msgType"]) == ("Update", "Cancel")
    assert "CANCEL" not in (rest["info/headline"] + rest["info/description"]).upper()
    assert channel.levels() == {"CAZ103": "warning"}


def test_hawaii_and_guam_share_an_event_number_but_not_an_alert(channel):
    channel.play(segmented(0, ("HIZ001", "NEW.W"), event=1, product="WEHW40 PHEB TSUHWX"))
    channel.play(segmented(5, ("GUZ001", "NEW.W"), event=1, product="WEGM40 PHEB TSUGUM"))
    channel.play(segmented(30, ("GUZ001", "CAN.W"), event=1, product="WEGM40 PHEB TSUGUM"))
    assert channel.levels() == {"HIZ001": "warning"}


def test_event_0001_on_either_side_of_new_year_is_two_events(channel):
    midnight = (datetime(2031, 1, 1, tzinfo=UTC) - START) // timedelta(minutes=1)
    (old,) = channel.play(segmented(midnight - 20, ("CAZ101", "NEW.W"), event=1))
    (new,) = channel.play(segmented(midnight + 10, ("AKZ191", "NEW.W"), event=1))
    assert new["msgType"] == "Alert"
    assert old["incidents"] != new["incidents"]
    channel.play(segmented(midnight + 20, ("AKZ191", "CAN.W"), event=1))
    assert channel.levels() == {"CAZ101": "warning"}


def test_a_test_never_touches_an_actual_alert_even_when_dated_next_week(channel):
    channel.play(WARNING)
    (test,) = channel.play(segmented(10, ("CAZ101-103", "CAN.W"), kind="T"))
    assert (test["status"], test["msgType"]) == ("Test", "Alert")
    assert channel.levels() == BOTH_WARNED
    channel.play(segmented(10_000, ("CAZ101", "NEW.Y"), kind="T"), received=at(11))
    assert channel.levels() == BOTH_WARNED


def test_a_communication_test_gives_a_test_message(channel):
    text = "WEPA40 PHEB 041000\nTSUPAC\n\nTSUNAMI DUMMY - COMMUNICATION TEST\n\nONLY A TEST.\n"
    (test,) = channel.play(text)
    assert (test["status"], test["info/event"]) == ("Test", "Tsunami Communication Test")


@pytest.mark.parametrize(
    "text",
    [
        "WEPA41 PAAQ 041010\nTSUWCA\n\nRECEIVED AT THE HARBOUR DESK, THANK YOU\n",
        segmented(10, ("CAZ101", "CAN.W"), product="WWUS76 PAAQ NPWEKA")
        .replace(".TS.", ".HW.")
        .replace("TSUNAMI", "WIND"),
    ],
    ids=["a reply", "another hazard"],
)
def test_what_is_no_tsunami_bulletin_changes_nothing(channel, text):
    channel.play(WARNING)
    assert channel.play(text) == []
    assert channel.levels() == BOTH_WARNED


def test_zones_that_a_cut_off_bulletin_never_reached_keep_their_alerts(channel):
    channel.play(WARNING)
    whole = segmented(30, ("CAZ101", "CAN.W NEW.Y"), ("CAZ103", "CAN.W"))
    channel.play(whole[: whole.index("CAZ103") + 5])
    assert channel.levels() == {"CAZ101": "advisory", "CAZ103": "warning"}


def test_a_downgrade_cut_off_after_its_can_line_is_not_a_cancellation(channel):
    channel.play(WARNING)
    whole = segmented(30, ("CAZ101-103", "CAN.W NEW.Y"))
    assert channel.play(whole[: whole.index("/O.NEW")]) == []
    assert "withheld" in channel.problems[0]
    assert channel.levels() == BOTH_WARNED


@pytest.mark.parametrize("zones", ["CAZ1O1-103", "CAZ103>101"])
def test_a_damaged_segment_is_withheld_and_the_others_go_out(channel, zones):
    channel.play(segmented(0, (zones, "NEW.W"), ("ORZ021", "NEW.Y")))
    assert channel.levels() == {"ORZ021": "advisory"}
    assert "withheld for segment 1" in channel.problems[0]


def test_an_upgrade_without_its_new_level_ends_nothing(channel):
    channel.play(segmented(0, ("CAZ101", "NEW.A")))
    channel.play(segmented(30, ("CAZ101", "UPG.A")))
    assert channel.levels() == {"CAZ101": "watch"}


def test_a_cancellation_that_the_headline_contradicts_is_withheld(channel):
    channel.play(WARNING)
    text = segmented(30, ("CAZ101-103", "CAN.W")).replace("IS CANCELLED", "REMAINS IN EFFECT")
    assert channel.play(text) == []
    assert "the wording says warning" in channel.problems[0]


def test_an_unknown_zone_keeps_its_geocode_and_is_reported(channel):
    channel.play(segmented(0, ("CAZ101-998", "NEW.W")))
    assert channel.levels()["CAZ998"] == "warning"
    assert "CAZ998" in channel.problems[0]


def test_a_correction_under_the_same_heading_raises_the_level(channel):
    channel.play(segmented(0, ("CAZ101", "NEW.Y")))
    correction = segmented(0, ("CAZ101", "COR.W")).replace("041000\n", "041000 CCA\n", 1)
    assert channel.types(correction) == ["Update"]
    assert channel.levels() == {"CAZ101": "warning"}


def test_within_one_minute_the_message_number_decides(channel):
    channel.play(segmented(0, ("CAZ101", "CON.W"), number=9))
    assert channel.play(segmented(0, ("CAZ101", "CON.Y"), number=8)) == []
    assert channel.levels() == {"CAZ101": "warning"}


def test_a_late_bulletin_speaks_only_for_zones_that_no_newer_one_has_settled(channel):
    channel.play(segmented(30, ("CAZ101", "CAN.W")))
    channel.play(statement(100))
    channel.play(WARNING)
    assert channel.levels() == {"CAZ103": "warning"}
    assert "already settled" in channel.problems[0]


def test_a_late_cancellation_does_not_end_a_newer_alert(channel):
    channel.play(threat(30, "JAPAN"))
    assert channel.play(threat(20)) == []
    assert channel.levels() == {"JP": "threat"}


def test_a_bulletin_dated_in_the_future_does_not_silence_the_next_warning(channel):
    channel.play(segmented(24 * 60, ("CAZ101-103", "CAN.W")), received=at(-5))
    assert channel.types(WARNING) == ["Alert"]


def test_the_same_bulletin_twice_says_nothing_new(channel):
    channel.play(WARNING)
    assert channel.play(WARNING) == []


def test_a_threat_lives_and_ends_without_vtec(channel):
    (first,) = channel.play(threat(0, "JAPAN", "RUSSIA"))
    assert first["info/expires"] == "2031-03-04T13:00:00-00:00"
    assert channel.types(threat(30, "JAPAN", "CHILE")) == ["Update", "Cancel"]
    assert channel.levels() == {"JP": "threat", "CL": "threat"}
    (end,) = channel.play(threat(60))
    assert (end["msgType"], sorted(end.areas)) == ("Cancel", ["CL", "JP"])
    assert end["incidents"] == first["incidents"]
    assert channel.levels() == {}


def test_a_threat_from_another_earthquake_leaves_the_first_in_force(channel):
    channel.play(threat(0, "JAPAN"))
    assert channel.types(threat(60, "CHILE", origin=50)) == ["Alert"]
    assert channel.levels() == {"JP": "threat", "CL": "threat"}


def test_a_cut_off_list_of_countries_drops_none(channel):
    channel.play(threat(0, "JAPAN", "RUSSIA"))
    channel.play(replace(read(threat(30, "JAPAN"), now=START), truncated=True))
    assert channel.levels() == {"JP": "threat", "RU": "threat"}


def test_a_final_message_ends_only_its_own_product(channel):
    channel.play(segmented(0, ("HIZ001", "NEW.W"), product="WEHW40 PHEB TSUHWX"))
    channel.play(threat(5, "JAPAN"))
    channel.play(threat(30))
    assert channel.levels() == {"HIZ001": "warning"}


def test_a_statement_updates_only_a_statement_on_the_same_earthquake(channel):
    channel.play(WARNING)
    assert channel.types(statement(5)) == ["Alert"]
    assert channel.types(statement(20, number=2)) == ["Update"]
    assert channel.types(statement(40, origin=35)) == ["Alert"]
    assert channel.levels() == BOTH_WARNED


def first_message(**options):
    channel = Channel(**options)
    channel.play(WARNING)
    return channel.standing[0]


def test_identifiers_survive_a_restart_and_differ_between_channels():
    assert first_message(series="a b/c") == first_message(series="a b/c")
    assert first_message(series="a b/c").identifier != first_message(series="a_b/c").identifier


def test_a_sender_that_would_break_references_is_refused():
    with pytest.raises(ValueError, match="without a space"):
        first_message(sender="Harbour desk, north")


def test_a_stored_message_may_have_more_or_fewer_keys():
    stored = json.loads(first_message().to_json()) | {"added": [1]}
    del stored["history"]
    assert Message.from_json(json.dumps(stored)) == first_message()


def test_a_cancellation_under_another_heading_ends_no_vtec_alert(channel):
    channel.play(WARNING)
    channel.play(public(30, "watch", cancelled=True).replace("WEAK51", "WEAK53"))
    assert channel.levels() == BOTH_WARNED


def test_a_twin_cut_off_before_its_coasts_does_not_warn_its_whole_region(channel):
    channel.play(public(0, "advisory"))
    before = channel.levels()
    text = public(30, "warning", number=2)
    assert channel.types(text[: text.index("CALIFORNIA") + 4]) == []
    assert channel.levels() == before


def test_a_country_is_dropped_even_if_the_origin_time_is_revised(channel):
    channel.play(threat(0, "TONGA", "FIJI"))
    channel.play(threat(30, "TONGA", number=2, origin=-15))
    assert set(channel.levels()) == {"TO"}


def test_a_forecast_below_the_threshold_everywhere_leaves_no_threat(channel):
    text = samples.THREAT
    channel.play(text)
    start, end = text.index("* TSUNAMI WAVES REACHING"), text.index("* TSUNAMI WAVES ARE FORECAST")
    channel.play((text[:start] + text[end:]).replace("2350", "2355"))
    assert channel.levels() == {}


def test_a_zone_that_a_correction_drops_is_cancelled(channel):
    (first,) = channel.play(segmented(0, ("CAZ101-ORZ021", "NEW.W")))
    correction = segmented(0, ("CAZ101", "NEW.W")).replace("041000\n", "041000 CCA\n", 1)
    rest, end = channel.play(correction)
    assert (rest["msgType"], end["msgType"], end.areas) == ("Update", "Cancel", ["ORZ021"])
    assert end.references[0][1] == first["identifier"]
    assert "IN EFFECT" not in end["info/headline"] + end["info/description"]
    assert channel.levels() == {"CAZ101": "warning"}


def test_the_final_message_of_one_earthquake_leaves_the_threat_of_another(channel):
    channel.play(threat(0, "JAPAN"))
    (second,) = channel.play(threat(60, "JAPAN", origin=50))
    assert second["msgType"] == "Alert"
    assert len(channel.consumer.alerts(channel.now)) == 2
    (end,) = channel.play(threat(70, number=2, origin=50))
    assert [cited[1] for cited in end.references] == [second["identifier"]]
    (stray,) = channel.play(threat(80, origin=-400))
    assert (stray.references, stray.areas) == ([], [])
    assert channel.levels() == {"JP": "threat"}


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_an_end_that_could_belong_to_two_earthquakes_cancels_neither(channel, order):
    texts = [
        segmented(0, ("CAZ101", "NEW.W"), event=1, origin=-5),
        segmented(40, ("CAZ101", "NEW.Y"), event=2, origin=35),
        segmented(50, ("CAZ101", "CAN.W"), event=0, number=5),
    ]
    for position in order:
        channel.play(texts[position])
    assert [level for *_, level in channel.consumer.alerts(channel.now)] == ["warning", "advisory"]
    if order[-1] == 2:
        assert channel.xml == []
        assert "more than one earthquake" in channel.problems[0]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_withheld_higher_level_leaves_the_last_sound_one(channel, order):
    texts = [
        segmented(0, ("CAZ101-103", "NEW.Y"), origin=-5),
        segmented(30, ("CAZ101-103-1O4", "UPG.Y NEW.W"), number=2, origin=-5),
    ]
    for position in order:
        channel.play(texts[position])
    assert channel.levels() == {"CAZ101": "advisory", "CAZ103": "advisory"}


def test_a_late_bulletin_of_a_forgotten_event_revives_nothing(channel):
    channel.play(threat(0, "JAPAN"))
    channel.play(threat(20, number=3))
    for count in range(20):
        channel.play(statement(21 + count, origin=-100 - 20 * count))
    channel.play(threat(10, "JAPAN", "PERU", number=2))
    assert channel.levels() == {}


@pytest.mark.parametrize("minute", [40, 200], ids=["in doubt", "expired"])
def test_an_alert_that_the_operator_closed_is_not_revived(channel, minute):
    channel.play(segmented(0, ("CAZ101", "NEW.W"), origin=-5))
    channel.play(segmented(30, ("CAZ101-1O3", "CON.W"), number=2, origin=-5))
    (thread,) = channel.history.actual.threads.values()
    channel.history = channel.history.close(Closure(thread.event_id, at(minute).timestamp()))
    channel.play(statement(minute + 5))
    assert channel.levels() == {}


def test_each_wave_height_has_its_own_message(channel):
    bands = {"MORE THAN 3 METERS": "CHILE", "1 TO 3 METERS": "PERU", "LESS THAN 0.3 METERS": "FIJI"}
    found = {}
    for alert in channel.play(banded(0, bands)):
        (height,) = alert.values("info/parameter", "predictedWaveHeight")
        assert alert["info/description"].startswith(height)
        found[height.upper()] = alert.areas, alert["info/event"]
    assert found == {
        "MORE THAN 3 METERS": (["CL"], "Tsunami Potential Threat"),
        "1 TO 3 METERS": (["PE"], "Tsunami Potential Threat"),
        "LESS THAN 0.3 METERS": (["FJ"], "Tsunami Information"),
    }
    lower = {"1 TO 3 METERS": "CHILE", "LESS THAN 0.3 METERS": "PERU"}
    assert channel.types(banded(30, lower, number=2)) == ["Update", "Update"]
    assert channel.levels() == {"CL": "threat"}
    channel.play(threat(50, number=3))
    assert [alert["msgType"] for alert in channel.consumer.standing(channel.now)] == ["Cancel"]
