"""What a document says, in both profiles."""

from dataclasses import replace

import pytest

from gateway.bulletin import Level, Status, read
from gateway.bulletin.model import Arrival
from gateway.cap import Templates
from tests.cap.series import START, Channel, at, public, segmented, spanish, statement, threat

WARNING = segmented(0, ("CAZ101-103", "NEW.W"))


@pytest.mark.parametrize(
    ("text", "values", "same"),
    [
        (WARNING, "Tsunami Warning/Immediate/Extreme/Likely/Prepare", ["TSW"]),
        (public(0, "advisory"), "Tsunami Advisory/Immediate/Moderate/Likely/Prepare", []),
        (public(0, "watch"), "Tsunami Watch/Expected/Moderate/Likely/Prepare", ["TSA"]),
        (threat(0, "PERU"), "Tsunami Potential Threat/Unknown/Unknown/Unknown/None", []),
        (statement(0), "Tsunami Information/Unknown/Minor/Unlikely/None", []),
        (threat(0), "Tsunami Cancellation/Past/Unknown/Unlikely/None", []),
    ],
    ids=["warning", "advisory", "watch", "threat", "information", "cancellation"],
)
def test_each_level_has_the_values_of_the_centres(channel, text, values, same):
    (info,) = channel.play(text)[0].infos
    keys = ("event", "urgency", "severity", "certainty", "responseType")
    assert "/".join(info[key] for key in keys) == values
    assert info.values("eventCode", "SAME") == same


def test_each_segment_has_its_own_words_and_areas(channel):
    url = "https://example.org/products/7.txt"
    text = segmented(0, ("ORZ021", "NEW.Y"), ("CAZ101", "NEW.W"))
    warning, advisory = channel.play(text, text_url=url)
    assert warning["info/headline"].startswith("THE TSUNAMI WARNING IS IN EFFECT FOR THE COAST")
    assert "WARNING" not in advisory["info/headline"] + advisory["info/description"]
    assert warning["info/area/areaDesc"] == "COASTAL AREAS FROM NORTH HEAD TO SOUTH HEAD"
    assert warning.values("info/area/geocode", "SAME") == ["006015"]
    assert warning.all("info/area/polygon")
    assert warning.values("info/parameter", "VTEC")[0].startswith("/O.NEW.PAAQ.TS.W.0007.")
    assert warning["info/web"] == warning["info/resource/uri"] == url


def test_the_earthquake_wave_heights_and_arrivals_are_passed_on(channel):
    bulletin = read(threat(0, "PERU"), now=START)
    (alert,) = channel.play(replace(bulletin, arrivals=(Arrival("TALARA", at(95), "PERU"),)))
    for name, value in {
        "EventPreliminaryMagnitude": "8.1",
        "EventOriginTime": "2031-03-04T09:55:00-00:00",
        "EventDepth": "20 kilometers",
        "EventLatLon": "41.000,-125.500 0.000",
        'predictedArrivalTime: "TALARA, PERU"': "2031-03-04T11:35:00-00:00",
    }.items():
        assert alert.values("info/parameter", name) == [value]
    assert "1 TO 3 METERS" in alert["info/description"].upper()
    assert "PERU" in alert["info/headline"]


def test_a_spanish_bulletin_gives_spanish_info(channel):
    (alert,) = channel.play(spanish(0, "warning"))
    assert (alert["info/language"], alert["info/event"]) == ("es-US", "Aviso de Tsunami")


@pytest.mark.parametrize("status", [Status.TEST, Status.EXERCISE])
def test_a_test_or_exercise_is_labelled_first_and_reaches_no_phone_or_radio(status):
    channel = Channel("ipaws")
    bulletin = replace(read(WARNING, now=START), status=status)
    (alert,) = channel.play(bulletin, exercise="Harbour Wave")
    label = status.upper()
    assert alert["status"] == status.capitalize()
    assert alert["note"].startswith("Harbour Wave")
    assert channel.writer.headline(channel.standing[0], bulletin) == alert["info/headline"]
    for key in ("headline", "description", "instruction"):
        assert alert[f"info/{key}"].startswith(label)
    assert alert.values("info/parameter", "CMAMtext")[0].startswith(label)
    assert sorted(alert.values("info/parameter", "BLOCKCHANNEL")) == ["CMAS", "EAS", "NWEM"]


