"""Runs queries off the event loop: one writer that commits in groups, and a few readers."""

import asyncio
import queue
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, islice
from typing import Any, ClassVar, Concatenate, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
Row = tuple[Any, ...]

_TIMEOUT_SECONDS = 20
_ROWS_PER_STATEMENT = 500
_DOUBT_SECONDS = 0.5
_LULL_SECONDS = 0.05


class StoreError(Exception):
    """The store cannot be used just now: the disk is full, say, or the server is away."""


class StoreDamaged(StoreError):
    """The store has lost some or all of what it held, and waiting will not bring that back."""

    REMEDY = (
        "Stop the daemon, move the store away (on PostgreSQL, name an empty database), `restore`"
        " the latest backup if there is one, and start the daemon"
    )

    def __init__(self, finding: str) -> None:
        self.finding = " ".join(finding.split())
        super().__init__(f"it is damaged: {self.finding}. {self.REMEDY}")


class Topic(StrEnum):
    """What a transaction may announce to every node once it has committed."""

    QUEUED = "queued"
    ACCEPTED = "accepted"
    FANOUTS = "fanouts"
    RESULTS = "results"
    PUBLISHED = "published"
    ALARMS = "alarms"
    CLOSED = "closed"
    PAUSES = "pauses"
    ACKNOWLEDGED = "acknowledged"
    COMMTESTS = "commtests"
    EXERCISES = "exercises"
    RECONFIGURED = "reconfigured"


def chunks(items: Iterable[T], size: int = _ROWS_PER_STATEMENT) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def marks(count: int) -> str:
    """The placeholders for a row or an IN list."""
    return f"({','.join('?' * count) or 'NULL'})"


class Transaction(ABC):
    """A connection, as queries see it. Placeholders are written `?`.

    A fault of the store raises `StoreError`. A mistake in a statement raises the driver's error.
    """

    blob_type: ClassVar[str]

    def __init__(self) -> None:
        self.announcements: list[tuple[Topic, Any]] = []
        self._fault: StoreError | None = None

    @abstractmethod
    def rows(self, sql: str, *values: Any) -> list[Row]: ...

    @abstractmethod
    def execute(self, sql: str, *values: Any) -> int:
        """Returns how many rows changed."""

    @abstractmethod
    def stream(self, sql: str) -> Iterator[Row]:
        """For more rows than fit in memory. Run nothing else until it is used up."""

    @abstractmethod
    def tables(self) -> list[str]: ...

    @abstractmethod
    def begin(self, *, write: bool) -> None:
        """Readers get a snapshot. Writers take turns, across all nodes."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _as_fault(self, error: Exception) -> StoreError | None:
        """The fault of the store that an error stands for, or None if the statement is to blame."""

    @contextmanager
    def _driver(self) -> Iterator[None]:
        """Wraps each call into the driver.

        A fault may have undone the transaction, so a query that swallows it cannot go on.
        """
        if self._fault:
            raise self._fault
        try:
            yield
        except Exception as error:
            self._fault = self._as_fault(error)
            if self._fault:
                raise self._fault from error
            raise

    def tidy(self) -> None:  # noqa: B027
        """Use a lull for what would otherwise hold up some later commit."""

    def many_rows(self, sql: str, *values: Any) -> list[Row]:
        """As `rows`, for thousands that hold no bytes. Times may lose their last microseconds."""
        return self.rows(sql, *values)

    def value(self, sql: str, *values: Any) -> Any:
        rows = self.rows(sql, *values)
        return rows[0][0] if rows else None

    def column(self, sql: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.rows(sql, *values)]

    def execute_values(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run a statement whose `{values}` stands for many rows.

        Few long statements, because each call into the driver hands the interpreter lock back
        and forth with a busy event loop.
        """
        for chunk in chunks(rows):
            values = ",".join([marks(len(chunk[0]))] * len(chunk))
            self.execute(sql.format(values=values), *chain.from_iterable(chunk))

    def insert(self, table: str, **row: Any) -> None:
        sql = f"INSERT INTO {table} ({','.join(row)}) VALUES {marks(len(row))}"
        self.execute(sql, *row.values())

    def announce(self, topic: Topic, news: Any = None) -> None:
        """Listeners on this node get `news`; those on other nodes get None."""
        self.announcements.append((topic, news))


