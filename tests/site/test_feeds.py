from dataclasses import replace
from datetime import UTC, datetime, timedelta

import feedparser
import pytest
from lxml import etree

from gateway.site.feeds.entries import product_entry
from tests.samples import alert, information

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"


async def entries(rig, name):
    feed = feedparser.parse((await rig.get(f"/feeds/{name}")).body)
    assert not feed.bozo, feed.bozo_exception
    return feed.entries


async def cap_in_force(rig):
    messages = [(await rig.get(e.links[0].href)).body for e in await entries(rig, "alerts.atom")]
    return [etree.fromstring(xml) for xml in messages]


@pytest.mark.parametrize("form", ["atom", "rss"])
async def test_an_entry_links_to_its_bulletin_and_its_cap_by_type(rig, form):
    await rig.start()
    assert await entries(rig, f"news.{form}") == []
    quake = "\n\n * Magnitude      8.1\n * Coordinates    42.6 North 126.4 West"
    await rig.submit(text := alert(extra=quake))
    await rig.settled()
    (entry,) = await entries(rig, f"news.{form}")
    links = {link.type: link.href for link in entry.links}
    assert entry.title == "Tsunami Warning: Oregon"
    assert entry.where["coordinates"] == (-126.4, 42.6)
    assert (await rig.get(links["text/plain"])).body.decode() == text
    assert b"<event>Tsunami Warning" in (await rig.get(links["application/cap+xml"])).body


async def test_a_feed_is_cached_briefly_compressed_and_unchanged_by_a_restart(rig):
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    first = await rig.get("/feeds/news.atom")
    assert first.headers["Content-Encoding"] == "gzip"
    assert first.headers["Cache-Control"] == "public, max-age=2"
    plain = await rig.get("/feeds/news.atom", **{"Accept-Encoding": "gzip;q=0"})
    assert ("Content-Encoding" in plain.headers, plain.body) == (False, first.body)

    await rig.stop()
    await rig.start()
    known = {"If-None-Match": first.headers["ETag"]}
    assert (await rig.get("/feeds/news.atom", **known)).status == 304
    await rig.submit(information())
    await rig.settled()
    assert (await rig.get("/feeds/news.atom", **known)).status == 200


async def test_an_alert_in_force_never_leaves_its_feed(rig):
    rig.configure(routes='[[routes]]\nchannels = ["news"]')
    await rig.start()
    await rig.submit(alert())
    for _ in range(55):
        await rig.submit(information())
    await rig.settled()
    found = await entries(rig, "news.atom")
    assert (len(found), found[-1].title) == (51, "Tsunami Warning: Oregon")


async def test_the_cap_feed_keeps_every_alert_and_only_the_latest_statements(rig):
    await rig.start()
    statements = (
        information(wmo_id="WEHW42").replace("PAAQ", f"PA{a}{b}")
        for a in "ABCDEF"
        for b in "ABCDEFGHI"
    )
    for text in (alert(), alert(zones="CAZ006"), *statements):
        await rig.submit(text)
    await rig.settled()
    levels = [entry.tags[1].term for entry in await entries(rig, "alerts.atom")]
    assert sorted(levels) == ["information"] * 50 + ["warning"] * 2


async def test_an_outdated_entry_says_so_first_and_is_dated_by_its_issue(rig):
    await rig.start()
    issued = datetime.now(UTC) - timedelta(minutes=30)
    product = await rig.gateway.product_cache.get(await rig.submit(alert(issued=issued)))
    entry = product_entry(replace(product, outdated=True), [], rig.gateway.setup)
    assert all(text.startswith("OUTDATED") for text in (entry.title, entry.summary, entry.text))
    assert entry.updated == entry.published


async def test_cap_cites_what_it_replaces_across_a_restart_and_ignores_tests(rig):
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    (warning,) = await cap_in_force(rig)
    await rig.stop()
    await rig.start()
    await rig.submit(alert(None, ends="warning", test=True))
    await rig.submit(alert("advisory", ends="warning"))
    await rig.settled()
    (update,) = [m for m in await cap_in_force(rig) if m.findtext(f"{CAP}status") == "Actual"]
    identifier = warning.findtext(f"{CAP}identifier")
    assert update.findtext(f"{CAP}msgType") == "Update"
    assert identifier in update.findtext(f"{CAP}references")
    assert (await rig.get(f"/cap/{identifier}.xml")).status == 200


async def test_a_fault_in_making_cap_does_not_stop_the_text(rig, monkeypatch):
    monkeypatch.setattr("gateway.cap.Composer.compose", lambda *_, **__: 1 / 0)
    await rig.start()
    await rig.submit(alert())
    states = {entry.channel: entry.state for entry in await rig.settled()}
    assert states == {"mail": "sent", "gts": "sent", "news": "delivered", "alerts": "failed"}
    assert "withheld" in rig.alarms("cap")[0].message


async def test_a_test_is_labelled_first_and_markup_stays_text(rig):
    await rig.start()
    await rig.submit(alert(test=True, extra="<script>x</script> ]]> \x07"))
    await rig.settled()
    for name in ("news.atom", "news.rss", "alerts.atom", "alerts.rss"):
        (entry,) = await entries(rig, name)
        assert entry.title.startswith("TEST")
    assert "&lt;script&gt;" in (await entries(rig, "news.rss"))[0].content[0].value


async def test_what_was_not_routed_to_a_feed_is_not_public(rig):
    rig.configure(routes='[[routes]]\nchannels = ["gts"]')
    await rig.start()
    product = await rig.submit(alert())
    await rig.settled()
    for path in (f"/products/{product}.txt", "/feeds/gts.atom", "/cap/nothing.xml"):
        assert (await rig.get(path)).status == 404
    assert await entries(rig, "news.atom") == []


async def test_feeds_pass_their_schemas(rig, shared):
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    schema = etree.XMLSchema(etree.parse(shared / "schemas/rss-2_0.xsd"))
    for name in ("news", "alerts"):
        schema.assertValid(etree.fromstring((await rig.get(f"/feeds/{name}.rss")).body))
