import sqlite3
import stat
from contextlib import closing

import pytest

from gateway.common.errors import GatewayError
from gateway.config.database import reading
from gateway.config.file import load_config
from gateway.operations.maintenance import transfer
from gateway.store import Transaction, leases, schema
from gateway.store.copying import lasting_tables
from tests.drills.exercises.support import scenario, state_of, with_players
from tests.rig import Rig, until
from tests.samples import alert, information


def quietly(copied, total):
    assert 0 < copied <= total


def settings(rig):
    return load_config(rig.path).gateway


def contents(tx):
    return {table: set(tx.rows(f"SELECT * FROM {table}")) for table in lasting_tables()}


@pytest.fixture
async def spare(tmp_path, store, request):
    """A second gateway, with an empty store of the same kind."""
    (tmp_path / "spare").mkdir()
    database = store and request.getfixturevalue("postgres").new_database()
    async with Rig(tmp_path / "spare", database) as made:
        yield made


@pytest.fixture
async def saved(rig):
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    await rig.stop()
    transfer.backup(settings(rig), rig.folder / "saved.db", quietly)
    return rig.folder / "saved.db"


@pytest.mark.both_stores
async def test_a_running_gateway_is_backed_up_and_another_serves_its_cap(rig, spare):
    await rig.start()
    product = await rig.submit(alert())
    await rig.settled()
    file = rig.folder / "saved.db"
    made = await rig.run("backup", file)
    assert (made.code, made.err) == (0, "") and "products: 1, deliveries: 5" in made.out
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert not [*rig.folder.glob(".tsunami*"), *rig.folder.glob("saved.db-*")]
    with closing(sqlite3.connect(file)) as copy:
        assert not copy.execute("SELECT 1 FROM leases UNION SELECT 1 FROM nodes").fetchall()

    untouched = file.read_bytes()
    assert (await spare.run("restore", file)).code == 0
    assert file.read_bytes() == untouched
    original, restored = rig.query(contents), spare.query(contents)
    for table in original.keys() - {"alarms", "bookmarks"}:  # those two move on by themselves
        assert original[table] == restored[table], table
    await spare.start()
    ((identifier, *_, xml),) = original["cap_messages"]
    assert (await spare.get(f"/cap/{identifier}.xml")).body == xml
    assert (await spare.get(f"/products/{product}.txt")).status == 200
    assert [alarm.kind for alarm in spare.alarms()] == ["restored"]


@pytest.mark.both_stores
async def test_what_was_queued_in_a_backup_never_goes_out_after_a_restore(rig, spare):
    await rig.start()
    for channel in ("mail", "alerts"):
        await rig.act("pause", channel=channel)
    warning = await rig.submit(alert())
    transfer.backup(settings(rig), rig.folder / "saved.db", quietly)

    transfer.restore(settings(spare), rig.folder / "saved.db", quietly)
    await spare.start()
    for channel in ("mail", "alerts"):
        await spare.act("resume", channel=channel)
    await spare.submit(information())
    await spare.settled()
    assert {e.state for e in spare.deliveries(product=warning, channel="mail")} == {"expired"}
    assert len(spare.smtp.arrivals) == 2
    assert not [mail for mail in spare.smtp.arrivals if "Warning:" in mail.subject]
    assert (warning,) not in spare.query(lambda tx: tx.rows("SELECT product FROM cap_messages"))


async def test_an_exercise_that_was_running_waits_for_the_operator_after_a_restore(rig, spare):
    await with_players(rig).start()
    await rig.act("start-exercise", scenario=scenario())
    transfer.backup(settings(rig), rig.folder / "saved.db", quietly)
    transfer.restore(settings(with_players(spare)), rig.folder / "saved.db", quietly)
    assert state_of(spare).state == "suspended"
    await spare.start()
    assert "Resumed" in await spare.act("resume-exercise", exercise="wave")


async def test_a_backup_is_of_one_instant_whatever_is_written_meanwhile(rig, saved):
    def write_meanwhile(*_):
        with closing(sqlite3.connect(settings(rig).sqlite_file, timeout=0)) as live, live:
            live.execute("DELETE FROM deliveries")

    rows = transfer.backup(settings(rig), rig.folder / "second.db", write_meanwhile)
    assert (rows["deliveries"], rig.deliveries()) == (5, [])


@pytest.mark.both_stores
async def test_neither_a_file_nor_a_store_with_data_is_overwritten(rig, saved):
    before = rig.query(contents)
    with pytest.raises(GatewayError, match="already there"):
        transfer.backup(settings(rig), saved, quietly)
    with pytest.raises(GatewayError, match=r"already holds data \(.*products"):
        transfer.restore(settings(rig), saved, quietly)
    assert rig.query(contents) == before


