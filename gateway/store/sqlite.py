"""The default store: one SQLite file, synced to disk at every commit."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from gateway.store.database import Database, Row, StoreError, Transaction


class _Connection(Transaction):
    blob_type = "BLOB"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._sqlite = sqlite3.connect(
            path, timeout=5, isolation_level=None, check_same_thread=False, cached_statements=64
        )
        self._sqlite.execute("PRAGMA journal_mode = WAL")
        self._sqlite.execute("PRAGMA synchronous = FULL")

    def rows(self, sql: str, *values: Any) -> list[Row]:
        return self._sqlite.execute(sql, values).fetchall()

    def many_rows(self, sql: str, *values: Any) -> list[Row]:
        """Packed into one, since after each row the driver waits its turn for the interpreter."""
        columns = self._sqlite.execute(f"SELECT * FROM ({sql}) LIMIT 0", values).description
        names = ", ".join(f'"{column[0]}"' for column in columns)
        packed = self.value(f"SELECT json_group_array(json_array({names})) FROM ({sql})", *values)
        return list(map(tuple, orjson.loads(packed)))

    def execute(self, sql: str, *values: Any) -> int:
        return self._sqlite.execute(sql, values).rowcount

    def stream(self, sql: str) -> Iterator[Row]:
        return self._sqlite.execute(sql)

    def tables(self) -> list[str]:
        return self.column("SELECT name FROM sqlite_master WHERE type = 'table'")

    def begin(self, *, write: bool) -> None:
        self._sqlite.execute("BEGIN IMMEDIATE" if write else "BEGIN")

    def commit(self) -> None:
        self._sqlite.execute("COMMIT")

    def tidy(self) -> None:
        """Empty the write-ahead log. Starting it again takes a sync of its own, so do that too."""
        self._sqlite.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._sqlite.execute("PRAGMA user_version = 0")

    def close(self) -> None:
        self._sqlite.close()


class Sqlite(Database):
    outages = (sqlite3.OperationalError,)

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path

    def connect(self) -> Transaction:
        try:
            return _Connection(self.path)
        except sqlite3.DatabaseError as error:
            raise StoreError(f"{self.path}: {error}") from None
