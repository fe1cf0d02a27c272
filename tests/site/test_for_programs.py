import json
from itertools import pairwise

import feedparser
import pytest

from tests.samples import alert, information
from tests.site.bulletins import ALEUTIAN_QUAKE, publish


async def features(rig, query=""):
    response = await rig.get(f"/alerts.geojson{query}")
    assert response.content_type == "application/geo+json"
    return json.loads(response.body)["features"]


async def levels(rig, name):
    feed = feedparser.parse((await rig.get(f"/feeds/{name}")).body)
    assert not feed.bozo
    return [entry.tags[1].term for entry in feed.entries]


async def test_geojson_holds_actual_alerts_wound_and_cut_as_rfc_7946_asks(rig):
    await rig.start()
    await publish(rig, alert(zones="AKZ187-191", extra=ALEUTIAN_QUAKE), alert(test=True))
    east, feature = await features(rig)
    wanted = {"status": "actual", "level": "warning", "area": "AKZ191", "epicentre": [179.1, 51.2]}
    assert wanted.items() <= feature["properties"].items()
    rings = [ring for f in (east, feature) for (ring,) in f["geometry"]["coordinates"]]
    assert {ring[0][0] > 0 for ring in rings} == {True, False}
    for ring in rings:
        assert ring[0] == ring[-1]
        assert sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairwise(ring)) < 0
        assert all(abs(a[0] - b[0]) < 180 and 50 < a[1] < 55 for a, b in pairwise(ring))
    titles = {each["properties"]["title"] for each in await features(rig, "?status=test")}
    assert titles == {"TEST - Tsunami Warning"}


async def test_a_filtered_feed_carries_the_downgrade_and_the_end_of_what_it_showed(rig):
    await rig.start()
    query = "?area=Oregon&level=warning"
    await publish(rig, information(), alert(zones="CAZ006"), alert("watch", zones="WAZ001"))
    assert await levels(rig, f"news.atom{query}") == await levels(rig, f"alerts.rss{query}") == []
    seen = []
    for level, ends in (("warning", None), ("advisory", "warning"), (None, "advisory")):
        await publish(rig, alert(level, ends=ends))
        seen.insert(0, level or "cancellation")
        assert await levels(rig, f"news.atom{query}") == seen
        assert await levels(rig, f"alerts.rss{query}") == seen[:1]
    assert await levels(rig, "news.rss?area=US-WA,JP&area=CAZ006&level=WATCH") == ["watch"]


async def test_the_end_shows_after_a_restart_when_its_alert_has_left_the_feed(rig):
    await rig.start()
    await publish(rig, alert(), alert(None, ends="warning"), *(information() for _ in range(49)))
    await rig.stop()
    await rig.start()
    assert await levels(rig, "news.atom?level=warning") == ["cancellation"]
    assert await levels(rig, "news.atom?level=watch") == []


async def test_a_bad_value_gets_an_answer_that_any_site_can_read(rig):
    await rig.start()
    for path, reason in {
        "/feeds/news.atom?area=Oregn": "unknown area 'Oregn': did you mean",
        "/feeds/news.atom?level=red": "level: 'red' is not one of warning",
        "/feeds/news.atom?area=" + ",".join(f"ORZ{n:03}" for n in range(21)): "at most 20",
        "/feeds/news.atom?area=" + "x" * 2000: "longer than",
        "/alerts.geojson?status=real": "actual, test, exercise",
        "/stream?after=-1": "number of an event",
    }.items():
        response = await rig.get(path)
        assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (400, "*")
        assert reason in json.loads(response.body)["error"]


@pytest.mark.parametrize("path", ["/feeds/news.atom", "/stream"])
async def test_preflight_is_answered_for_data_but_not_for_personal_pages(rig, path):
    await rig.start()
    async with rig.http.options(rig.public + path) as response:
        assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (204, "*")
        assert "Last-Event-ID" in response.headers["Access-Control-Allow-Headers"]
    assert "Access-Control-Allow-Origin" not in (await rig.get("/ack/token")).headers


async def test_entries_link_to_their_page(rig):
    await rig.start()
    product = await publish(rig, alert())
    for name in ("news.atom", "news.rss", "alerts.atom"):
        (entry,) = feedparser.parse((await rig.get(f"/feeds/{name}")).body).entries
        pages = {link.href for link in entry.links if link.type == "text/html"}
        assert pages == {f"{rig.public}/products/{product}"}
