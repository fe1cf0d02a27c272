import asyncio
import csv
import html
import io
import json
import re
import time
from datetime import UTC, datetime, timedelta

import aiohttp
import pytest

from gateway.store import StoreError, log, outbox, overview
from tests.admin.console.support import VOICE
from tests.drills.exercises.support import scenario, with_players
from tests.rig import until
from tests.samples import alert, information


async def with_many_deliveries(rig, count):
    """On a channel that is not configured, so that they stay as they are."""
    product = await rig.gateway.product_cache.get(await rig.submit(alert()))
    targets = [outbox.Target("bulk", f"{n}@example.org") for n in range(count)]
    await rig.gateway.database.write(outbox.queue, product, targets, time.time())


@pytest.mark.both_stores
async def test_the_screen_shows_an_alert_and_neither_test_nor_statement_displaces_it(rig, visitor):
    rig.configure(**VOICE)
    rig.smtp.refusals["guard@example.org"] = "550 5.1.1 No such mailbox"
    await rig.start()
    await rig.act("pause", channel="gts")
    for text in (alert(), alert(test=True), information(), "no heading here"):
        await rig.post(text)
    await rig.settled(channel="mail")
    await rig.settled(channel="voice")
    answer = await visitor.log_in()
    assert '<noscript><meta http-equiv="refresh"' in answer.text
    for expected in (
        "Actual alert in force Tsunami Warning: Oregon",
        "Current product warning Tsunami Warning: Oregon",
        "✗ 1 failed",
        "gts ‖ paused",
        "Not acknowledged 2",
        "TEST, TEST, TEST. This is not an actual alert.",
        "Held 1",
        "due Next:",
    ):
        assert expected in answer.words
    assert "http-equiv" not in (await visitor.get("/console?still")).text


async def test_no_banner_about_a_test_stands_under_an_actual_alert(rig, visitor):
    await rig.start()
    await rig.act("start-commtest")
    assert "TEST: a communication test is open" in (await visitor.log_in()).words
    await rig.submit(alert())
    await until(lambda: visitor.sees("Actual alert in force"))
    assert not await visitor.sees("not an actual alert")


async def test_the_script_of_a_cancelled_warning_is_marked_as_old_news(rig, visitor):
    rig.configure(**VOICE)
    await rig.start()
    await rig.submit(alert())
    await rig.submit(alert(None, ends="warning"))
    await rig.settled()
    words = (await visitor.log_in()).words
    assert "No actual alert is in force" in words
    assert re.search("Warning: Oregon replaced, 2 to call ! Old news: do not read this out", words)


async def test_viewers_share_one_reading_but_not_their_form_tokens(rig, visitor, monkeypatch):
    readings, read = [], overview.held_count
    monkeypatch.setattr(overview, "held_count", lambda *a: readings.append(1) or read(*a))
    await rig.start()
    await visitor.log_in()
    answers = await asyncio.gather(*(rig.call("GET", "/console/board") for _ in range(40)))
    assert len(readings) <= 2
    assert not any(visitor.csrf in answer["html"] for _, answer in answers)
    assert visitor.csrf in json.loads((await visitor.get("/console/board")).text)["html"]


async def test_a_held_bulletin_is_released_only_after_its_text_and_a_question(rig, visitor):
    await rig.start()
    _, held = await rig.post(alert(issued=datetime.now(UTC) - timedelta(hours=7), extra="Late."))
    await rig.submit(alert(None, ends="warning"))
    await visitor.log_in()
    asked = (await visitor.act("release", id=held["id"])).words
    assert all(words in asked for words in ("Release this", "Late.", "A newer message has gone"))
    assert not rig.deliveries(product=held["id"])
    assert "cannot be sent" in (await visitor.act("release", id=held["id"], sure="yes")).words
    assert not rig.deliveries(product=held["id"])

    _, held = await rig.post(alert(issued=datetime.now(UTC) - timedelta(hours=7), wmo_id="WEHW40"))
    assert "✓ Released" in (await visitor.act("release", id=held["id"], sure="yes")).words
    assert rig.deliveries(product=held["id"])
    assert "Released" not in (await visitor.get()).words
    assert "✗ that is no longer held" in (await visitor.act("discard", id=held["id"])).words
    assert (await visitor.get(f"/console/held/{held['id']}")).status == 404


