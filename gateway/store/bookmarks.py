"""How far recurring work has got, so that it is done once across restarts and nodes."""

from gateway.store.transaction import Transaction


def get(tx: Transaction, name: str) -> float | None:
    value: float | None = tx.value("SELECT value FROM bookmarks WHERE name = ?", name)
    return value


def put(tx: Transaction, name: str, value: float) -> None:
    tx.execute(
        "INSERT INTO bookmarks VALUES (?, ?)"
        " ON CONFLICT (name) DO UPDATE SET value = excluded.value",
        name,
        value,
    )
