"""Which way in brought each product first, and when the others did."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest
from lxml import html

from gateway.drills.report import Report
from gateway.intake.timing import after_issue_in_words, behind_in_words
from gateway.operations.maintenance.retention import prune
from gateway.store import bookmarks, commtests, recovery
from tests.admin.console.support import Visitor
from tests.intake.ways import Sources, came, copies
from tests.rig import until
from tests.samples import alert, information, parsed
from tests.store.test_formats import FORMATS, configure, unpack


def count(rig, table):
    return rig.query(lambda tx: tx.value(f"SELECT COUNT(*) FROM {table}"))


def stale():
    return alert(issued=datetime.now(UTC) - timedelta(hours=7))


async def test_the_log_the_command_and_the_metrics_time_each_way_in(rig):
    sources = Sources(rig, switch={})
    text = alert(issued=datetime.now(UTC) - timedelta(minutes=3))
    await rig.spawn()
    await sources.send("switch", text)
    (accepted,) = await until(lambda: rig.logged("accepted"))
    await rig.post(text)
    await rig.post(text)
    await until(lambda: len(rig.logged("duplicate")) == 2)
    duplicate = rig.logged("duplicate")[0]
    assert 180 <= accepted["after_issue_seconds"] < 300 and accepted["behind_seconds"] == 0
    assert accepted["first"] == duplicate["first"] == "source switch"
    later = duplicate["after_issue_seconds"] - accepted["after_issue_seconds"]
    assert duplicate["behind_seconds"] == pytest.approx(later, abs=0.002) and later > 0

    metrics = (await rig.call("GET", "/metrics"))[1]
    assert 'intake_behind_seconds_bucket{le="0.0",way="source switch"} 1.0' in metrics
    assert 'intake_behind_seconds_bucket{le="0.0",way="api"} 0.0' in metrics
    assert 'intake_after_issue_seconds_count{way="api"} 1.0' in metrics

    await rig.stop()
    (line,) = (await rig.run("ways", "--json")).lines
    assert [(c["way"], c["first"], c["behind_seconds"]) for c in line["ways_in"]] == [
        ("source switch", True, 0),
        ("api", False, duplicate["behind_seconds"]),
    ]
    shown = (await rig.run("ways", accepted["product"])).out
    assert "source switch" in shown and " min " in shown and "whole minutes" in shown
    assert (await rig.run("ways", "nothing")).code == 1


@pytest.mark.both_stores
async def test_only_each_ways_first_copy_is_kept_and_the_first_of_all_costs_no_row(rig):
    sources, text = await Sources(rig, switch={}).start(), alert()
    product = await rig.submit(text)
    await rig.post(text)
    assert count(rig, "sightings") == 0
    await sources.send("switch", text)
    before = await copies(rig, product, 2)
    await sources.bring("switch", text)
    assert came(rig, product).copies == before and count(rig, "sightings") == 1


@pytest.mark.both_stores
async def test_a_released_bulletin_keeps_the_times_at_which_it_came(rig):
    sources, text, now = await Sources(rig, a={}, b={}).start(), stale(), time.time()
    product = await sources.bring("a", text, received=now - 100)
    await sources.bring("b", text, received=now - 70)
    assert rig.query(recovery.contradictions) == []
    await rig.act("release", id=product)
    first, second = came(rig, product).copies
    assert (first.way, first.first, first.released) == ("source a", True, True)
    assert first.received == pytest.approx(now - 100, abs=0.001)
    assert (second.way, second.behind_seconds) == ("source b", 30)


async def test_an_unproved_copy_is_first_only_if_it_is_released(rig):
    sources, now = await Sources(rig, mail={}, wire={}).start(), time.time()
    overtaken, released = information(), information()
    product = await sources.bring("mail", overtaken, received=now - 9, doubt="no signature")
    await sources.bring("wire", overtaken, received=now)
    assert [(c.way, c.proved, c.first, c.behind_seconds) for c in came(rig, product).copies] == [
        ("source mail", False, False, -9),
        ("source wire", True, True, 0),
    ]
    product = await sources.bring("mail", released, received=now - 9, doubt="no signature")
    await rig.act("release", id=product)
    await sources.bring("wire", released, received=now)
    assert [c.behind_seconds for c in came(rig, product).copies] == [0, 9]


@pytest.mark.both_stores
async def test_the_record_goes_with_what_is_discarded_or_pruned(rig):
    sources, text = await Sources(rig, a={}, b={}).start(), information()
    await rig.act("discard", id=await sources.bring("a", stale()))
    assert count(rig, "sightings") == 0
    await sources.bring("a", stale())
    await rig.submit(text)
    await sources.bring("a", text)
    await rig.settled()
    assert await sources.alarms() and count(rig, "sightings") == 2
    then = time.time() + 401 * 86400
    await rig.gateway.database.write(bookmarks.put, "retention time", then)
    await prune(rig.gateway.database, 400, then)
    assert count(rig, "sightings") == count(rig, "misses") == 0

    orphan = "INSERT INTO sightings VALUES ('gone', 'api', 'api', 0, 1, 0)"
    await rig.gateway.database.write(lambda tx: tx.execute(orphan))
    assert "sightings" in rig.query(recovery.contradictions)[0]


async def test_the_report_and_the_console_show_it_and_a_name_stays_text(rig):
    sources, text = await Sources(rig, a={}, b={}).start(), alert()
    name = "spool <img src=x onerror=alert(1)>.txt"
    product = await sources.bring("a", text)
    await rig.gateway.intake.take(text.encode(), name)
    await sources.alarms()
    visitor = Visitor(rig)
    await visitor.log_in()
    for path in (f"/console/products/{product}", f"/console/reports/event/{product}"):
        page = html.fromstring((await visitor.get(path)).text)
        (table,) = page.xpath("//h2[.='Ways in']/following::table[1]")
        rows = [" ".join(row.itertext()).split() for row in table.xpath("tbody/tr[td]")]
        first, second, third = map(" ".join, rows)
        assert first.startswith("source a") and first.endswith("first")
        assert second.startswith(name) and not page.xpath("//img")
        assert third.startswith("source b") and "missed" in third
    answer = await visitor.get(f"/console/reports/event/{product}?format=json")
    (message,) = Report.from_json(answer.text).messages
    assert [copy.way for copy in message.ways_in] == ["source a", "spool"]
    assert message.missed_by == ["source b"]
    await visitor.http.close()


async def test_the_gateways_own_test_has_no_ways_in_and_a_centres_test_has(rig):
    sources = await Sources(rig, a={}, b={}).start()
    await rig.act("start-commtest")
    await sources.bring("a", (await rig.gts.wait_for(1))[0].text)  # Its echo.
    assert "Ways in" not in (await rig.run("commtest", "report")).out
    assert not await sources.alarms() and not (await rig.run("ways", "--json")).lines
    await rig.act("close-commtest")

    product = await sources.bring("a", alert(test=True))
    await until(lambda: rig.query(commtests.of_product, product))
    await rig.act("close-commtest")
    stored = await until(lambda: rig.query(commtests.of_product, product).report)
    assert json.loads(stored)["messages"][0]["ways_in"][0]["way"] == "source a"


async def test_commands_read_a_store_that_no_daemon_has_brought_up_to_date(rig):
    unpack(FORMATS / "2.db.xz", rig.folder / "state/gateway.db")
    configure(rig)
    line = (await rig.run("ways", "--json", "--limit", 1)).lines[0]
    assert [copy["way"] for copy in line["ways_in"]] == ["api"]
    assert "Ways in" in (await rig.run("report", line["product"])).out


async def test_an_issue_time_ahead_of_the_clock_is_shown_as_such(rig):
    sources = await Sources(rig, a={}).start()
    text = alert(issued=datetime.now(UTC) + timedelta(minutes=2))
    product = await sources.bring("a", text, received=parsed(text).issued.timestamp() - 65)
    (copy,) = came(rig, product).copies
    assert copy.after_issue_seconds == -65
    assert after_issue_in_words(copy.after_issue_seconds) == "1 min 05 s before issue"
    assert 'after_issue_seconds_sum{way="source a"} 0.0' in (await rig.call("GET", "/metrics"))[1]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.012, "12 ms"), (119.7, "2 min 00 s"), (-9, "9.0 s earlier"), (3 * 3600, "3 h")],
)
def test_the_time_behind_the_first_is_put_in_words(seconds, words):
    assert behind_in_words(False, seconds) == words
