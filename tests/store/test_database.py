import asyncio
from contextlib import suppress

import pytest

from gateway.config.database import open_database
from gateway.config.model import GatewaySection
from gateway.store import StoreError, Topic, schema
from gateway.store.sqlite import Sqlite

pytestmark = pytest.mark.both_stores


@pytest.fixture
async def database(tmp_path, store):
    made = open_database(GatewaySection(state_dir=tmp_path, database=store))
    await made.write(schema.migrate)
    yield made
    await asyncio.to_thread(made.close)


async def test_every_commit_is_synced(tmp_path):
    connection = Sqlite(tmp_path / "gateway.db").connect()
    assert connection.value("PRAGMA journal_mode") == "wal"
    assert connection.value("PRAGMA synchronous") == 2
    connection.close()


async def test_a_faulty_write_is_undone_unannounced_and_spares_its_group(database):
    def faulty(tx):
        schema.count(tx, "n", 1000)
        tx.announce(Topic.ALARMS)
        raise KeyError

    heard = []
    database.listen(Topic.ALARMS, heard.append)
    writes = [database.write(schema.count, "n") for _ in range(20)]
    writes.insert(10, database.write(faulty))
    results = await asyncio.gather(*writes, return_exceptions=True)
    assert isinstance(results.pop(10), KeyError)
    assert (results, heard) == (list(range(1, 21)), [])


async def test_a_store_from_a_later_release_is_refused(database):
    await database.write(schema.count, "format")
    with pytest.raises(StoreError, match="upgrade tsunami-gateway"):
        await database.write(schema.migrate)


async def test_a_commit_whose_answer_was_lost_is_announced_all_the_same(database):
    def unanswered(tx):
        def commit():
            type(tx).commit(tx)
            raise StoreError("the connection was lost")

        schema.count(tx, "n")
        tx.announce(Topic.FANOUTS, "news that may not be true")
        tx.commit = commit

    heard = asyncio.Queue()
    database.listen(Topic.FANOUTS, heard.put_nowait)
    with pytest.raises(StoreError):
        await database.write(unanswered)
    assert await asyncio.wait_for(heard.get(), 20) is None
    assert await database.write(schema.count, "n") == 2


async def test_many_rows_come_whole_and_in_order(database):
    texts = ['"quoted", [1]', "a\\b\n\x01", "Añasco 津波", "", "12"]
    rows = [(n, 1797742670.125 + n, texts[n % 5], "") for n in range(1200)]
    await database.write(lambda tx: tx.execute_values("INSERT INTO actions VALUES {values}", rows))
    sql = "SELECT number, time, who, NULL AS none FROM actions WHERE number >= ? ORDER BY time DESC"
    found = await database.read(lambda tx: tx.many_rows(sql, 100))
    assert found == [(*row[:3], None) for row in reversed(rows[100:])]
    assert await database.read(lambda tx: tx.many_rows(sql, 5000)) == []


@pytest.mark.parametrize(
    "sql",
    [
        "SELEKT 1",
        "SELECT nothing_such FROM counters",
        "DELETE FROM no_such_table",
        "SELECT no_such_function(1)",
        "INSERT INTO counters VALUES ('format', 1)",
        f"SELECT {','.join('1' * 3000)}",
    ],
    ids=lambda sql: sql[:24],
)
async def test_a_mistake_in_sql_fails_alone_and_is_no_outage(database, sql):
    writes = [database.write(schema.count, "n") for _ in range(10)]
    writes.insert(5, database.write(lambda tx: tx.execute(sql)))
    results = await asyncio.gather(*writes, return_exceptions=True)
    assert isinstance(results.pop(5), database.driver_error)
    assert results == list(range(1, 11))
    with pytest.raises(database.driver_error):
        await database.write(lambda tx: tx.execute(sql))
    assert (database.failure, database.damage) == (None, None)


async def test_a_write_that_swallows_a_mistake_is_stored_or_fails(database):
    def careless(tx):
        schema.count(tx, "n")
        with suppress(Exception):
            tx.execute("SELEKT 1")

    (outcome,) = await asyncio.gather(database.write(careless), return_exceptions=True)
    assert await database.write(schema.count, "n") == (1 if outcome else 2)


async def test_a_closed_store_refuses_a_read_as_one_that_is_down(database):
    await asyncio.to_thread(database.close)
    with pytest.raises(StoreError):
        await database.read(schema.version)
