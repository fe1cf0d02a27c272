"""The warm connections to one relay."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic
from typing import TypeVar

from adapters.email.connect import Connector
from adapters.email.replies import TurnedAway
from adapters.email.session import Session
from gateway.contract import Retry, Unreachable

PING_SECONDS = 30.0

T = TypeVar("T")


class Connections:
    """Connections keeps a few sessions open, and opens more under load if the relay allows it.

    `on_failure` is told why, when no connection can be made or the relay stops answering.
    """

    def __init__(
        self, connector: Connector, *, warm: int, most: int, on_failure: Callable[[str], None]
    ) -> None:
        self._connector = connector
        self._warm = min(warm, most)
        self._most = self._allowed = most
        self._on_failure = on_failure
        self._sessions: set[Session] = set()
        self._idle: list[Session] = []
        self._waiters: deque[asyncio.Future[Session]] = deque()
        self._opening: set[asyncio.Task[Session]] = set()

    def __len__(self) -> int:
        return len(self._sessions)

    def warm_up(self) -> None:
        """Open the connections that are missing, and forget any limit that the relay has set."""
        self._allowed = self._most
        self._grow(max(self._warm - len(self._sessions), len(self._waiters)))

    async def close(self) -> None:
        self._most = self._allowed = 0
        for task in self._opening:
            task.cancel()
        await asyncio.gather(*self._opening, return_exceptions=True)
        self._fail_waiters("the channel is closed")
        self._drop_idle()
        for session in list(self._sessions):
            session.abort()

    async def use(self, work: Callable[[Session], Awaitable[T]]) -> T:
        """Do the work on a free connection, and again on another if that one was stale."""
        while True:
            session = self._idle.pop() if self._idle else await self._next_free()
            try:
                result = await work(session)
            except BaseException as error:
                session.abort()
                if isinstance(error, Unreachable) and session.idle_since is not None:
                    continue  # Perhaps only stale: a new connection will tell.
                if isinstance(error, Unreachable):
                    self._on_failure(str(error))
                raise
            finally:
                if session.silent:
                    self._drop_idle()
            if session.silent:
                self._on_failure("the relay stopped answering")
            self._release(session, used=True)
            return result

    async def ping_idle(self, timeout_seconds: float) -> None:
        """Keep the warm connections alive, and close those that a load has left over."""
        for session in list(self._idle):
            if session not in self._idle or monotonic() - (session.idle_since or 0) < PING_SECONDS:
                continue
            self._idle.remove(session)
            if len(self._sessions) > self._warm:
                session.quit()
                continue
            with suppress(Retry):
                await session.ping(timeout_seconds)
            self._release(session, used=True)

    async def _next_free(self) -> Session:
        """A new connection or one that comes free, whichever is first."""
        if not self._most:
            raise Unreachable("the channel is closed")
        waiter: asyncio.Future[Session] = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self._grow(len(self._waiters))
        try:
            return await waiter
        except asyncio.CancelledError:
            if waiter in self._waiters:
                self._waiters.remove(waiter)
            elif not waiter.cancelled() and not waiter.exception():
                self._release(waiter.result(), used=True)
            raise

    def _release(self, session: Session, *, used: bool) -> None:
        if session.spent:
            session.quit()
        if not session.open:
            return
        while self._waiters and self._waiters[0].done():
            self._waiters.popleft()
        if used or not self._waiters:
            session.idle_since = monotonic()
        if self._waiters:
            self._waiters.popleft().set_result(session)
        else:
            self._idle.append(session)

    def _grow(self, wanted: int) -> None:
        for _ in range(min(wanted, self._allowed - len(self._sessions)) - len(self._opening)):
            task = asyncio.create_task(self._open())
            task.add_done_callback(self._opened)
            self._opening.add(task)

    async def _open(self) -> Session:
        session = await self._connector.connect(self._forget)
        self._sessions.add(session)
        return session

    def _opened(self, task: asyncio.Task[Session]) -> None:
        self._opening.discard(task)
        if task.cancelled():
            return
        if (error := task.exception()) is None:
            if task.result().open:
                self._release(task.result(), used=False)
                self._grow(len(self._waiters))
                return
            error = Unreachable("the relay closed the connection")
        if self._sessions or self._opening:
            # The relay may allow fewer connections than we do: make do until the next tending.
            self._allowed = min(self._allowed, len(self._sessions) + len(self._opening))
        else:
            self._allowed = self._most
            self._on_failure(str(error))
            self._fail_waiters(
                str(error), TurnedAway if isinstance(error, TurnedAway) else Unreachable
            )

    def _forget(self, session: Session) -> None:
        self._sessions.discard(session)
        if session in self._idle:
            self._idle.remove(session)
        self._grow(len(self._waiters))

    def _fail_waiters(self, reason: str, kind: type[Unreachable] = Unreachable) -> None:
        while self._waiters:
            if not (waiter := self._waiters.popleft()).done():
                waiter.set_exception(kind(reason))

    def _drop_idle(self) -> None:
        while self._idle:
            self._idle.pop().quit()
