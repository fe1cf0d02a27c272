"""Backs up a store that an earlier release wrote, so that either release can restore it."""

import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from gateway.store import StoreError, Transaction, schema
from gateway.store.copying import Progress
from gateway.store.database import marks

_OF_RUNNING_NODES = {"nodes", "leases"}


def copy_in_its_format(source: Transaction, file: Path, progress: Progress) -> dict[str, int]:
    """Into an empty SQLite file. Returns the rows of each table."""
    count = "SELECT COUNT(*) FROM {}".format
    with closing(sqlite3.connect(file)) as target, target:
        for name in schema.MIGRATIONS[: schema.version(source)]:
            target.executescript((files("gateway.store") / name).read_text(encoding="utf-8"))
        tables = target.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        rows = {t: source.value(count(t)) for (t,) in tables if t not in _OF_RUNNING_NODES}
        copied, total = 0, sum(rows.values())
        for table, expected in rows.items():
            target.execute(f"DELETE FROM {table}")
            for row in source.stream(f"SELECT * FROM {table}"):
                target.execute(f"INSERT INTO {table} VALUES {marks(len(row))}", row)
                progress(copied := copied + 1, total)
            if (found := target.execute(count(table)).fetchone()[0]) != expected:
                raise StoreError(f"table {table} has {expected:,} rows, and its copy {found:,}")
    return rows
