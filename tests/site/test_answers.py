"""What the site tells someone about their own coast."""

import json
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import feedparser
import pytest

from gateway.alerts import Closure
from gateway.store import Database, StoreError, Topic, closures
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import KURILS, cascadia, publish, read_page, threat, words

NOTHING = "No tsunami alert in force"
BANDS = {
    "MORE THAN 3 METERS": "TONGA",
    "1 TO 3 METERS": "FIJI... AND VANUATU",
    "0.3 TO 1 METERS": "SAMOA",
    "LESS THAN 0.3 METERS": "NAURU",
}


@pytest.fixture
def now():
    return datetime.now(UTC)


async def answer(rig, area="", lang="en"):
    """The page's title, and the words with which it leads."""
    page = await read_page(rig, f"/?area={area}&lang={lang}")
    return words(page, "//head/title").partition(" · ")[0], words(page, "//*[@id='verdict']")


async def geojson(rig):
    return json.loads((await rig.get("/alerts.geojson")).body)


def move_the_clock(monkeypatch, hours):
    later = SimpleNamespace(time=lambda: time.time() + hours * 3600)
    for module in ("pages", "feeds"):
        monkeypatch.setattr(f"gateway.site.{module}.routes.time", later)


async def test_an_alert_that_expires_in_silence_is_not_certain(rig, monkeypatch, now):
    await rig.start()
    product = await publish(rig, alert(issued=now))
    move_the_clock(monkeypatch, 2.1)
    title, lead = await answer(rig, "US-OR")
    assert title == "Not certain for Oregon"
    assert "Last known: Tsunami Warning" in lead
    assert f"{now:%H:%M} UTC" in lead
    assert (await answer(rig))[0] == "Not certain whether a tsunami alert is in force"
    assert (await answer(rig, "US-OR", "es"))[0].startswith("No se puede asegurar para")
    assert (await answer(rig, "JP"))[0] == f"{NOTHING} for Japan"
    for path in (f"/products/{product}", f"/events/{product}"):
        assert words(await read_page(rig, path), "//article/h2") == "Not certain: Tsunami Warning"
    found = await geojson(rig)
    assert found["verdict"] == "uncertain"
    wanted = {"certainty": "uncertain", "doubt": "expired", "level": "warning"}
    assert [{k: f["properties"][k] for k in wanted} for f in found["features"]] == [wanted] * 2


async def test_an_alert_that_expired_on_its_way_is_not_certain_until_it_is_closed(rig, now):
    await rig.start()
    product = await publish(rig, alert(issued=now - timedelta(minutes=135)))
    assert (await answer(rig, "US-OR"))[0] == "Not certain for Oregon"
    await rig.gateway.database.write(closures.add, Closure(product, time.time()))

    async def has_ended():
        title, lead = await answer(rig, "US-OR")
        return title == "The tsunami alert has ended for Oregon" and lead

    assert "closed by this office" in await until(has_ended)


async def test_a_damaged_bulletin_ends_nothing(rig, now):
    await rig.start()
    damaged = alert(None, ends="warning", issued=now).replace("/O.CAN.PAAQ", "/O.C#N.PAAQ")
    await publish(rig, alert(issued=now - timedelta(minutes=9)), damaged)
    title, lead = await answer(rig, "US-OR")
    assert title == "Not certain for Oregon"
    assert "could not be read in full" in lead


async def test_an_end_that_may_be_of_either_earthquake_ends_neither(rig, now):
    await rig.start()
    head, _, rest = threat(now, {}, number=7, final=True).partition("PRELIMINARY")
    await publish(
        rig,
        threat(now, {"1 TO 3 METERS": "JAPAN"}, ago=30, quake=KURILS),
        threat(now, BANDS, ago=20),
        head + rest[rest.index("TSUNAMI THREAT FORECAST") :],
    )
    for area in ("Japan", "Fiji"):
        title, lead = await answer(rig, area)
        assert title == f"Not certain for {area}"
        assert "may have meant another earthquake's" in lead


