import asyncio
import re
import threading
import time
from datetime import UTC, datetime
from functools import partial
from importlib.resources import files
from types import SimpleNamespace

import pytest

from gateway.demo.event import exercise_bulletins
from gateway.site.pages import views
from gateway.store import Database, StoreError, Topic, routings
from gateway.web.languages import translate
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import cascadia, publish, read_page, spanish_twin, words

NOTHING = "No tsunami alert in force"


async def verdict(rig, path="/"):
    return words(await read_page(rig, path), "//h1")


async def test_the_front_page_follows_an_alert_from_its_start_to_its_end(rig):
    await rig.start()
    page = await read_page(rig)
    assert words(page, "//h1") == NOTHING
    assert "only for the bulletins that this service has received" in words(page, "//main")
    assert re.fullmatch(r"As of [\d-]+ \d\d:\d\d UTC", words(page, "//*[@id='clock']"))
    assert "/feeds/news.atom" in page.xpath("//link[@rel='alternate']/@href")

    await publish(rig, alert())
    page = await read_page(rig)
    assert words(page, "//h1") == "In force: Tsunami Warning"
    assert "Oregon Leave the coast" in words(page, "//*[@id='alerts']//p")
    await publish(rig, alert("advisory", ends="warning"))
    await rig.stop()
    await rig.start()
    assert await verdict(rig) == "In force: Tsunami Advisory"
    await publish(rig, alert(None, ends="advisory"))
    page = await read_page(rig)
    assert (words(page, "//h1"), page.xpath("//svg")) == (NOTHING, [])
    assert page.xpath("//*[@id='recent']//li/@class") == ["past"] * 3
    assert "Do not return to the coast" in words(page, "//*[@id='verdict']")


async def test_levels_have_their_own_pattern_and_label_and_times_are_listed(rig):
    await rig.start()
    await publish(rig, cascadia())
    page = await read_page(rig)
    assert words(page, "//svg/g") == "Warning Advisory"
    assert len(set(page.xpath("//pattern/path/@d"))) == 2
    assert len(page.xpath("//*[@class='epicentre']")) == 1
    assert words(page, "//*[@id='arrivals']//td").startswith("Port Orford")


async def test_the_picker_answers_for_one_coast(rig):
    await rig.start()
    await publish(rig, alert())
    assert await verdict(rig, "/?area=US-OR") == "Yes. Tsunami Warning for all or part of Oregon"
    assert await verdict(rig, "/?area=japan") == f"{NOTHING} for Japan"
    assert "It is for: Oregon" in words(await read_page(rig, "/?area=US"), "//*[@id='verdict']")
    page = await read_page(rig, "/?area=JP")
    assert page.xpath("//option[@selected]/@value") == ["JP"]
    assert page.xpath("//a[@hreflang='es']/@href") == ["?lang=es&area=JP"]
    for unknown in ("Atlantis", "ORZ999", "%00", "x" * 5000):
        assert (await rig.get(f"/?area={unknown}")).status == 400


async def test_an_alert_that_cannot_be_placed_never_reads_as_no_alert(rig, monkeypatch):
    monkeypatch.setattr("gateway.alerts.digest.read_claims", lambda *_: 1 / 0)
    await rig.start()
    await publish(rig, alert())
    assert await verdict(rig) == "Not certain whether a tsunami alert is in force"
    assert await verdict(rig, "/?area=US-WA") == "Not certain for Washington"
    assert b'"geometry":null' in (await rig.get("/alerts.geojson")).body


async def test_an_exercise_has_a_labelled_map_until_there_is_an_actual_alert(rig):
    await rig.start()
    await publish(rig, exercise_bulletins(datetime.now(UTC))[1])
    page = await read_page(rig, "/")
    assert words(page, "//h1") == NOTHING
    assert "EXERCISE Warning" in words(page, "//*[@id='map']/section[@class='drill']")
    assert not page.xpath("//*[contains(@class, 'warning')]")
    await publish(rig, alert())
    page = await read_page(rig, "/")
    assert len(page.xpath("//svg")) == 1 and "EXERCISE" not in words(page, "//*[@id='map']")


async def test_a_test_sits_apart_labelled_first_and_in_no_level_colour(rig):
    await rig.start()
    product = await publish(rig, alert(test=True))
    page = await read_page(rig, "/?area=US-OR")
    assert (words(page, "//h1"), page.xpath("//svg")) == (f"{NOTHING} for Oregon", [])
    assert words(page, "//*[@id='drills']//article/h2").startswith("TEST")
    for path in ("/", f"/products/{product}", f"/events/{product}"):
        page = await read_page(rig, path)
        assert not page.xpath("//*[contains(@class, 'warning')]")
        assert "Leave the coast" not in words(page, "//main")
        assert path == "/" or words(page, "//head/title").startswith("TEST")


async def test_a_private_product_shows_nowhere_even_beside_a_public_one_of_its_event(rig):
    public = '[[routes]]\nlevels = ["advisory"]\nchannels = ["alerts"]\n'
    rig.configure(routes=public + '[[routes]]\nchannels = ["gts"]')
    await rig.start()
    private = await publish(rig, alert())
    assert await verdict(rig) == NOTHING
    product = await publish(rig, alert("advisory", zones="CAZ006"))
    for path in ("/", "/alerts.geojson", f"/products/{product}", f"/events/{product}"):
        body = (await rig.get(path)).body.decode()
        assert product in body
        assert private not in body
    for path in (f"/products/{private}", f"/events/{private}", "/events/%00"):
        assert (await rig.get(path)).status == 404