@dataclass(slots=True)
class _Write:
    query: Callable[[Transaction], Any]
    future: asyncio.Future[Any]


class Database(ABC):
    """Database runs queries on threads of its own, and tells listeners what was committed."""

    driver_error: ClassVar[type[Exception]]

    def __init__(self) -> None:
        self.failure: str | None = None
        """Why the latest write failed, if it did."""
        self.damage: StoreDamaged | None = None
        """The damage that was last found. It stays until `examine` finds none."""
        self._verify: Callable[[Transaction], object] = lambda tx: None
        self.node: str | None = None
        """This process's name among those that share the store; None if it has it alone."""
        self.on_fault: Callable[[BaseException], None] = lambda error: None
        """Called when a listener crashes, and so may have missed its news."""
        self._writes: queue.SimpleQueue[_Write | None] = queue.SimpleQueue()
        self._writer: threading.Thread | None = None
        self._in_doubt: set[Topic] = set()  # announced by commits that may have taken effect
        self._readers = ThreadPoolExecutor(4, thread_name_prefix="store-reader")
        self._connections: dict[int, Transaction] = {}
        self._listeners: defaultdict[Topic, list[Callable[[Any], None]]] = defaultdict(list)

    @abstractmethod
    def connect(self) -> Transaction: ...

    def pin(self, verify: Callable[[Transaction], object]) -> None:
        """From now on, use no store but the one that is there now.

        `verify` is run on each new connection, and raises `StoreDamaged` if it leads to another.
        """
        self._verify = verify

    def examine(self, find_damage: Callable[[Transaction], list[str]]) -> None:
        """Set or clear `damage`. It blocks, on a new connection, which has nothing cached."""
        known = self.damage
        with self._noting_damage(), closing(self._verified_connection()) as tx:
            if findings := find_damage(tx):
                raise StoreDamaged(findings[0])
        if self.damage is known:
            self.damage = None

    def require_undamaged(self) -> None:
        """Raise the damage that is known, if any. A commit made in spite of it may be lost."""
        if damage := self.damage:
            raise StoreDamaged(damage.finding)

    def follow(self) -> None:  # noqa: B027
        """Pass on what other nodes announce, from now on."""

    def hang_up(self) -> None:  # noqa: B027
        """Break every connection to a server that has fallen silent or is no longer the primary."""

    def listen(self, topic: Topic, listener: Callable[[Any], None]) -> None:
        self._listeners[topic].append(listener)

    def tell(self, topic: Topic, news: Any = None) -> None:
        try:
            for listener in self._listeners[topic]:
                listener(news)
        except Exception as error:
            self.on_fault(error)

    async def read(
        self, query: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        def run() -> T:
            with self.transaction() as tx:
                return query(tx, *args, **kwargs)

        return await self._await(asyncio.get_running_loop().run_in_executor(self._readers, run))

    async def write(
        self, query: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Returns once the change is on disk. `query` may run twice, so it has no other effect."""
        loop = asyncio.get_running_loop()
        if self._writer is None:
            self._writer = threading.Thread(
                target=self._write_forever, args=[loop], name="store-writer", daemon=True
            )
            self._writer.start()
        future: asyncio.Future[T] = loop.create_future()
        self._writes.put(_Write(lambda tx: query(tx, *args, **kwargs), future))
        return await self._await(future)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        """A blocking transaction on the calling thread's own connection."""
        with self._noting_damage(), self._undoing(), self._writing() if write else nullcontext():
            tx = self._begin(write)
            yield tx
            tx.commit()

    @contextmanager
    def connection(self) -> Iterator[Transaction]:
        """The calling thread's own connection, outside any transaction."""
        with self._noting_damage(), self._undoing():
            yield self._connections.get(threading.get_ident()) or self._reconnect()

    @contextmanager
    def _noting_damage(self) -> Iterator[None]:
        try:
            yield
        except StoreDamaged as damage:
            self.damage = damage
            raise

    @contextmanager
    def _undoing(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._disconnect()  # which rolls back, whatever state the connection is in
            if isinstance(error, self.driver_error):
                self._reconnect()  # A lost table looks like a mistake in SQL, until this verifies.
            raise

    def _writing(self) -> AbstractContextManager[None]:
        """Wraps each change that this process makes to the store."""
        return nullcontext()

    def close(self) -> None:
        """Finish the writes already asked for. Blocks."""
        if self._writer:
            self._writes.put(None)
            self._writer.join(_TIMEOUT_SECONDS)
        self._readers.shutdown()
        while self._connections:
            self._connections.popitem()[1].close()

    def _begin(self, write: bool) -> Transaction:
        if tx := self._connections.get(threading.get_ident()):
            try:
                tx.announcements = []
                tx.begin(write=write)
                return tx
            except StoreError:
                self._disconnect()  # the server may have restarted since its last use
        tx = self._reconnect()
        tx.begin(write=write)
        return tx

    def _reconnect(self) -> Transaction:
        tx = self._connections[threading.get_ident()] = self._verified_connection()
        return tx

    def _verified_connection(self) -> Transaction:
        tx = self.connect()
        try:
            self._verify(tx)
        except BaseException:
            tx.close()
            raise
        return tx

    def _disconnect(self) -> None:
        if tx := self._connections.pop(threading.get_ident(), None):
            with suppress(self.driver_error):
                tx.close()

    async def _await(self, future: asyncio.Future[T]) -> T:
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                return await future
        except TimeoutError:
            raise StoreError(f"no answer in {_TIMEOUT_SECONDS} s") from None

    def _write_forever(self, loop: asyncio.AbstractEventLoop) -> None:
        stopping = False
        while not stopping:
            waiting = [self._next_write(loop)]
            while not self._writes.empty():
                waiting.append(self._writes.get())
            stopping = None in waiting
            if group := [write for write in waiting if write and not write.future.cancelled()]:
                self._commit(group, loop)

    def _next_write(self, loop: asyncio.AbstractEventLoop) -> _Write | None:
        while self._in_doubt:
            with suppress(queue.Empty):
                return self._writes.get(timeout=_DOUBT_SECONDS)
            self._commit([], loop)
        with suppress(queue.Empty):
            return self._writes.get(timeout=_LULL_SECONDS)
        if tx := self._connections.get(threading.get_ident()):
            # The next write will meet any fault, and report it.
            with suppress(Exception), self._noting_damage(), self._writing():
                tx.tidy()
        return self._writes.get()

    def _commit(self, group: list[_Write], loop: asyncio.AbstractEventLoop) -> None:
        """A commit whose answer was lost may have taken effect all the same.

        That is settled once the next writer has had its turn, so its topics are announced then.
        """
        try:
            with self.transaction(write=True) as tx:
                results = [write.query(tx) for write in group]
                late = [(topic, None) for topic in self._in_doubt]
                self._in_doubt.update(topic for topic, _ in tx.announcements)
        except Exception as error:
            if len(group) == 1 or isinstance(error, StoreError):
                loop.call_soon_threadsafe(self._failed, group, error)
            else:  # one faulty query must not fail its neighbours
                for write in group:
                    self._commit([write], loop)
        else:
            self._in_doubt.clear()
            loop.call_soon_threadsafe(self._committed, group, results, late + tx.announcements)

    def _committed(
        self, group: list[_Write], results: list[Any], announcements: list[tuple[Topic, Any]]
    ) -> None:
        if group:
            self.failure = None
        for topic, news in announcements:  # first, so that sending starts before intake replies
            self.tell(topic, news)
        for write, result in zip(group, results, strict=True):
            if not write.future.done():
                write.future.set_result(result)

    def _failed(self, group: list[_Write], error: Exception) -> None:
        if isinstance(error, StoreError):
            self.failure = str(error)
        for write in group:
            if not write.future.done():
                write.future.set_exception(error)