async def test_no_alert_is_not_promised_while_the_store_is_away(rig, monkeypatch):
    await rig.start()
    assert (await answer(rig, "JP"))[0] == f"{NOTHING} for Japan"

    async def away(*_):
        raise StoreError("away")

    monkeypatch.setattr("gateway.site.snapshot.TIMEOUT_SECONDS", 0.05)
    monkeypatch.setattr(Database, "read", away)
    rig.site.database.tell(Topic.PUBLISHED)
    assert (await answer(rig, "JP"))[0] == "Not certain for Japan"
    assert (await geojson(rig))["verdict"] == "uncertain"


async def test_a_threat_that_is_being_evaluated_is_told_as_just_that(rig):
    await rig.start()
    pending = "The tsunami threat to this region is still being evaluated."
    await publish(rig, information().replace("There is no tsunami danger.", pending))
    assert (await answer(rig, "US-AK"))[
        0
    ] == "The tsunami threat to Alaska is still being evaluated"
    assert (await geojson(rig))["verdict"] == "evaluating"


async def test_a_coast_gets_its_own_height_and_first_wave_in_local_time(rig, now):
    rig.configure(gateway='home = ["Vanuatu"]\ntimezone = "Pacific/Efate"')
    await rig.start()
    arrivals = [("NUKUALOFA", "TONGA", 10), ("PORT VILA", "VANUATU", 75), ("SOLA", "VANUATU", 90)]
    await publish(rig, threat(now, BANDS, arrivals=arrivals))
    due = now + timedelta(minutes=75)
    title, lead = await answer(rig)
    assert title == "Tsunami Threat for all or part of Vanuatu"
    assert "1 to 3 m" in lead
    assert f"{due.astimezone(ZoneInfo('Pacific/Efate')):%H:%M} Efate time ({due:%H:%M} UTC)" in lead
    assert "national and local authorities" in lead
    assert not any(other in lead for other in ("Tonga", "over 3 m", "high ground"))
    others = words(await read_page(rig), "//*[@id='alerts']")
    assert others.startswith("Other coasts")
    assert ("Tonga" in others, "Vanuatu" in others) == (True, False)
    assert (await answer(rig, "Nauru"))[0] == "Waves under 0.3 m are forecast for Nauru"
    assert "de menos de 0.3 m" in (await answer(rig, "Nauru", "es"))[0]

    found = await geojson(rig)
    by_area = {each["properties"]["area"]: each["properties"] for each in found["features"]}
    assert by_area["VU"]["wave_height"] == "1 TO 3 METERS"
    assert by_area["VU"]["first_arrival"].startswith(f"{due:%Y-%m-%dT%H:%M}")
    assert ("NR" in by_area, [each["area"] for each in found["forecasts"]]) == (False, ["NR"])


async def test_the_map_has_a_shade_and_a_pattern_for_each_height(rig, now):
    await rig.start()
    await publish(rig, threat(now, BANDS))
    page = await read_page(rig)
    shades = {path.findtext("title"): path.get("class") for path in page.xpath("//svg/path[title]")}
    assert shades == {
        "Tonga": "zone height-3",
        "Fiji": "zone height-2",
        "Vanuatu": "zone height-2",
        "Samoa": "zone height-1",
    }
    assert len(set(page.xpath("//pattern/path/@d"))) == 3
    legend = words(page, "//*[@class='legend']/li")
    assert legend.startswith("Waves over 3 m Waves 1 to 3 m Waves 0.3 to 1 m")


