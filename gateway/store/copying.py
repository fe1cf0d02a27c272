"""Copies a whole store into another, of either kind."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache
from pathlib import Path

from gateway.store import schema
from gateway.store.sqlite import Sqlite
from gateway.store.transaction import Row, StoreDamaged, StoreError, Transaction

Progress = Callable[[int, int], None]
"""Is told how many rows have been copied, and of how many."""

_OF_RUNNING_NODES = {"nodes", "leases"}
_MADE_BY_STARTING = {"counters", "secrets", "bookmarks", "alarms", "watches"}
_BATCH_ROWS = 500
_BATCH_BYTES = 4 * 1024 * 1024


@cache
def _tables(format_: int | None) -> tuple[str, ...]:
    """Asked of a new store, since a real one may have lost a table or share its database."""
    with closing(Sqlite(Path(":memory:")).connect()) as tx:
        schema.migrate(tx, format_)
        return tuple(tx.tables())


def lasting_tables(format_: int | None = None) -> tuple[str, ...]:
    return tuple(name for name in _tables(format_) if name not in _OF_RUNNING_NODES)


def require_tables(tx: Transaction, format_: int) -> None:
    """Raise `StoreDamaged` unless a store has every table of a format, or none for format 0."""
    present = set(tx.tables())
    if not format_ and "products" in present:
        raise StoreDamaged("it has lost the table counters")
    if missing := [name for name in _tables(format_) if name not in present]:
        raise StoreDamaged(f"it has lost {len(missing)} of its tables, such as {missing[0]}")


def tables_with_data(tx: Transaction) -> list[str]:
    """Empty for a store that a daemon has merely started on."""
    tables = set(lasting_tables()).intersection(tx.tables()) - _MADE_BY_STARTING
    return sorted(name for name in tables if tx.rows(f"SELECT 1 FROM {name} LIMIT 1"))


def copy_tables(source: Transaction, target: Transaction, progress: Progress) -> dict[str, int]:
    """Make `target` hold what `source` does, in the same format. Returns the counts."""
    format_ = schema.version(source)
    schema.migrate(target, format_)
    counts = {table: _count(source, table) for table in lasting_tables(format_)}
    copied, total = 0, sum(counts.values())
    for table, expected in counts.items():
        target.execute(f"DELETE FROM {table}")
        for batch in _batches(source.stream(f"SELECT * FROM {table}")):
            target.execute_values(f"INSERT INTO {table} VALUES {{values}}", batch)
            copied += len(batch)
            progress(copied, total)
        if (found := _count(target, table)) != expected:
            raise StoreError(f"table {table} has {expected:,} rows, and its copy {found:,}")
    return counts


def _count(tx: Transaction, table: str) -> int:
    return int(tx.value(f"SELECT COUNT(*) FROM {table}"))


def _batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Bounded in bytes too, since a row may hold megabytes of attachment."""
    batch: list[Row] = []
    size = 0
    for row in rows:
        batch.append(row)
        size += sum(len(value) for value in row if isinstance(value, bytes | str))
        if len(batch) == _BATCH_ROWS or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
