"""The default store: one SQLite file, synced to disk at every commit."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from gateway.store.database import Database
from gateway.store.recovery import file_damage
from gateway.store.transaction import Row, StoreDamaged, StoreError, Transaction

_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}
_OUTAGES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_NOLFS,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}
_EXAMINED_AT_ONCE_BYTES = 32 * 2**20  # A larger file would keep the writer waiting for seconds.


class _Connection(Transaction):
    blob_type = "BLOB"

    def __init__(self, path: Path, *, read_only: bool) -> None:
        super().__init__()
        self._path = path
        name = f"{path.absolute().as_uri()}?mode=ro" if read_only else path
        with self._driver():
            self._sqlite = sqlite3.connect(
                name,
                uri=read_only,
                timeout=5,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=64,
            )
        try:
            self.execute("PRAGMA journal_mode = WAL")
            self.execute("PRAGMA synchronous = FULL")
        except (StoreError, sqlite3.Error) as error:
            self.close()
            raise self._fault or StoreDamaged(f"{path}: {error}") from None

    def rows(self, sql: str, *values: Any) -> list[Row]:
        with self._driver():
            return self._sqlite.execute(sql, values).fetchall()

    def many_rows(self, sql: str, *values: Any) -> list[Row]:
        """Packed into one, since after each row the driver waits its turn for the interpreter."""
        with self._driver():
            columns = self._sqlite.execute(f"SELECT * FROM ({sql}) LIMIT 0", values).description
        names = ", ".join(f'"{column[0]}"' for column in columns)
        packed = self.value(f"SELECT json_group_array(json_array({names})) FROM ({sql})", *values)
        return list(map(tuple, orjson.loads(packed)))

    def execute(self, sql: str, *values: Any) -> int:
        with self._driver():
            return self._sqlite.execute(sql, values).rowcount

    def stream(self, sql: str) -> Iterator[Row]:
        with self._driver():
            # Not `yield from`, which would close the cursor of a connection that may be gone.
            for row in self._sqlite.execute(sql):  # noqa: UP028
                yield row

    def tables(self) -> list[str]:
        return self.column("SELECT name FROM sqlite_master WHERE type = 'table'")

    def begin(self, *, write: bool) -> None:
        self.execute("BEGIN IMMEDIATE" if write else "BEGIN")

    def commit(self) -> None:
        self.execute("COMMIT")

    def tidy(self) -> None:
        """Empty the write-ahead log. Starting it again takes a sync of its own, so do that too."""
        self.rows("PRAGMA wal_checkpoint(PASSIVE)")
        self.execute("PRAGMA user_version = 0")

    def close(self) -> None:
        self._sqlite.close()

    def _as_fault(self, error: Exception) -> StoreError | None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # The higher bits only add detail.
        # The driver raises this one itself, without a code, for stored text that is not UTF-8.
        unreadable = isinstance(error, sqlite3.OperationalError) and not code
        if code in _DAMAGE or unreadable:
            return StoreDamaged(f"{self._path}: {'unreadable text' if unreadable else error}")
        return StoreError(f"{self._path}: {error}") if code in _OUTAGES else None


class _Stamp(NamedTuple):
    """Which file is at a path, and what shows that it has been written to."""

    inode: int
    size: int
    modified: int


class Sqlite(Database):
    """Sqlite is the store of a single node.

    SQLite goes on committing to a file that was deleted, and trusts its cache over a file that was
    overwritten. So once the store is pinned, its files are looked at around each write.
    """

    driver_error = sqlite3.Error

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self.path = path
        self._files = (str(path), f"{path}-wal")
        self._stamps: list[_Stamp] = []  # as this process last left the files
        self._anchor: Transaction | None = None

    def connect(self) -> Transaction:
        if self._stamps:
            self._same_files()  # or connecting would make a new, empty store
        return _Connection(self.path, read_only=self.read_only)

    def pin(self, verify: Callable[[Transaction], object]) -> None:
        # The last connection to close deletes the write-ahead log, so one stays open.
        self._anchor = self.connect()
        self._anchor.tables()
        self._stamps = list(map(_stamp, self._files))
        super().pin(verify)

    def close(self) -> None:
        super().close()
        if self._anchor:
            self._anchor.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if not self._stamps:
            yield
            return
        found = self._same_files()
        try:
            if found != self._stamps:
                self._examine_after_another_program(found[0])
            yield
        finally:
            self._stamps = self._same_files()

    def _examine_after_another_program(self, store: _Stamp) -> None:
        if store.size <= _EXAMINED_AT_ONCE_BYTES:
            self.examine(file_damage)
        elif store.size < self._stamps[0].size:
            raise StoreDamaged(f"{self.path} was cut short")
        else:
            self._verified_connection().close()

    def _same_files(self) -> list[_Stamp]:
        found = list(map(_stamp, self._files))
        for file, now, before in zip(self._files, found, self._stamps, strict=True):
            if now.inode != before.inode:
                raise StoreDamaged(f"{file} was replaced while the daemon was running")
        if not found[0].size:
            raise StoreDamaged(f"{self.path} was emptied while the daemon was running")
        return found


def _stamp(file: str) -> _Stamp:
    try:
        status = os.stat(file)  # noqa: PTH116
    except FileNotFoundError:
        raise StoreDamaged(f"{file} was deleted while the daemon was running") from None
    except OSError as error:
        raise StoreError(f"{file}: {error.strerror}") from None
    return _Stamp(status.st_ino, status.st_size, status.st_mtime_ns)
