"""What a machine says."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from adapters.speech import script
from gateway.alerts import Coast, History, Home, Reader, summarise, zone_name
from gateway.alerts.naming import by_zone
from gateway.contract import Delivery, Level, Line, LineKind, Status, Summary, read
from gateway.geo import Geography
from gateway.products.notice import make_notice
from gateway.products.product import make_product as product_of
from gateway.testing import make_product


def line(kind="alert", level="warning", places=("Oregon",), **more):
    return Line(kind=LineKind(kind), level=Level(level), places=places, **more)


def said(*own, product=None, most_places=12, **summary):
    product = product or make_product()
    whole = Summary.of(product)
    whole = replace(whole, own=own or whole.own, **summary)
    return script(Delivery(product=product, key="k", summary=whole), most_places=most_places).text


def test_a_warning_gives_the_place_and_the_action_before_the_details():
    text = said(line(wave_height="0.3 to 1 m"), elsewhere=(line(level="watch", places=("Guam",)),))
    assert text == (
        "A tsunami warning is in force for Oregon. On that coast, move inland or to high ground"
        " now. Waves of 0.3 to 1 meter are forecast. On other coasts, a tsunami watch is in force"
        " for Guam."
    )


def test_the_language_is_the_readers_or_else_the_bulletins():
    def language(reader, bulletin):
        delivery = Delivery(product=make_product(language=bulletin), key="k")
        delivery.summary = replace(delivery.summary, language=reader)
        return script(delivery).language

    assert [language("es", "en"), language("fr", "es"), language("fr", "fr")] == ["es", "es", "en"]


@pytest.mark.parametrize(
    ("zone", "time", "english", "spanish"),
    [
        ("America/Los_Angeles", "11:05", "11 oh 5 in the morning, Pacific time", "las 11 y 5 de"),
        ("Asia/Manila", "13:00", "1 o'clock in the afternoon, Manila time", "a la una de la"),
        ("Pacific/Fiji", "00:00", "12 midnight, Fiji time", "12 de la noche, hora de Fiyi"),
        ("America/St_Lucia", "12:30", "12 30 in the afternoon, Atlantic", "12 y 30 del mediodía"),
        ("Etc/GMT-3", "03:15", "3 15 in the morning, local time", "de la madrugada, hora local"),
        ("UTC", "08:03", "zero 8 zero 3 UTC", "8 horas 3, tiempo universal"),
        ("UTC", "21:00", "21 hundred UTC", "veintiuna horas, tiempo universal"),
    ],
)
def test_a_time_is_said_as_a_person_would(zone, time, english, spanish):
    when = datetime.fromisoformat(f"2025-01-03T{time}").replace(tzinfo=ZoneInfo(zone))
    for language, words, day in (("en", english, "on Friday"), ("es", spanish, "el viernes")):
        written = f"{time} {zone_name(when, language)}"
        today = said(line(arrival=when, arrival_text=written), language=language)
        assert words in today and day not in today
        assert day in said(line(arrival=when, arrival_text=f"Fri {written}"), language=language)


@pytest.mark.parametrize(
    ("written", "language", "spoken"),
    [
        ("Oregon (in part)", "en", "parts of Oregon"),
        ("Oregón (en parte)", "es", "partes de Oregón"),
        ("Oregon (Curry coast)", "en", "Curry coast in Oregon"),
        ("California (CAZ346)", "en", "zone 3 4 6 in California"),
        ("U.S. Virgin Islands (St. Croix)", "en", "Saint Croix in US Virgin Islands"),
        ("Islas Vírgenes de EE. UU.", "es", "Islas Vírgenes de Estados Unidos"),
        ("URUP IS", "en", "Urup Island"),
        ("N. MARIANAS", "en", "north Marianas"),
        ("Oregon/Cal. Border", "en", "Oregon California Border"),
        ("Saint John's Harbour", "en", "Saint John's Harbour"),
    ],
)
def test_a_place_is_said_as_a_person_would(written, language, spoken):
    assert f" {spoken}. " in said(line(places=(written,)), language=language)


@pytest.mark.parametrize(
    ("height", "language", "spoken"),
    [
        ("up to 1 ft", "en", "up to 1 foot"),
        ("0.1 m", "en", "0.1 meters"),
        ("11 m", "en", "11 meters"),
        ("0.3 a 1 m", "es", "0 punto 3 a un metro"),
        ("más de 3 ft", "es", "más de 3 pies"),
    ],
)
def test_a_height_has_its_unit_in_words(height, language, spoken):
    assert spoken in said(line(wave_height=height), language=language)


def test_a_long_list_is_counted():
    assert "for A, B and 3 more." in said(line(places=tuple("ABCDF")), most_places=2)
    assert "for A, B and C." in said(line(places=tuple("ABC")), most_places=2)


def test_an_international_message_sends_nobody_uphill():
    text = said(line(international=True), line(level="watch", international=True))
    assert "high ground" not in text and text.count("Follow national") == 1


def test_a_lesser_alert_does_not_weaken_the_order_to_leave_the_same_coast():
    assert "be ready" not in said(line(earlier=True), line(level="watch"))
    assert "be ready" in said(line(earlier=True), line(level="watch", places=("Guam",)))


def test_an_end_is_no_all_clear_and_a_damaged_one_says_so():
    product = make_product(level="cancellation")
    text = said(product=product)
    assert text.startswith("The tsunami alert has ended for Oregon. Stay away")
    assert text.endswith("Other coasts may still be under an alert.")
    cut_off = replace(product, bulletin=replace(product.bulletin, truncated=True))
    assert "alerts may remain, even there" in said(product=cut_off)


def test_a_late_bulletin_says_so_before_its_advice():
    assert "Oregon. This bulletin came late" in said(late=True)


@pytest.mark.parametrize("level", list(Level))
@pytest.mark.parametrize(("status", "spanish"), [("test", "prueba"), ("exercise", "ejercicio")])
def test_a_rehearsal_says_so_all_through_and_sends_nobody_anywhere(level, status, spanish):
    product = make_product(status=status, level=level)
    for language, word in (("en", status), ("es", spanish)):
        *sentences, _ = said(product=product, language=language).split(". ")
        assert all(word in sentence for sentence in sentences)
    assert "On that coast" not in said(product=product)


def test_a_test_during_a_real_alert_gives_the_real_one():
    text = said(product=make_product(status="test"), actual=(line(places=("Guam",), earlier=True),))
    assert text.startswith("This is a test. But there is a real alert")
    assert text.endswith("in force for Guam. On that coast, move inland or to high ground now.")
    assert "Oregon" not in text


@pytest.mark.parametrize("status", list(Status))
def test_a_deputy_hears_why_they_are_called(status):
    note = "You get this as the deputy of Ana."
    assert f". {note}" in said(product=make_product(status=status), deputy_note=note)


def test_a_notice_gives_its_subject():
    assert said(product=make_notice("GTS is DOWN since 14:05 UTC (+2)", "", 0)).endswith(
        "warning system. GTS is Down since 14 zero 5 UTC, and 2 more."
    )
    reminder = make_notice("Please confirm", "", 0, status=Status.TEST)
    assert re.match(r"This is a communication test.* Please confirm\.", said(product=reminder))


def test_nothing_is_left_for_the_eye_in_the_real_bulletins(shared):
    geography, checked = Geography.load(), 0
    home = Home(Coast((), geography))
    for path in sorted(shared.glob("bulletins/published/*/*.txt"))[::3]:
        bulletin = read(path.read_text(errors="replace"), now=datetime(2027, 1, 1, tzinfo=UTC))
        product = product_of(bulletin, bulletin.issued.timestamp(), geography)
        _, update = History(geography).add(product)
        for places in ([], sorted(update.digest.places)[:1]):
            for language in ("en", "es"):
                summary = summarise(product, update, Reader(frozenset(places), language), home)
                text = script(Delivery(product=product, key="k", summary=summary)).text
                written = r"[(){}/_+]|\d:\d|\d (m|ft)\b|\b(?!US|UTC)[A-Z]{2,}|\.\."
                assert not re.search(written, text), f"{path.name}: {text}"
                checked += 1
    assert checked > 100


def test_a_threat_to_a_whole_ocean_is_spoken_as_known():
    text = said(line(kind="uncertain", level="threat", places=("Oman",), region="Indian Ocean"))
    assert text.startswith(
        "A tsunami threat is in force for the Indian Ocean. Read the bulletin to see if it"
        " includes Oman. Follow national and local authorities."
    )


def test_a_part_of_a_state_is_named_by_its_zones_while_there_is_room():
    names, geography = ("Guam", "Oregon (in part)"), Geography.load()
    zones = by_zone(names, ["ORZ022", "PZZ356"], "en", geography)
    part = line(places=names, zones=zones)
    assert "in force for Guam and Curry coast in Oregon." in said(part)
    assert "in force for Guam and parts of Oregon." in said(part, most_places=1)
    assert not by_zone(names, ["ORZ022", "US-OR"], "en", geography)