async def test_a_replaced_bulletin_points_to_the_later_one_and_the_event_lists_both(rig):
    await rig.start()
    first = await publish(rig, text := alert())
    page = await read_page(rig, f"/products/{first}")
    assert page.xpath("//pre")[0].text == text
    assert page.xpath("//article/@class") == ["alert warning"]
    assert (await rig.get(page.xpath("//a[.='CAP']/@href")[0])).status == 200
    second = await publish(rig, alert(None, ends="warning"))
    page = await read_page(rig, f"/products/{first}")
    assert page.xpath("//article/@class") == ["alert past"]
    assert page.xpath("//*[@class='notice']/a/@href") == [f"/products/{second}?lang=en"]
    page = await read_page(rig, f"/events/{first}")
    assert words(page, "//ol//strong") == "Tsunami Cancellation Tsunami Warning"


async def test_spanish_pages_prefer_the_words_of_the_spanish_twin(rig):
    await rig.start()
    english = await publish(rig, cascadia(now := datetime.now(UTC)))
    assert "Point Arena" in words(await read_page(rig, "/?lang=es"), "//p[@lang='en']")
    await publish(rig, spanish_twin(now))
    page = await read_page(rig, **{"Accept-Language": "es-PR,en"})
    assert words(page, "//h1") == "En vigor: Aviso de Tsunami, Advertencia"
    assert "el faro de Florence" in words(page, "//p[@lang='es']")
    assert "faro" not in words(await read_page(rig), "//main")
    page = await read_page(rig, f"/products/{english}?lang=es")
    assert page.xpath("//pre/@lang") == ["es", "en"]


@pytest.mark.parametrize(
    "name",
    [
        "site",
        "site_parts",
        "site_answer",
        "front",
        "product",
        "event",
        "subscription",
        "acknowledge",
    ],
)
def test_every_phrase_has_its_spanish(name):
    template = (files("gateway.web") / f"templates/{name}.html").read_text(encoding="utf-8")
    phrases = re.findall(r'\bt\("([^"]+)"', template)
    assert phrases
    assert [phrase for phrase in phrases if translate(phrase, "es") == phrase] == []


async def test_a_page_is_built_once_when_first_wanted_and_off_the_loop(rig, monkeypatch):
    built, real, now = [], views.front_page, time.time()
    monkeypatch.setattr("gateway.site.pages.routes.time", SimpleNamespace(time=lambda: now))
    monkeypatch.setattr(
        views, "front_page", lambda *given: built.append(threading.get_ident()) or real(*given)
    )
    await rig.start()
    await publish(rig, alert())
    assert built == []
    first, *_ = await asyncio.gather(*(rig.get("/") for _ in range(10)))
    again = await rig.get("/", **{"If-None-Match": first.headers["ETag"]})
    assert len(built) == 1
    assert built[0] != threading.get_ident()
    assert (first.headers["Content-Encoding"], again.status) == ("gzip", 304)
    assert again.headers["Content-Security-Policy"] == first.headers["Content-Security-Policy"]


async def test_pages_and_feeds_are_served_from_memory_while_the_store_is_away(rig, monkeypatch):
    await rig.start()
    product = await publish(rig, alert())
    await rig.get("/alerts.geojson")  # which waits until the snapshot has caught up

    async def away(*_):
        raise StoreError("away")

    monkeypatch.setattr("gateway.site.snapshot.TIMEOUT_SECONDS", 0.05)
    monkeypatch.setattr(Database, "read", away)
    rig.site.database.tell(Topic.PUBLISHED)
    page = await read_page(rig, "/?area=US-OR")
    assert words(page, "//h1").startswith("Yes.")
    assert "may be missing newer bulletins" in words(page, "//*[@id='behind']")
    for path in ("news.atom", "news.rss?area=US-OR"):
        assert product.encode() in (await rig.get(f"/feeds/{path}")).body
    for path in (f"/products/{product}", f"/products/{product}.txt", f"/events/{product}"):
        assert (await rig.get(path)).status == 200
    assert (await rig.get("/products/other")).status == 503


async def test_the_public_holds_at_most_two_readers_and_a_warning_still_goes_out(rig, monkeypatch):
    await rig.start()
    await publish(rig, information())
    reading, release = [], threading.Event()

    def stuck(*_):
        reading.append(1)
        release.wait(20)

    monkeypatch.setattr(routings, "of_same_event", stuck)
    monkeypatch.setattr("gateway.store.cap.public_xml", stuck)
    paths = [path for n in range(4) for path in (f"/events/x{n}", f"/cap/x{n}.xml")]
    asking = asyncio.gather(*map(rig.get, paths))
    try:
        await until(lambda: len(reading) >= 2)
        await publish(rig, alert())
        assert await verdict(rig) == "In force: Tsunami Warning"
        assert len(reading) == 2
    finally:
        release.set()
    assert {response.status for response in await asking} <= {404, 503}


async def test_the_operators_advice_shows_after_any_number_of_reloads(rig):
    (folder := rig.folder / "wording").mkdir()
    (folder / "en.toml").write_text('[warning]\ninstruction = "Go up."')
    rig.configure('[cap]\ntemplates = "wording"')
    await rig.start()
    await publish(rig, alert())

    async def shows(advice):
        return advice in words(await read_page(rig), "//*[@id='alerts']")

    assert await shows("Go up.")
    for reloads in (1, 2):
        advice = f"Go to floor {reloads}."
        (folder / "en.toml").write_text(f'[warning]\ninstruction = "{advice}"')
        for _ in range(reloads):
            await rig.gateway.reloader.reload()
        await until(partial(shows, advice))