@pytest.mark.both_stores
async def test_a_store_that_was_only_started_on_is_restored_once_its_daemon_stops(saved, spare):
    await spare.start()
    with pytest.raises(GatewayError, match="stop it first"):
        transfer.restore(settings(spare), saved, quietly)
    if spare.database:
        await until(lambda: spare.query(leases.owners))
        elsewhere = settings(spare).model_copy(update={"state_dir": spare.folder / "other"})
        with pytest.raises(GatewayError, match="stop every node"):
            transfer.restore(elsewhere, saved, quietly)
    await spare.stop()
    assert transfer.restore(settings(spare), saved, quietly).rows["products"] == 1


@pytest.mark.both_stores
async def test_a_copy_that_loses_rows_leaves_nothing_behind(rig, saved, spare, monkeypatch):
    whole = Transaction.execute_values
    with monkeypatch.context() as patch:
        patch.setattr(Transaction, "execute_values", lambda tx, sql, rows: whole(tx, sql, rows[:4]))
        with pytest.raises(GatewayError, match=r"not made: table \w+ has \d rows, and its copy 4"):
            transfer.backup(settings(rig), rig.folder / "short.db", quietly)
        with pytest.raises(GatewayError, match="nothing was restored"):
            transfer.restore(settings(spare), saved, quietly)
    assert not [*rig.folder.glob("short*"), *rig.folder.glob("**/.tsunami*")]
    assert transfer.restore(settings(spare), saved, quietly).rows["deliveries"] == 5


async def test_a_file_that_is_no_whole_backup_is_refused_by_name(saved, spare):
    whole = saved.read_bytes()
    holed = whole[:16384] + bytes(8192) + whole[24576:]
    for content in (b"", b"name,email\n" * 100, whole[: len(whole) // 2], holed):
        saved.write_bytes(content)
        with pytest.raises(GatewayError, match=r"saved\.db: is not a usable backup"):
            transfer.restore(settings(spare), saved, quietly)
    assert not settings(spare).sqlite_file.exists()


async def test_an_older_backup_is_brought_up_to_date_and_a_newer_one_refused(
    rig, saved, spare, monkeypatch
):
    script = rig.folder / "later.sql"
    script.write_text("ALTER TABLE products ADD COLUMN later TEXT DEFAULT 'added'")
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, str(script)))
        transfer.restore(settings(spare), saved, quietly)
        assert spare.query(lambda tx: tx.value("SELECT later FROM products")) == "added"
        transfer.backup(settings(spare), rig.folder / "newer.db", quietly)
    with pytest.raises(GatewayError, match="upgrade tsunami-gateway"):
        transfer.restore(settings(rig), rig.folder / "newer.db", quietly)


@pytest.mark.both_stores
async def test_a_store_of_an_earlier_format_is_backed_up_for_either_release(
    rig, saved, spare, monkeypatch
):
    script, file = rig.folder / "later.sql", rig.folder / "before-upgrade.db"
    script.write_text(
        "ALTER TABLE products ADD COLUMN later TEXT DEFAULT 'added'; CREATE TABLE more (a TEXT)"
    )
    before = rig.query(contents)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, str(script)))
        assert transfer.backup(settings(rig), file, quietly)["deliveries"] == 5
        with reading(settings(rig), as_stored=True) as tx:
            assert contents(tx) == before
        transfer.restore(settings(spare), file, quietly)
        assert spare.query(lambda tx: tx.value("SELECT later FROM products")) == "added"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    going_back = settings(rig).model_copy(
        update={"state_dir": rig.folder / "old", "database": None}
    )
    transfer.restore(going_back, file, quietly)
    with reading(going_back) as tx:
        assert contents(tx)["deliveries"] == before["deliveries"]


async def test_migrating_keeps_every_row_and_the_queue_of_a_killed_daemon(tmp_path, postgres):
    async with Rig(tmp_path) as rig:
        await rig.spawn()
        await rig.act("pause", channel="mail")
        await rig.submit(alert())
        await rig.submit(alert(None, ends="warning"))
        await rig.stop()
        assert "gateway.database: set it" in (await rig.run("migrate")).err
        rig.database = postgres.new_database()
        rig.configure()
        moved = await rig.run("migrate")
        assert moved.code == 0, moved.err
        assert not settings(rig).sqlite_file.exists()
        with closing(sqlite3.connect(transfer.set_aside(settings(rig)))) as old:
            for table, rows in rig.query(contents).items():
                assert set(old.execute(f"SELECT * FROM {table}")) == rows

        await rig.start()
        await rig.act("resume", channel="mail")
        await rig.settled()
        assert [m.subject for m in rig.smtp.arrivals if m.address == "point@example.org"] == [
            "Tsunami Warning: Oregon",
            "Tsunami Cancellation: Oregon",
        ]
