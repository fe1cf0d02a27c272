"""A store that is damaged, emptied, gone or old, as the daemon's users meet it."""

import json
import os
import shutil
import sqlite3
import stat
import time
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from gateway.common.errors import GatewayError
from gateway.config.file import load_config
from gateway.operations.maintenance import transfer
from gateway.store import StoreError, recovery
from gateway.store.sqlite import Sqlite
from tests.rig import until
from tests.samples import alert, information

PAGE = 4096


@pytest.fixture
def state(rig):
    return rig.folder / "state"


@pytest.fixture
def file(state):
    return state / "gateway.db"


async def use(rig):
    await rig.start()
    await rig.settled(product=await rig.submit(information()))
    await rig.stop()


async def queue_a_warning(rig):
    """It is left queued for the mail, by a daemon that has stopped."""
    await rig.start()
    await rig.act("pause", channel="mail")
    warning = await rig.submit(alert())
    for channel in ("gts", "news", "alerts"):
        await rig.settled(product=warning, channel=channel)
    await rig.stop()
    return warning


async def resume(rig):
    """Start again, and return the subjects of all the mails that one address has had."""
    await rig.start()
    await rig.act("resume", channel="mail")
    await rig.settled()
    return [mail.subject for mail in rig.smtp.arrivals if mail.address == "point@example.org"]


async def cancel(rig):
    await resume(rig)
    await rig.settled(product=await rig.submit(alert(None, ends="warning")))
    await rig.stop()
    rig.smtp.arrivals.clear()


async def healthz(rig):
    return (await rig.call("GET", "/healthz"))[0]


def root_page(file, name):
    with closing(sqlite3.connect(file)) as store:
        sql = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return store.execute(sql, [name]).fetchone()[0]


def overwrite(file, page, content=bytes(PAGE)):
    """Returns what the page held."""
    with file.open("r+b") as stream:
        before = os.pread(stream.fileno(), PAGE, (page - 1) * PAGE)
        os.pwrite(stream.fileno(), content, (page - 1) * PAGE)
    return before


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(statement)


