"""Backs a store up, restores one, and moves one from SQLite to PostgreSQL.

A backup is a SQLite store in one file, whichever kind it was made from.
"""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.common.errors import GatewayError
from gateway.common.times import iso
from gateway.config.database import open_database, reading
from gateway.config.model import GatewaySection
from gateway.config.state_folder import locked, protect_store
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.operations.maintenance.mark import remove_mark
from gateway.store import Database, StoreDamaged, StoreError, Transaction, outbox, recovery, schema
from gateway.store.copying import Progress, copy_tables, tables_with_data
from gateway.store.sqlite import Sqlite

_PRIVATE = 0o600  # a store holds addresses, and the key that signs personal links


@dataclass(frozen=True, slots=True)
class Copied:
    rows: dict[str, int]
    """By table."""
    queued: int
    """The deliveries that were queued in the original."""


def backup(settings: GatewaySection, file: Path, progress: Progress) -> dict[str, int]:
    """From one snapshot, which holds up no writer. The file appears whole or not at all.

    It keeps the store's format, so an earlier release can restore its own. Returns the rows of
    each table.
    """
    _must_be_new(file)
    with (
        reading(settings, as_stored=True) as source,
        _draft(file.parent) as draft,
        _explained(f"{file}: not made"),
    ):
        rows = _copy_to_file(source, draft, progress)
        _must_be_new(file)
        _rename(draft, file)
    return rows


def restore(settings: GatewaySection, file: Path, progress: Progress) -> Copied:
    """In one commit. What was queued is given up, and `file` is only read."""
    if not file.is_file():
        raise GatewayError(f"{file}: there is no such file")
    with locked(settings.state_dir), _draft(settings.state_dir) as draft:
        with _explained(f"{file}: is not a usable backup"):
            _duplicate(file, draft)
            _bring_up_to_date(draft)
        with (
            _explained("nothing was restored"),
            closing(Sqlite(draft)) as database,
            database.transaction() as source,
            _empty_store(settings) as target,
        ):
            copied = _copy(source, target, progress)
            recovery.abandon_unsent(target, time.time())
            raise_alarm(target, Kind.RESTORED, "store", _what_is_missing(target, copied))
        remove_mark(settings.state_dir)  # This store is known to be old, and has its alarm.
    return copied


def migrate(settings: GatewaySection, progress: Progress) -> Copied:
    """In one commit, with the queue. The SQLite file is then set aside."""
    file = settings.sqlite_file
    if settings.database is None:
        raise GatewayError('gateway.database: set it to "postgresql://...", the store to move to')
    if not file.exists():
        raise GatewayError(f"{file}: there is no SQLite store to move")
    _must_be_new(set_aside(settings))
    with locked(settings.state_dir), _explained(f"{file}: nothing was moved"):
        _bring_up_to_date(file)
        with (
            closing(Sqlite(file)) as database,
            database.transaction() as source,
            _empty_store(settings) as target,
        ):
            copied = _copy(source, target, progress)
        _rename(file, set_aside(settings))  # or a return to SQLite would send its queue again
    return copied


def set_aside(settings: GatewaySection) -> Path:
    return settings.sqlite_file.with_suffix(".migrated.db")


def _copy_to_file(source: Transaction, file: Path, progress: Progress) -> dict[str, int]:
    with closing(Sqlite(file)) as database:
        with database.transaction(write=True) as target:
            rows = copy_tables(source, target, progress)
        with database.connection() as target:  # one file, readable on a read-only medium
            target.rows("PRAGMA journal_mode = DELETE")
    return rows


def _copy(source: Transaction, target: Transaction, progress: Progress) -> Copied:
    return Copied(copy_tables(source, target, progress), sum(outbox.queue_lengths(source).values()))


@contextmanager
def _empty_store(settings: GatewaySection) -> Iterator[Transaction]:
    if settings.database is None and not settings.sqlite_file.exists():
        settings.sqlite_file.touch(_PRIVATE)
    protect_store(settings)
    with closing(open_database(settings)) as database, database.transaction(write=True) as tx:
        if database.node:  # no daemon waits for this turn, and the source may be slow
            tx.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        _must_be_unused(database, tx)
        yield tx


def _must_be_unused(database: Database, tx: Transaction) -> None:
    if tables := tables_with_data(tx):
        held = f"already holds data ({', '.join(tables)}), which is never overwritten"
        raise GatewayError(
            f"{database.path}: {held}; move it away, with any -wal and -shm file beside it"
            if isinstance(database, Sqlite)
            else f"gateway.database: {held}; name an empty database"
        )
    if "nodes" in tx.tables() and (
        node := tx.value("SELECT node FROM nodes WHERE expires > ?", time.time())
    ):
        raise GatewayError(f"gateway.database: node {node} is using it; stop every node first")


def _duplicate(file: Path, draft: Path) -> None:
    with (
        closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as original,
        closing(sqlite3.connect(draft)) as duplicate,
    ):
        original.backup(duplicate)


def _bring_up_to_date(file: Path) -> None:
    with closing(Sqlite(file)) as database, database.transaction(write=True) as tx:
        if damage := recovery.file_damage(tx):
            raise StoreDamaged(damage[0])
        if not schema.version(tx):
            raise StoreError("it holds no store of a gateway")
        schema.migrate(tx)


def _what_is_missing(tx: Transaction, copied: Copied) -> str:
    last = iso(tx.value("SELECT MAX(received) FROM products")) or "its start"
    return (
        f"the store was restored from a backup, and knows of no product after {last};"
        f" {copied.queued:,} deliveries that were queued then are not sent."
        " If an event was under way then or is now, submit its latest bulletins"
    )


@contextmanager
def _draft(folder: Path) -> Iterator[Path]:
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise GatewayError(f"{folder}: is not a folder that this user can write in")
    with TemporaryDirectory(prefix=".tsunami-gateway-", dir=folder) as scratch:
        draft = Path(scratch, "draft.db")
        draft.touch()
        draft.chmod(_PRIVATE)
        yield draft


@contextmanager
def _explained(outcome: str) -> Iterator[None]:
    try:
        yield
    except StoreDamaged as damage:  # whose remedy is for a daemon's store, and not for a copy
        raise GatewayError(f"{outcome}: it is damaged: {damage.finding}") from None
    except (StoreError, sqlite3.DatabaseError) as error:
        raise GatewayError(f"{outcome}: {error}") from None


def _must_be_new(file: Path) -> None:
    if os.path.lexists(file):
        raise GatewayError(f"{file}: is already there, and is never overwritten")


def _rename(file: Path, to: Path) -> None:
    """So that it survives a power cut."""
    file.rename(to)
    folder = os.open(to.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
