"""The store that several nodes share.

Writers take turns under one advisory lock, so every query behaves as it does on SQLite: numbers
follow the order of commits, and a duplicate is always seen. Group commit keeps the turns few.
"""

import asyncio
import itertools
import os
import re
import secrets
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any
from weakref import WeakSet

import psycopg
from psycopg.conninfo import conninfo_to_dict

from gateway.common.errors import GatewayError
from gateway.store.database import Database
from gateway.store.transaction import Row, StoreDamaged, StoreError, Topic, Transaction

_CHANNEL = "tsunami_gateway"
_WRITERS_LOCK = 0x7473756E616D69
_BEGIN_READING = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
# The time-out ends the turn of a node that froze in the middle of it.
_BEGIN_WRITING = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '5s';"
    f" SET LOCAL lock_timeout = '15s'; SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
)
_DEFAULT_SETTINGS = {
    "target_session_attrs": "read-write",  # Of several hosts, take the one that is the primary.
    # The rest notice a server that has died.
    "connect_timeout": 3,
    "tcp_user_timeout": 5000,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "keepalives_count": 3,
}
_ENCODINGS = ("UTF8", "SQL_ASCII")  # The second stores whatever bytes it is given.

# These are SQLSTATE codes, or the classes that their first two characters name.
_READ_ONLY = "25006"
_DAMAGE = ("XX001", "XX002")
_OUTAGES = (
    "08",  # The connection failed.
    "25P03",  # The session was idle for too long.
    "40",  # The server undid the transaction.
    "42501",  # The role has lost a privilege.
    "53",  # The disk or the memory is full.
    "55P03",  # A lock was not to be had.
    "57",  # The server is stopping, or cancelled the statement.
    "58",  # Its operating system failed it.
    "XX",  # It has an internal fault.
)


@lru_cache(256)
def _numbered(sql: str) -> bytes:
    """The statement with its parameters numbered. A question mark in quotes is only text."""
    numbers = itertools.count(1)
    return re.sub(r"('[^']*')|\?", lambda found: found[1] or f"${next(numbers)}", sql).encode()


class _Connection(Transaction):
    blob_type = "BYTEA"

    def __init__(
        self, connection: psycopg.Connection[Row], node: str, on_demotion: Callable[[], None]
    ) -> None:
        super().__init__()
        self._connection = connection
        self._node = node
        self._on_demotion = on_demotion
        self._reading = False
        self._encoding = connection.info.parameter_status("server_encoding")

    def rows(self, sql: str, *values: Any) -> list[Row]:
        return self._run(sql, values).fetchall()

    def stream(self, sql: str) -> Iterator[Row]:
        with self._driver():
            yield from self._connection.cursor().stream(sql.encode())

    def execute(self, sql: str, *values: Any) -> int:
        return self._run(sql, values).rowcount

    def tables(self) -> list[str]:
        return self.column("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")

    def begin(self, *, write: bool) -> None:
        if write and self._encoding not in _ENCODINGS:
            raise StoreError(
                f"gateway.database has the encoding {self._encoding}, which cannot hold every"
                " text; make a database with ENCODING 'UTF8', and move to it by `backup` and"
                " `restore`"
            )
        self._reading = not write
        with self._driver():
            self._connection.execute(_BEGIN_WRITING if write else _BEGIN_READING, prepare=False)

    def commit(self) -> None:
        topics = " ".join({topic.value for topic, _ in self.announcements})
        # After a failed statement, a bare COMMIT would roll back and report no error.
        first = f"NOTIFY {_CHANNEL}, '{self._node} {topics}'" if topics else "SELECT"
        with self._driver():
            self._connection.execute(f"{first}; COMMIT".encode(), prepare=False)
        self._reading = False

    def close(self) -> None:
        self._connection.close()

    def _run(self, sql: str, values: Sequence[Any]) -> psycopg.Cursor[Row]:
        # PostgreSQL's text cannot hold NUL, and what comes from outside can.
        safe = [v.replace("\0", "\ufffd") if isinstance(v, str) else v for v in values]
        with self._driver():
            return self._connection.execute(_numbered(sql), safe)

    def _as_fault(self, error: Exception) -> StoreError | None:
        if not isinstance(error, psycopg.Error):
            return None
        code = error.sqlstate or ""
        if code in _DAMAGE:
            return StoreDamaged(str(error))
        if code == _READ_ONLY and not self._reading:
            self._on_demotion()  # The readers and the listener must find the new primary too.
            return _outage(error)
        return _outage(error) if code.startswith(_OUTAGES) or self._connection.closed else None


def _outage(error: psycopg.Error) -> StoreError:
    return StoreError(" ".join(str(error).split()))


class Postgres(Database):
    """Postgres is the store that several nodes share, on whichever of its hosts is the primary."""

    driver_error = psycopg.Error

    def __init__(self, url: str, *, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        host = re.sub(r"[^\w.-]", "", socket.gethostname(), flags=re.ASCII)[:30]
        self.node: str = f"{host}-{os.getpid()}-{secrets.token_hex(3)}"
        try:
            self._settings: dict[str, Any] = _DEFAULT_SETTINGS | conninfo_to_dict(url)
        except psycopg.Error:  # whose text may quote the password
            raise GatewayError("gateway.database: is not a valid PostgreSQL URL") from None
        self._closed = threading.Event()
        self._opened: WeakSet[psycopg.Connection[Row]] = WeakSet()
        self._opened_lock = threading.Lock()

    def connect(self) -> Transaction:
        try:
            return _Connection(self._open(), self.node, self.hang_up)
        except psycopg.Error as error:
            raise _outage(error) from error

    def follow(self) -> None:
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._follow, args=[loop], name="store-news", daemon=True).start()

    def hang_up(self) -> None:
        # A frozen server's kernel still answers keep-alives, so no time-out of TCP ends the wait.
        with self._opened_lock:
            for connection in self._opened:
                with (
                    suppress(OSError, psycopg.Error),
                    socket.socket(fileno=os.dup(connection.fileno())) as line,
                ):
                    line.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._closed.set()
        super().close()

    def _open(self) -> psycopg.Connection[Row]:
        settings: dict[str, Any] = self._settings | {
            "application_name": self.node,
            "client_encoding": "UTF8",
        }
        connection = psycopg.connect(**settings, autocommit=True, cursor_factory=psycopg.RawCursor)
        with self._opened_lock:
            self._opened.add(connection)
        connection.execute(
            "SELECT set_config('synchronous_commit', 'on', false)"
            " WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.execute("SET plan_cache_mode = force_custom_plan; SET jit = off")
        return connection

    def _follow(self, loop: asyncio.AbstractEventLoop) -> None:
        missed: list[Topic] = [topic for topic in Topic if topic is not Topic.RECONNECTED]
        while not self._closed.is_set():
            with suppress(psycopg.Error):
                for topic in self._announcements(missed):
                    loop.call_soon_threadsafe(self.tell, topic)
            missed = list(Topic)
            self._closed.wait(0.5)

    def _announcements(self, missed: list[Topic]) -> Iterator[Topic]:
        with self._open() as connection:
            connection.execute(f"LISTEN {_CHANNEL}".encode())
            yield from missed  # anything may have happened while nobody was listening
            while not self._closed.is_set():
                for notification in connection.notifies(timeout=1):
                    node, *names = notification.payload.split()
                    if node != self.node and not self._closed.is_set():
                        yield from (topic for topic in Topic if topic in names)