def test_markup_and_control_characters_stay_text(channel):
    odd = "<b>RUN</b> & ]]> \x07\ufffe"
    bulletin = replace(read(threat(0, "PERU"), now=START), actions=(odd,))
    (alert,) = channel.play(bulletin)
    assert alert["info/instruction"].strip() == "<b>RUN</b> & ]]>"


def test_a_headline_that_is_too_long_gives_way_to_one_that_fits(channel):
    bulletin = read(public(0, "warning"), now=START)
    (alert,) = channel.play(replace(bulletin, headlines=("A TSUNAMI WARNING " + "FAR " * 50,)))
    assert alert["info/headline"].startswith("Tsunami Warning for ")


def test_a_cancellation_does_not_repeat_the_advice_for_coasts_still_warned(channel):
    bulletin = read(segmented(0, ("CAZ101", "NEW.W"), ("ORZ021", "CAN.W")), now=START)
    segments = tuple(replace(segment, actions=()) for segment in bulletin.segments)
    warning, end = channel.play(replace(bulletin, segments=segments, actions=("EVACUATE.",)))
    assert warning["info/instruction"] == "EVACUATE."
    assert end["info/instruction"].startswith("Do not return")


def test_an_alert_whose_areas_cannot_be_read_goes_out_in_words_and_is_reported(channel):
    bulletin = replace(read(threat(0, "PERU"), now=START), areas=())
    (alert,) = channel.play(bulletin)
    assert channel.standing[0].level is Level.THREAT
    assert alert.all("info/area/polygon") == alert.all("info/area/circle") == []
    assert "no area could be read" in channel.problems[0]


def test_ipaws_sounds_phones_in_two_languages_only_where_a_warning_is_new():
    channel = Channel("ipaws")

    def blocked(text):
        return set(channel.play(text)[0].values("info/parameter", "BLOCKCHANNEL"))

    (alert,) = channel.play(WARNING)
    assert alert.all("info/language") == ["en-US", "es-US"]
    assert alert.values("info/parameter", "WEAHandling") == ["Imminent Threat"] * 2
    assert alert.values("info/parameter", "BLOCKCHANNEL") == []
    assert blocked(spanish(0, "warning")) == {"CMAS", "EAS"}
    assert blocked(segmented(20, ("CAZ101-103", "CON.W"))) == {"CMAS", "EAS"}
    assert blocked(segmented(30, ("CAZ101-103-104", "EXA.W"))) == set()


def test_ipaws_cites_every_related_message_that_has_not_expired():
    channel = Channel("ipaws")
    sent = [channel.play(segmented(m, ("CAZ101", "CON.W")))[0] for m in (0, 50, 100, 150)]
    assert [cited[1] for cited in sent[3].references] == [a["identifier"] for a in sent[1:3]]


def test_an_international_warning_orders_nobody_to_evacuate(tmp_path):
    (tmp_path / "values.toml").write_text('warning.response_type = "Evacuate"')
    bulletin = read(threat(0, "PERU"), now=START)
    areas = tuple(replace(area, level=Level.WARNING) for area in bulletin.areas)
    channel = Channel("ipaws", Templates.load(tmp_path))
    for alert in channel.play(replace(bulletin, level=Level.WARNING, areas=areas)):
        assert (alert["info/event"], alert["info/responseType"]) == ("Tsunami Warning", "None")
        assert alert["info/instruction"].startswith("Follow the instructions of national")
        assert alert.values("info/parameter", "CMAMtext") == []
    assert channel.levels() == {"PE": "warning"}
