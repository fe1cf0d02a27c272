"""The store's format, and the way from each earlier format to it."""

import re
import secrets
from importlib.resources import files

from gateway.store.transaction import StoreDamaged, StoreError, Transaction

MIGRATIONS = ("schema.sql", "schema-2.sql", "schema-3.sql")
"""One script per format version. A released script never changes: add another."""
LINKS_SECRET = "links"
"""The name of the key that signs personal links."""


def version(tx: Transaction) -> int:
    """The format of this store; 0 if it is empty."""
    if "counters" not in tx.tables():
        return 0
    found: int | None = tx.value("SELECT value FROM counters WHERE name = 'format'")
    if found is None:
        raise StoreDamaged("its table of counters has been emptied")
    if found > len(MIGRATIONS):
        raise StoreError(
            f"its format is {found}, and this release reads up to {len(MIGRATIONS)}; "
            "upgrade tsunami-gateway"
        )
    return found


def migrate(tx: Transaction, up_to: int | None = None) -> None:
    """To today's format, unless an earlier one is named."""
    for name in MIGRATIONS[version(tx) : up_to]:
        script = re.sub("--.*", "", (files("gateway.store") / name).read_text(encoding="utf-8"))
        for statement in filter(str.strip, script.replace("BLOB", tx.blob_type).split(";")):
            tx.execute(statement)
        count(tx, "format")


def count(tx: Transaction, counter: str, step: int = 1) -> int:
    """Advance a counter, and return its new value."""
    value: int = tx.value(
        "INSERT INTO counters VALUES (?, ?) ON CONFLICT (name)"
        " DO UPDATE SET value = counters.value + excluded.value RETURNING value",
        counter,
        step,
    )
    return value


def peek(tx: Transaction, counter: str) -> int:
    """A counter's value, which stays as it is."""
    return int(tx.value("SELECT value FROM counters WHERE name = ?", counter) or 0)


def secret(tx: Transaction, name: str) -> str:
    """A random key, made on first use and shared by all nodes."""
    sql = "INSERT INTO secrets VALUES (?, ?) ON CONFLICT DO NOTHING"
    tx.execute(sql, name, secrets.token_hex(32))
    return str(tx.value("SELECT value FROM secrets WHERE name = ?", name))
