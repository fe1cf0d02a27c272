"""One message keeps to one language and one clock."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from adapters.sms import SmsAdapter
from adapters.sms.settings import SmsSettings
from adapters.speech import script
from gateway.alerts import Coast, History, Home, Reader, summarise
from gateway.contract import Delivery, read
from gateway.geo import Geography, name_in
from gateway.products.product import make_product
from tests.site.bulletins import threat

GEOGRAPHY = Geography.load()
NOW = datetime(2030, 1, 5, 18, tzinfo=UTC)
NOWHERE = Home(Coast((), GEOGRAPHY))


def told(text, *places, language="es", received=NOW):
    """The subject, the SMS and the spoken words."""
    product = make_product(read(text, now=NOW), received.timestamp(), GEOGRAPHY)
    _, update = History(GEOGRAPHY).add(product)
    summary = summarise(product, update, Reader(frozenset(places), language), NOWHERE)
    delivery = Delivery(product=product, key="k", summary=summary)
    return summary.subject, SmsAdapter.preview(SmsSettings(), delivery), script(delivery).text


def one_threat(country, point):
    return threat(NOW, {"1 TO 3 METERS": country}, arrivals=[(point, country, 35)])


def test_a_reader_of_the_whole_bulletin_gets_the_subject_in_their_language():
    assert told(one_threat("JAPAN", "KUSHIRO"))[0] == "Amenaza de Tsunami: Japón"


def test_an_end_that_names_no_place_is_for_parts_of_its_sea():
    subject, sms, spoken = told(
        "WECA41 PHEB 051800\nTSUCAX\n\nTSUNAMI MESSAGE NUMBER 3\n1800 UTC SAT JAN 5 2030\n\n"
        "...FINAL TSUNAMI THREAT MESSAGE...\n\nTHE TSUNAMI THREAT HAS NOW PASSED.\n\n$$\n"
    )
    assert subject.startswith("Cancelación de Tsunami: el Caribe (solo WECA41)")
    assert "partes del Caribe" in sms and "partes del Caribe" in spoken


@pytest.mark.parametrize(
    ("country", "code", "point", "name"),
    [
        ("CHILE", "CL", "EASTER ISLAND", "Isla de Pascua"),
        ("KIRIBATI", "KI", "CHRISTMAS ISLAN", "Isla Christmas"),
        ("MARSHALL ISLANDS", "MH", "MAJURO", "Majuro"),
    ],
)
def test_a_forecast_point_is_named_in_spanish_and_stays_the_same_place(country, code, point, name):
    assert all(name in words for words in told(one_threat(country, point), code))


def test_no_name_becomes_that_of_another_place():
    for place in GEOGRAPHY.choices():
        assert name_in(place.name, "es", GEOGRAPHY) == place.name_in("es")
    for part in ("Tahiti", "Antigua", "Virgin Islands", "Gulf of Mexico", "Korea"):
        assert name_in(part, "es", GEOGRAPHY) == part


@pytest.mark.parametrize(
    ("home", "places", "letters"),
    [
        (NOWHERE, ["LC", "BB"], "AST"),
        (NOWHERE, ["LC", "JM"], "UTC"),
        (NOWHERE, ["PR", "BM"], "UTC"),  # Bermuda changes its clocks in summer.
        (Home(Coast(["LC"], GEOGRAPHY), "America/St_Lucia"), ["LC", "JM"], "AST"),
    ],
)
def test_the_time_for_someone_who_covers_two_coasts(home, places, letters):
    assert NOW.astimezone(home.zone_of(Coast(places, GEOGRAPHY))).tzname() == letters


def test_a_late_bulletins_time_of_issue_is_on_the_clock_of_its_wave():
    late = NOW + timedelta(hours=11)
    subject, *_ = told(one_threat("SAMOA", "APIA"), "WS", language="en", received=late)
    assert re.findall(r"\d\d:\d\d (\w+)", subject) == ["Apia", "Apia"]
