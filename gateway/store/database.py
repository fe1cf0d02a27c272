"""Runs queries off the event loop: one writer that commits in groups, and a few readers."""

import asyncio
import queue
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Concatenate, ParamSpec, TypeVar

from gateway.store.transaction import StoreDamaged, StoreError, Topic, Transaction

P = ParamSpec("P")
T = TypeVar("T")

_TIMEOUT_SECONDS = 20
_DOUBT_SECONDS = 0.5
_LULL_SECONDS = 0.05


@dataclass(slots=True)
class _Write:
    query: Callable[[Transaction], Any]
    future: asyncio.Future[Any]


class Database(ABC):
    """Database runs queries on threads of its own, and tells listeners what was committed."""

    driver_error: ClassVar[type[Exception]]

    def __init__(self, *, read_only: bool = False) -> None:
        self.read_only = read_only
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
        self._readers = ThreadPoolExecutor(2 if read_only else 4, thread_name_prefix="store-reader")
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

        try:
            reading = asyncio.get_running_loop().run_in_executor(self._readers, run)
        except RuntimeError as error:  # It has been closed, or no thread can be started.
            raise StoreError(str(error)) from None
        return await self._await(reading)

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
        assert not (write and self.read_only), "only the daemon may take the writers' lock"
        with self._noting_damage(), self._undoing(), self._writing() if write else nullcontext():
            tx = self._begin(write)
            tx.is_writing = write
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
