"""The segmented, public and Spanish forms of a bulletin on one channel."""

from dataclasses import replace
from itertools import permutations

import pytest

from gateway.bulletin import read
from gateway.geo import Geography
from tests.cap.series import START, at, public, segmented, spanish, statement

ZONES = "CAZ101-103"
ORDERS = list(permutations(range(3)))


def coast(state, level):
    return dict.fromkeys(Geography.load().coastal_zones(state), level)


def forms(minutes, number, actions, level, cancelled=False):
    return (
        segmented(minutes, (ZONES, actions), number=number),
        public(minutes, level, number=number, cancelled=cancelled),
        spanish(minutes, level, number=number, cancelled=cancelled),
    )


@pytest.mark.parametrize("later", ORDERS)
@pytest.mark.parametrize("first", ORDERS)
def test_twins_alert_once_in_any_order(channel, first, later):
    types = []
    for order, texts, level in [
        (first, forms(0, 1, "NEW.Y", "advisory"), "advisory"),
        (later, forms(30, 2, "CAN.Y NEW.W", "warning"), "warning"),
        (first, forms(60, 3, "CAN.W NEW.Y", "advisory"), "advisory"),
        (later, forms(90, 4, "CAN.Y", "advisory", cancelled=True), None),
    ]:
        for position in order:
            types += channel.types(texts[position])
            assert len(channel.consumer.standing(channel.now)) == 1
        assert channel.levels() == ({"CAZ101": level, "CAZ103": level} if level else {})
    assert (types.count("Alert"), types.count("Cancel")) == (1, 1)


@pytest.mark.parametrize(("form", "language"), [(public, "en-US"), (spanish, "es-US")])
def test_a_twin_alone_has_the_whole_life_cycle(channel, form, language):
    (alert,) = channel.play(form(0, "warning"))
    assert (alert["msgType"], alert.all("info/language")) == ("Alert", [language])
    assert channel.types(form(30, "advisory", number=2)) == ["Update"]
    assert channel.levels() == coast("US-CA", "advisory")
    assert channel.types(form(60, "advisory", number=3, cancelled=True)) == ["Cancel"]
    assert channel.levels() == {}


@pytest.mark.parametrize("order", ORDERS)
def test_the_spanish_twin_becomes_a_second_info(channel, order):
    texts = forms(0, 1, "NEW.W", "warning")
    for position in order:
        channel.play(texts[position])
    (alert,) = channel.consumer.standing(channel.now)
    english, translation = alert.infos
    assert (english["language"], translation["language"]) == ("en-US", "es-US")
    assert "SUBA A UN LUGAR ALTO" in translation["instruction"]
    assert translation.values("area/geocode", "UGC") == ["CAZ101", "CAZ103"]


def test_a_twin_that_raises_the_level_does_not_wait_for_the_segmented_product(channel):
    channel.play(segmented(0, (ZONES, "NEW.A")))
    assert channel.types(public(30, "warning", number=2)) == ["Update"]
    assert channel.levels() == coast("US-CA", "warning")


def test_a_newer_twin_keeps_the_alert_going_when_its_segmented_product_is_lost(channel):
    channel.play(segmented(0, (ZONES, "NEW.W")))
    assert channel.types(public(100, "warning", number=2)) == ["Update"]
    assert channel.consumer.levels(at(150))["CAZ101"] == "warning"


def test_a_twin_covers_for_a_damaged_segment(channel):
    channel.play(segmented(0, (ZONES, "NEW.W"), ("ORZO21", "NEW.W")))
    channel.play(public(0, "warning", "CALIFORNIA AND OREGON"))
    assert channel.levels() == coast("US-CA", "warning") | coast("US-OR", "warning")


def test_a_twin_dated_a_minute_after_its_original_gives_way_to_it(channel):
    channel.play(public(1, "warning"))
    assert channel.types(segmented(0, (ZONES, "NEW.W"))) == ["Update"]
    assert set(channel.levels()) == {"CAZ101", "CAZ103"}


def test_a_twin_that_trails_the_cancellation_does_not_revive_the_alert(channel):
    channel.play(segmented(0, (ZONES, "NEW.W")))
    channel.play(segmented(10, (ZONES, "CAN.W"), number=2))
    assert channel.play(public(0, "warning")) == []
    assert channel.problems == ()


def test_a_spanish_statement_joins_the_english_one(channel):
    channel.play(statement(0))
    twin = read(statement(0).replace("WEAK53", "WEAK63").replace("TIBAK1", "TIBSPN"), now=START)
    (update,) = channel.play(replace(twin, language="es"))
    assert (update["msgType"], update.all("info/language")) == ("Update", ["en-US", "es-US"])


def test_an_alert_begun_under_the_heading_of_statements_is_continued_by_the_right_one(channel):
    channel.play(public(0, "watch").replace("WEAK51", "WEAK53"))
    assert channel.types(public(30, "warning", number=2)) == ["Update"]
    assert channel.levels() == coast("US-CA", "warning")