async def test_an_alert_that_has_ended_here_says_so_while_it_goes_on_elsewhere(rig, now):
    await rig.start()
    await publish(
        rig, threat(now, BANDS, ago=20), threat(now, {"1 TO 3 METERS": "TONGA"}, number=2)
    )
    title, lead = await answer(rig, "Vanuatu")
    assert title == "The tsunami alert has ended for Vanuatu"
    assert all(part in lead for part in ("not an all-clear", f"{now:%H:%M} UTC", "Other coasts"))
    assert "VU" in [each["area"] for each in (await geojson(rig))["ended"]]


async def test_the_alert_that_stands_comes_before_the_end_of_another_earthquakes(rig, now):
    await rig.start()
    await publish(
        rig,
        threat(now, {"0.3 TO 1 METERS": "FIJI"}, ago=30, quake=KURILS),
        threat(now, BANDS, ago=20),
        threat(now, {}, number=2, quake=KURILS, final=True),
    )
    title, lead = await answer(rig, "Fiji")
    assert title == "Tsunami Threat for all or part of Fiji"
    assert lead.index("1 to 3 m") < lead.index("does not end") < lead.index("KURIL ISLANDS")
    assert "Ended" not in words(await read_page(rig), "//*[@id='alerts']")


async def test_each_action_stands_with_its_own_coast(rig):
    await rig.start()
    await publish(rig, cascadia())
    title, lead = await answer(rig, "CAZ006")
    assert title.startswith("Tsunami Advisory for")
    assert ("Stay out of the water" in lead, "high ground" in lead) == (True, False)
    others = await read_page(rig, "/?area=CAZ006")
    assert "Other parts of California" in words(others, "//article[@class='alert warning']")
    warning, advisory = (
        words(each, ".")
        for each in (await read_page(rig, "/?area=US-CA")).xpath("//*[@id='verdict']/section")
    )
    assert warning.index("Crescent City") < warning.index("Florence") < warning.index("high ground")
    assert advisory.index("Big Sur") < advisory.index("Stay out of the water")


async def test_an_international_warning_orders_nobody_to_evacuate(rig, now):
    await rig.start()
    heading = f"WEPA40 PHEB {now:%d%H%M}\nTSUPAC\n\nTSUNAMI BULLETIN NUMBER 001"
    await publish(rig, f"{heading}\n\nA TSUNAMI WARNING IS IN EFFECT FOR\n\n FIJI / TONGA\n\n$$\n")
    title, lead = await answer(rig, "Fiji")
    assert title == "Tsunami Warning for all or part of Fiji"
    assert ("national and local authorities" in lead, "high ground" in lead) == (True, False)


async def test_zones_are_never_shown_as_codes(rig):
    await rig.start()
    await publish(rig, alert(zones="HIZ001>003-005>007", wmo_id="WEHW40", office="PHEB"))
    shown = words(await read_page(rig), "//*[@id='alerts' or @id='map']")
    assert ("Hawaii" in shown, "HIZ" in shown) == (True, False)


async def test_an_older_bulletin_that_comes_late_leads_nothing(rig, now):
    await rig.start()
    end = await publish(rig, alert(None, ends="advisory", issued=now))
    late = await publish(rig, alert("advisory", issued=now - timedelta(minutes=40)))
    assert (await answer(rig, "US-OR"))[0] == "The tsunami alert has ended for Oregon"
    entries = feedparser.parse((await rig.get("/feeds/news.atom")).body).entries
    assert [entry.link.rpartition("/")[2] for entry in entries] == [end, late]
    notice = (await read_page(rig, f"/products/{late}")).xpath("//*[@class='notice']/a/@href")
    assert notice == [f"/products/{end}?lang=en"]


@pytest.mark.both_stores
async def test_an_uncertain_alert_stays_in_its_feed(rig, now):
    await rig.start()
    lapsed = await publish(rig, alert(issued=now - timedelta(minutes=135)))
    await publish(rig, alert(zones="CAZ006"), *(information() for _ in range(50)))
    for path in ("news.atom", "news.atom?area=US-OR"):
        assert lapsed.encode() in (await rig.get(f"/feeds/{path}")).body
