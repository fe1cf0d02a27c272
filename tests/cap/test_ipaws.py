"""What phones and radios get: long coasts, downgrades and ends."""

import pytest
from shapely import Point, Polygon

from gateway.bulletin import read
from tests.cap.series import START, Channel, public, segmented

WARNING = segmented(0, ("CAZ101-103", "NEW.W"))


@pytest.fixture
def channel():
    return Channel("ipaws")


def parameter(alert, name):
    return alert.values("info/parameter", name)


def rings(alerts):
    polygons = (text for alert in alerts for text in alert.infos[0].all("area/polygon"))
    return [[tuple(map(float, pair.split(","))) for pair in text.split()] for text in polygons]


def hold(alerts, point):
    return any(Polygon(ring).contains(Point(point)) for ring in rings(alerts))


def corpus(shared, pattern):
    (path,) = (shared / "bulletins" / "issued").glob(pattern)
    return read(path.read_text(), now=START)


def test_a_coast_with_many_counties_is_split_and_each_part_is_followed_up(channel):
    geography = channel.geography
    zones = [z for state in ("US-CA", "US-OR", "US-WA") for z in geography.coastal_zones(state)]
    counties = {code for zone in zones for code in geography.place(zone).same}
    assert len(counties) > 31

    def bulletin(minutes, zones, actions):
        lines = ("-".join(zones[start : start + 8]) for start in range(0, len(zones), 8))
        return segmented(minutes, ("-\n".join(lines), actions))

    zones = list(dict.fromkeys(zones))
    first = channel.play(bulletin(0, zones, "NEW.W"))
    assert {c for alert in first for c in alert.values("info/area/geocode", "SAME")} == counties
    assert all(alert.all("info/area/polygon") for alert in first)
    assert channel.levels() == dict.fromkeys(zones, "warning")
    again = channel.play(bulletin(20, zones, "CON.W"))
    assert all("CMAS" in parameter(alert, "BLOCKCHANNEL") for alert in again)
    channel.play(bulletin(40, zones[10:], "CON.W"))
    assert channel.levels() == dict.fromkeys(zones[10:], "warning")
    assert set(channel.types(bulletin(60, zones[10:], "CAN.W"))) == {"Cancel"}
    assert channel.levels() == {}


def test_a_long_coast_across_the_180th_meridian_keeps_both_sides(channel):
    alerts = channel.play(segmented(0, ("AKZ181-185-187-191-171", "NEW.W")))
    longitudes = [longitude for ring in rings(alerts) for _, longitude in ring]
    assert min(longitudes) < -170 and max(longitudes) > 172


@pytest.mark.parametrize("letter", "YA")
def test_a_downgrade_ends_the_broadcast_of_the_order_to_evacuate(channel, letter):
    (warning,) = channel.play(WARNING)
    channel.play(segmented(20, ("CAZ101-103", "CON.W")))
    (lower,) = channel.play(segmented(40, ("CAZ101-103", f"CAN.W NEW.{letter}")))
    assert "CMAS" not in parameter(lower, "BLOCKCHANNEL")
    assert warning["identifier"] in [cited[1] for cited in lower.references]
    english, spanish = parameter(lower, "CMAMtext")
    assert "lowered" in english and "baja" in spanish
    assert "high ground" not in english + parameter(lower, "CMAMlongtext")[0]
    (later,) = channel.play(segmented(60, ("CAZ101-103", f"CON.{letter}")))
    assert "CMAS" in parameter(later, "BLOCKCHANNEL")
    assert later["info/severity"] == "Moderate"


def test_a_cancel_has_words_for_phones(channel):
    channel.play(WARNING)
    (end,) = channel.play(segmented(30, ("CAZ101-103", "CAN.W")))
    assert "CMAS" not in parameter(end, "BLOCKCHANNEL")
    assert "has ended" in parameter(end, "CMAMtext")[0]
    assert len(parameter(end, "CMAMlongtext")) == 2


@pytest.mark.parametrize("actions", ["CAN.W", "CAN.W NEW.Y"])
def test_a_warning_stays_on_phones_where_it_goes_on(channel, actions):
    channel.play(WARNING)
    rest, _ = channel.play(segmented(30, ("CAZ101", "CON.W"), ("CAZ103", actions)))
    assert parameter(rest, "BLOCKCHANNEL") == ["EAS", "EAS"]
    (later,) = channel.play(segmented(50, ("CAZ101", "CON.W")))[:1]
    assert "CMAS" in parameter(later, "BLOCKCHANNEL")


def test_a_twin_that_comes_first_sounds_phones_only_on_the_coast_that_it_names(channel):
    coast = "CALIFORNIA AND OREGON FROM DAVENPORT\n    CALIFORNIA TO DOUGLAS/LANE LINE OREGON"
    alerts = channel.play(public(0, "warning", coast))
    eureka, los_angeles, portland = (40.80, -124.16), (34.05, -118.24), (45.52, -122.68)
    assert hold(alerts, eureka)
    assert not hold(alerts, los_angeles) and not hold(alerts, portland)


@pytest.mark.parametrize("profile", ["cap", "ipaws"])
def test_a_threat_to_a_whole_ocean_holds_only_its_coasts(shared, profile):
    alerts = Channel(profile).play(corpus(shared, "WEPA40/20250730_0109*"))
    moscow, sochi, cancun, bogota = (55.76, 37.62), (43.6, 39.73), (21.16, -86.85), (4.71, -74.07)
    assert rings(alerts)
    assert not any(hold(alerts, city) for city in (moscow, sochi, cancun, bogota))