async def test_any_zeroed_page_that_was_in_use_is_found(rig, file):
    await rig.start()
    await rig.settled(product=await rig.submit(alert(extra="Stay away from the shore. " * 400)))
    await rig.stop()
    with closing(sqlite3.connect(file)) as store:
        store.execute("VACUUM")  # which leaves no free page
    whole = file.read_bytes()
    for page in range(1, len(whole) // PAGE + 1):
        (copy := rig.folder / f"{page}.db").write_bytes(whole)
        overwrite(copy, page)
        with closing(Sqlite(copy)) as database:
            with pytest.raises(StoreError, match="damaged"):
                database.examine(recovery.file_damage)
            assert database.damage


@pytest.mark.parametrize("name", ["products", "deliveries_queued", "alarms", "logouts"])
async def test_damage_is_never_blamed_on_a_bulletin_and_shows_while_it_lasts(rig, file, name):
    await use(rig)
    overwrite(file, root_page(file, name))
    await rig.start()
    assert await healthz(rig) == 503
    (spooled := rig.spool / "warning.txt").write_text(alert())
    for text in (alert(), "no bulletin at all"):
        status, answer = await rig.post(text)
        assert status == 503 and "`restore`" in answer["error"]
    await rig.gateway.database.write(lambda tx: tx.insert("pauses", channel="other"))
    await until(lambda: rig.gateway.alarms.held)
    assert await healthz(rig) == 503
    assert not (await rig.call("GET", "/api/status"))[1].get("well")
    assert spooled.exists() and not rig.query(lambda tx: tx.rows("SELECT id FROM held"))


async def test_a_zeroed_end_of_a_long_bulletin_is_damage_too(rig, file):
    await rig.start()
    await rig.settled(product=await rig.submit(alert(extra="Keep off the beach. " * 300)))
    await rig.stop()
    row_end = file.read_bytes().index(b"$$\nWEPA41PAAQ")
    overwrite(file, row_end // PAGE + 1)
    await rig.start()
    assert (await rig.post(alert()))[0] == await healthz(rig) == 503


async def test_damage_under_the_daemon_is_alarmed_holds_no_warning_back_and_can_end(rig, file):
    await use(rig)
    page = root_page(file, "logouts")
    await rig.spawn()
    good = overwrite(file, page)
    text = alert()
    assert (await rig.post(text))[0] == (await rig.post(text))[0] == 503
    await until(lambda: [line for line in rig.logged("alarm") if line["kind"] == "store"])
    (spooled := rig.spool / "warning.txt").write_text(alert())
    await until(lambda: len(rig.gts.arrivals) == 3)
    status = await rig.run("status")
    assert status.code == 1 and "`restore`" in status.out and spooled.exists()
    overwrite(file, page, good)
    await until(lambda: not spooled.exists() and not rig.alarms("store"))
    assert await healthz(rig) == 200


async def test_a_store_that_cannot_be_opened_is_refused_with_the_remedy(rig, file):
    await use(rig)
    overwrite(file, 1)
    with pytest.raises(GatewayError, match=r"gateway\.db.*`restore`"):
        await rig.start()


@pytest.mark.parametrize("loss", ["emptied", "deleted", "deleted before marks", "never used"])
async def test_a_lost_store_is_started_anew_with_an_alarm(rig, state, file, loss):
    await use(rig)
    assert not rig.alarms()
    file.write_bytes(b"") if loss == "emptied" else file.unlink()
    if loss in ("deleted before marks", "never used"):
        (state / "store.mark").unlink()
    if loss == "never used":
        (state / "token").unlink()
    await rig.start()
    await rig.settled(product=await rig.submit(alert()))
    assert len(rig.alarms("store")) == (loss != "never used")


@pytest.mark.parametrize("loss", ["deleted", "log deleted", "emptied", "replaced", "overwritten"])
async def test_nothing_is_accepted_into_a_store_that_a_restart_would_not_find(rig, file, loss):
    await use(rig)
    old = shutil.copy(file, rig.folder / "old.db")
    await rig.start()
    await rig.settled(product=await rig.submit(information()))
    await until(lambda: json.loads((file.parent / "store.mark").read_text())["products"] == 2)
    await rig.gateway.database.write(lambda tx: None)
    checkpoint(file)  # With no turn of the loop, nothing reads or writes before the loss.
    {
        "deleted": file.unlink,
        "log deleted": file.with_name("gateway.db-wal").unlink,
        "emptied": lambda: os.truncate(file, 0),
        "replaced": lambda: old.replace(file),
        "overwritten": lambda: shutil.copyfile(old, file),
    }[loss]()
    for _ in range(2):
        assert (await rig.post(alert()))[0] == await healthz(rig) == 503
    assert file.exists() == (loss != "deleted")


def checkpoint(file):
    with closing(sqlite3.connect(file)) as store:
        store.execute("PRAGMA wal_checkpoint(TRUNCATE)")


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
async def test_dropped_tables_stop_intake_and_a_restart_alarms(rig):
    await rig.start()
    await rig.settled(product=await rig.submit(information()))
    sql(rig.database, "DROP TABLE told")
    assert (await rig.post(alert()))[0] == await healthz(rig) == 503
    assert not rig.query(lambda tx: tx.rows("SELECT id FROM held"))
    await rig.stop()
    with pytest.raises(GatewayError, match="lost 1 of its tables, such as told"):
        await rig.start()
    sql(rig.database, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    await rig.start()
    await rig.submit(alert())
    assert [alarm.subject for alarm in rig.alarms("store")] == ["empty"]


@pytest.mark.parametrize("what", ["store", "folder"])
async def test_an_old_copy_does_not_send_its_warning_after_the_cancellation(rig, state, file, what):
    await queue_a_warning(rig)
    old = shutil.copytree(state, rig.folder / "old")
    await cancel(rig)
    if what == "store":
        shutil.copy(old / file.name, file)
    else:
        # A copy that is put back within an instant of its making is not told from the original.
        await until(lambda: time.time() > (old / "store.mark").stat().st_mtime + 0.5)
        state.rename(rig.folder / "newer")
        shutil.copytree(old, state)
    assert await resume(rig) == []
    assert "2 deliveries that were queued" in rig.alarms("restored")[0].message


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
async def test_a_database_that_goes_back_in_time_restarts_its_node_without_the_queue(rig, postgres):
    await queue_a_warning(rig)
    name = rig.database.rpartition("/")[2]
    postgres.sql(f"CREATE DATABASE old_{name} TEMPLATE {name}")
    await cancel(rig)
    await rig.start()
    postgres.sql(f"DROP DATABASE {name} WITH (FORCE)")
    postgres.sql(f"ALTER DATABASE old_{name} RENAME TO {name}")
    assert (await rig.post(alert()))[0] == 503
    await until(rig.gateway.fault.done)
    await rig.stop()
    assert await resume(rig) == []
    assert rig.alarms("restored")


@pytest.mark.parametrize("event", ["power cut", "change of owner", "move", "unreadable mark"])
async def test_the_true_store_still_sends_its_queue(rig, state, event):
    await queue_a_warning(rig)
    mark = state / "store.mark"
    fields = json.loads(mark.read_text())
    fields["changed"] -= 60  # as though what follows came a minute later
    if event == "power cut":
        fields["written"] = time.time() - 3600
    mark.write_text("" if event == "unreadable mark" else json.dumps(fields))
    if event == "change of owner":
        for path in state.iterdir():
            os.chown(path, os.getuid(), os.getgid())
    if event == "move":
        shutil.copytree(state, rig.folder / "elsewhere")
        rig.configure(gateway='state_dir = "elsewhere"')
    assert await resume(rig) == ["Tsunami Warning: Oregon"]
    assert [alarm.subject for alarm in rig.alarms()] == (["gap"] if event == "power cut" else [])


@pytest.mark.parametrize("umask", [0, 0o077])
async def test_the_state_is_private_in_an_open_folder_whatever_the_umask(rig, state, umask):
    def modes():
        paths = filter(Path.is_file, (*state.iterdir(), *rig.folder.glob("*.db")))
        return {stat.S_IMODE(path.stat().st_mode) for path in paths if path.suffix != ".new"}

    state.mkdir(0o755)
    usual = os.umask(umask)
    try:
        await rig.start()
        await rig.submit(alert())
        transfer.backup(load_config(rig.path).gateway, rig.folder / "saved.db", lambda *_: None)
        assert (state / "gateway.db-wal").exists() and modes() <= {0o600, 0o640}
        await rig.stop()
        for name in ("gateway.db-wal", "gateway.db-shm"):
            (state / name).touch()
        for path in state.iterdir():
            path.chmod(0o666)
        await rig.start()
        assert modes() <= {0o600, 0o640}
    finally:
        os.umask(usual)
