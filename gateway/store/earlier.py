"""Lets a command read a store of an earlier format, which only a daemon may bring up to date."""

from contextlib import closing
from pathlib import Path

from gateway.store import schema
from gateway.store.sqlite import Sqlite
from gateway.store.transaction import Transaction

_Columns = dict[str, str]
"""By name, the expression that gives a column's default."""


def show_as_current(tx: Transaction, *, is_sqlite: bool) -> None:
    """Stand in for what the store lacks, with views that last as long as the connection.

    A table that came later is empty, and a column that came later has its default. Call it outside
    any transaction.
    """
    if not 0 < (format_ := schema.version(tx)) < len(schema.MIGRATIONS):
        return
    then = _layout(format_)
    for table, columns in _layout(None).items():
        added = [f"{value} AS {n}" for n, value in columns.items() if n not in then.get(table, ())]
        if table not in then:
            tx.execute(f"CREATE TEMP VIEW {table} AS SELECT {', '.join(added)} WHERE FALSE")
        elif added:
            stored = f"main.{table}" if is_sqlite else table
            tx.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {', '.join(added)} FROM {stored}")


def _layout(format_: int | None) -> dict[str, _Columns]:
    with closing(Sqlite(Path(":memory:")).connect()) as tx:
        schema.migrate(tx, format_)
        return {
            table: {
                name: f"CAST({default or 'NULL'} AS {kind})"
                for _, name, kind, _, default, _ in tx.rows(f"PRAGMA table_info({table})")
            }
            for table in tx.tables()
        }
