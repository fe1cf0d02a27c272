"""Every release opens the stores of all before it. scripts/make_store_fixture.py writes them."""

import json
import lzma
import re
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.faults.nodes import faketime_library
from gateway.common.times import moment
from gateway.config.database import open_database
from gateway.config.file import load_config
from gateway.drills.exercises.closing import exercise_report
from gateway.drills.report import as_html, commtest_report
from gateway.operations.maintenance import transfer
from gateway.store import cap, commtests, copying, exercises, recovery, schema, waits
from gateway.store.sqlite import Sqlite
from gateway.store.told import UNKNOWN_READER
from tests.cap.checks import Consumer
from tests.samples import alert

FORMATS = Path(__file__).parent / "formats"
TABLES = """
[[routes]]
channels = ["mail"]
lists = ["subscribers"]
[subscriptions]
channel = "mail"
[commtest]
schedules = {}
"""


def configure(rig):
    """So that what is stored neither expires nor is pruned, in whatever year it is opened."""
    rig.configure(TABLES, gateway="retention_days = 0")
    lasting = re.sub("adapter = .*", r"\g<0>\nexpire_minutes = 50_000_000", rig.path.read_text())
    rig.path.write_text(lasting)


def unpack(packed, file):
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(lzma.decompress(packed.read_bytes()))
    return file


def test_the_format_of_today_is_that_of_its_committed_store(tmp_path):
    def layout(tx):
        return {table: tx.rows(f"PRAGMA table_info({table})") for table in tx.tables()}

    file = unpack(FORMATS / f"{len(schema.MIGRATIONS)}.db.xz", tmp_path / "committed.db")
    with closing(Sqlite(file).connect()) as old, closing(Sqlite(tmp_path / "new").connect()) as new:
        schema.migrate(new)
        assert layout(new) == layout(old), "add a migration, and run scripts/make_store_fixture.py"


@pytest.mark.both_stores
@pytest.mark.parametrize("packed", sorted(FORMATS.glob("*.db.xz")), ids=lambda path: path.name)
async def test_a_committed_store_opens_whole(rig, packed):
    with closing(sqlite3.connect(unpack(packed, rig.folder / "state/gateway.db"))) as old:
        texts = old.execute(
            "SELECT id, text FROM products JOIN routings ON product = id WHERE published NOT NULL"
        ).fetchall()
        messages = old.execute(
            "SELECT identifier, xml FROM cap_messages WHERE public = 1"
        ).fetchall()
        ((report,),) = old.execute("SELECT report FROM commtests")
        ((queued,),) = old.execute("SELECT product FROM fanouts")
    configure(rig)
    if rig.database:
        transfer.migrate(load_config(rig.path).gateway, lambda *_: None)
    await rig.start()

    assert texts and messages and rig.query(recovery.contradictions) == []
    for product, text in texts:
        assert (await rig.get(f"/products/{product}.txt")).body == text
    for identifier, xml in messages:
        assert (await rig.get(f"/cap/{identifier}.xml")).body == xml
    test = rig.query(commtest_report, rig.query(commtests.latest), time.time())
    assert test.verdict == json.loads(report)["verdict"] and "Coast guard" in as_html(test)
    (exercise,) = rig.query(exercises.every)
    assert "wave" in as_html(rig.query(exercise_report, exercise, time.time()))

    await rig.act("resume", channel="mail")
    assert {entry.state for entry in await rig.settled(product=queued)} <= {"sent", "delivered"}
    assert sorted((mail.address, mail.subject) for mail in rig.smtp.arrivals) == [
        (f"{who}@example.org", "Tsunami Advisory: Oregon") for who in ("guard", "point", "reader")
    ]
    await rig.settled(product=await rig.submit(alert()))
    assert len(rig.smtp.arrivals) == 6 and not rig.alarms("internal")


@pytest.mark.both_stores
async def test_an_alert_of_format_1_goes_on_with_its_references_and_its_recipients(rig, program):
    """The daemon's clock is set to ten minutes after the advisory that the store holds."""
    program("faketime")
    with closing(
        sqlite3.connect(unpack(FORMATS / "1.db.xz", rig.folder / "state/gateway.db"))
    ) as old:
        (advisory, issued), (warning, _) = old.execute(
            "SELECT id, issued FROM products WHERE status = 'actual' ORDER BY number DESC"
        )
    configure(rig)
    (rig.folder / "focal.csv").write_text("name,email,areas\nPoint,point@example.org,Peru\n")
    if rig.database:
        transfer.migrate(load_config(rig.path).gateway, lambda *_: None)
    clock = {
        "LD_PRELOAD": str(faketime_library()),
        "FAKETIME": f"{issued + 600 - time.time():+.0f}",
    }
    await rig.spawn(env=clock | {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"})
    await rig.act("resume", channel="mail")
    await rig.settled(product=advisory)
    (listed,) = (await rig.call("GET", "/api/alerts"))[1]["alerts"]
    assert (listed["level"], listed["state"]) == ("advisory", "in force")

    end = await rig.submit(alert(None, ends="advisory", issued=moment(issued + 540)))
    told = {entry.address for entry in await rig.settled(product=end) if entry.channel == "mail"}
    assert told == {f"{who}@example.org" for who in ("guard", "point", "reader")}
    consumer = Consumer()  # It objects to a reference to a message that it has not had.
    kinds = [
        consumer.receive(message.xml)["msgType"]
        for product in (warning, advisory, end)
        for message in rig.query(cap.of_product, "alerts", product)[0]
    ]
    assert kinds == ["Alert", "Update", "Cancel"] and not consumer.levels(moment(issued + 600))


@pytest.mark.both_stores
async def test_format_1_is_brought_up_to_date_where_it_lies(rig):
    """The tests above reach PostgreSQL by `migrate`, which changes the format before it moves."""
    (rig.folder / "state").mkdir(exist_ok=True)
    with (
        closing(Sqlite(unpack(FORMATS / "1.db.xz", rig.folder / "old.db")).connect()) as old,
        closing(open_database(load_config(rig.path).gateway)) as database,
        database.transaction(write=True) as tx,
    ):
        copying.copy_tables(old, tx, lambda *_: None)
        assert schema.version(tx) == 1
        schema.migrate(tx)
        # Anything else would be taken for the language and the coast of those who were told.
        assert tx.rows("SELECT DISTINCT reader FROM told") == [(UNKNOWN_READER,)]


@pytest.mark.both_stores
async def test_a_command_reads_an_earlier_format_without_changing_it(rig):
    with closing(open_database(load_config(rig.path).gateway)) as database:
        (rig.folder / "state").mkdir(exist_ok=True)
        with database.transaction(write=True) as tx:
            schema.migrate(tx, 2)
    assert rig.deliveries() == rig.query(waits.waiting) == []
    assert rig.query(schema.version) == 2
