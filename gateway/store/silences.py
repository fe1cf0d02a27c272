"""Which of the console's sounds someone has silenced. Each is kept as a bookmark."""

from collections.abc import Iterable

from gateway.store import bookmarks
from gateway.store.transaction import Topic, Transaction

_PREFIX = "silenced "
_KEPT_SECONDS = 30 * 86400


def add(tx: Transaction, keys: Iterable[str], now: float) -> None:
    sql = "DELETE FROM bookmarks WHERE name LIKE ? AND value < ?"
    tx.execute(sql, f"{_PREFIX}%", now - _KEPT_SECONDS)
    for key in keys:
        bookmarks.put(tx, _PREFIX + key, now)
    tx.announce(Topic.ALARMS)


def every(tx: Transaction) -> set[str]:
    names = tx.column("SELECT name FROM bookmarks WHERE name LIKE ?", f"{_PREFIX}%")
    return {name.removeprefix(_PREFIX) for name in names}