async def test_each_dangerous_action_asks_first(rig, visitor):
    await with_players(rig).start()
    await rig.act("start-exercise", scenario=scenario())
    await rig.settled()
    _, rubbish = await rig.post("no heading here")
    assert "EXERCISE wave is running" in (await visitor.log_in()).words
    for action, form, done in (
        ("stop-exercise", {"exercise": "wave"}, "Stopped exercise"),
        ("start-commtest", {}, "0 of 2 have acknowledged"),
        ("close-commtest", {}, "Closed communication test"),
        ("test-channel", {"channel": "mail", "address": "a@example.org"}, "The test on mail"),
        ("pause", {"channel": "mail"}, "mail ‖ paused"),
        ("discard", {"id": rubbish["id"]}, "Discarded"),
        ("clear-alarms", {}, "Alarms cleared"),
    ):
        assert "No, go back" in (await visitor.act(action, **form)).words
        assert not await visitor.sees(done)
        assert done in (await visitor.act(action, **form, sure="yes")).words
    links = re.findall(
        'href="(/console/reports/[^"]*)"', (await visitor.get("/console/reports")).text
    )
    assert any("exercise" in link for link in links)
    assert {(await visitor.get(link)).status for link in links} == {200}


async def test_an_acknowledgement_is_recorded_with_its_path_and_time(rig, visitor):
    await rig.start()
    product = await rig.submit(alert())
    await rig.settled()
    await visitor.log_in()
    form = {"product": product, "channel": "mail", "back": f"/console/products/{product}"}
    assert "✗ at: " in (await visitor.act("acknowledge", **form, recipient="x", at="soon")).words
    at = f"{datetime.now(UTC):%Y-%m-%dT%H:%M}"
    answer = await visitor.act("acknowledge", **form, recipient="guard", at=at, note="By radio")
    assert "Coast guard ✓✓ acknowledged On mail, by operator. By radio" in answer.words


@pytest.mark.both_stores
async def test_the_log_is_paged_and_exported_whole(rig, visitor):
    await rig.start()
    await with_many_deliveries(rig, 1020)  # An export is read a thousand rows at a time.
    await visitor.log_in()
    seen, paths = [], ["/console/log?channel=bulk&since=2020-01-01T00:00&product=wepa41"]
    while paths:
        text = (await visitor.get(html.unescape(paths[0]))).text
        seen += re.findall(r"(\d+)@example", text)
        paths = re.findall('rel="next" href="([^"]*)"', text)
    assert seen == [str(n) for n in reversed(range(1020))]
    exported = (await visitor.get("/console/log.csv?channel=bulk")).text
    assert len(list(csv.DictReader(io.StringIO(exported)))) == 1020
    assert exported == "\ufeff" + (await rig.run("deliveries", "--csv", "--channel", "bulk")).out
    by_product = (await visitor.get("/console/log.csv?channel=bulk&product=wepa41")).text
    assert by_product == exported
    assert "No delivery matches" in (await visitor.get("/console/log?address=%25%00'")).words
    for query in ("state=lost", "since=noon", "before=1e9", f"before={10**30}"):
        assert (await visitor.get(f"/console/log?{query}")).status == 400


async def test_an_export_that_is_cut_short_does_not_pass_for_whole(rig, visitor, monkeypatch):
    first = log.first

    def failing(tx, wanted, most):
        if wanted.after_id:
            raise StoreError("away")
        return first(tx, wanted, most)

    monkeypatch.setattr(log, "first", failing)
    await rig.start()
    await with_many_deliveries(rig, 1500)
    await visitor.log_in()
    with pytest.raises(aiohttp.ClientError):
        await visitor.get("/console/log.csv")


async def test_long_lists_are_cut_on_the_screen_and_whole_on_their_page(rig, visitor):
    rig.configure(
        contacts="name,email\n" + "".join(f"Desk {n},{n}@example.org\n" for n in range(30))
    )
    await rig.start()
    await rig.submit(alert())
    await visitor.log_in()
    await until(lambda: visitor.sees("25 more"))
    assert (await visitor.get("/console/waiting")).words.count("acknowledged by Desk") == 30
