import time
from datetime import UTC, datetime, timedelta

import pytest

from gateway.drills.report import commtest_report, quarters
from gateway.operations.maintenance.retention import prune
from gateway.products.product import Attachment
from gateway.store import bookmarks, commtests, pruning, recovery
from tests.drills.exercises.support import begin, play_at, played, state_of, with_players
from tests.rig import until
from tests.samples import alert, information

pytestmark = pytest.mark.both_stores

DAY = 86400


def count(rig, table):
    return rig.query(lambda tx: tx.value(f"SELECT COUNT(*) FROM {table}"))


def stored(rig):
    return rig.query(lambda tx: tx.column("SELECT id FROM products ORDER BY number"))


async def live_through(rig, days):
    """As if every round until then had been made."""
    then = time.time() + days * DAY
    await rig.gateway.database.write(bookmarks.put, "retention time", then)
    await prune(rig.gateway.database, rig.gateway.setup.config.gateway.retention_days, then)


async def test_what_is_old_goes_with_all_its_parts_and_open_alarms_stay(rig):
    await rig.start()
    files = (Attachment("map.png", "image/png", b"map"),)
    (warning,) = await rig.gateway.intake.take(alert().encode(), "test", files)
    stale = alert(issued=datetime.now(UTC) - timedelta(days=1))
    await rig.gateway.intake.take(stale.encode(), "test", files)
    await rig.settled()
    await rig.act("acknowledge", recipient="Coast guard", product=warning.id)
    await rig.post("no heading")
    await rig.act("clear-alarms", kind="held", subject=rig.alarms("held")[0].subject)
    await rig.submit(alert(zones="ORZO21"))
    await rig.settled()
    tables = ["products", "deliveries", "cap_messages", "routings", "attachments"]
    tables += ["acknowledgements", "held", "actions"]

    before = {table: count(rig, table) for table in tables}
    await live_through(rig, 399)
    assert all(before.values()) and {table: count(rig, table) for table in tables} == before
    await live_through(rig, 401)
    assert not any(count(rig, table) for table in tables)
    assert count(rig, "alarms") == len(rig.alarms()) and rig.alarms("damaged")

    async def out_of_the_feed():
        return warning.id.encode() not in (await rig.get("/feeds/news.atom")).body

    await until(out_of_the_feed)
    fresh = await rig.submit(alert())
    assert {e.state for e in await rig.settled(product=fresh)} <= {"sent", "delivered"}


async def test_zero_days_keeps_everything(rig):
    rig.configure(gateway="retention_days = 0")
    await rig.start()
    product = await rig.submit(information())
    await rig.settled()
    await live_through(rig, 9000)
    assert stored(rig) == [product]


async def test_a_clock_that_leaps_ahead_prunes_at_most_twice_as_fast(rig):
    rig.configure(gateway="retention_days = 1")
    await rig.start()
    product = await rig.submit(information())
    await rig.settled()
    wrong = time.time() + 3650 * DAY
    for hour in range(11):
        for _node in range(3):
            await prune(
                rig.gateway.database,
                rig.gateway.setup.config.gateway.retention_days,
                wrong + 3600 * hour,
            )
    assert stored(rig) == [product]
    for hour in (11, 12):
        await prune(
            rig.gateway.database,
            rig.gateway.setup.config.gateway.retention_days,
            wrong + 3600 * hour,
        )
    assert stored(rig) == []


async def test_an_open_test_and_a_queued_product_stay_and_a_closed_tests_report_outlives_it(rig):
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    await rig.act("acknowledge", recipient="Coast guard")
    of_the_test = stored(rig)
    await rig.act("pause", channel="mail")
    waiting = await rig.submit(information())
    await live_through(rig, 401)
    assert stored(rig) == [*of_the_test, waiting]

    await rig.act("close-commtest")
    await until(lambda: rig.query(commtests.latest).report)
    before = rig.query(commtest_report, rig.query(commtests.latest), time.time())
    await live_through(rig, 401)
    assert stored(rig) == [waiting]
    after = (await rig.run("commtest", "report", "--format", "csv")).out
    assert "Coast guard" in after
    kept = rig.query(commtest_report, rig.query(commtests.latest), time.time())
    assert (kept.tally, kept.recipients) == (before.tally, before.recipients)
    assert rig.query(quarters, time.time())[-1].state == "documented"


async def test_an_exercise_keeps_its_products_until_it_has_its_report(rig):
    await with_players(rig).start()
    await begin(rig)
    await play_at(rig, 0, 5)
    await rig.settled()
    await live_through(rig, 30000)
    assert stored(rig) == played(rig) != []

    await rig.act("stop-exercise", exercise="wave")
    await until(lambda: state_of(rig).report)
    await rig.settled()
    await live_through(rig, 30000)
    assert stored(rig) == []
    assert "Desk north" in (await rig.run("exercise", "report", "wave")).out


async def test_a_long_list_goes_in_small_commits_that_each_leave_a_whole_store(rig, monkeypatch):
    rig.configure(contacts="email\n" + "".join(f"d{n}@example.org\n" for n in range(417)))
    await rig.start()
    await rig.submit(information())
    await rig.settled()
    left, delete_batch = [], pruning.delete_batch

    def watched(tx, *arguments):
        removed = delete_batch(tx, *arguments)
        assert recovery.contradictions(tx) == []
        left.append(tx.value("SELECT COUNT(*) FROM deliveries"))
        return removed

    monkeypatch.setattr(pruning, "delete_batch", watched)
    await live_through(rig, 401)
    assert left == [220, 20, 0, 0]


async def test_the_daemon_prunes_by_itself(rig, monkeypatch):
    monkeypatch.setattr("gateway.operations.maintenance.upkeep.FIRST_ROUND_SECONDS", 0)
    await rig.start()
    old, new = await rig.submit(information()), await rig.submit(information())
    await rig.settled()
    await until(lambda: rig.query(bookmarks.get, "retention time"))
    backdate = "UPDATE products SET received = received - ? WHERE id = ?"
    await rig.gateway.database.write(lambda tx: tx.execute(backdate, 401 * DAY, old))
    await rig.act("reload")
    await until(lambda: stored(rig) == [new])
