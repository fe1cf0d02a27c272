"""Calls between the daemon and its site process, over a pair of sockets that only they hold.

Each side offers a few of its parts, and the other calls their public methods as if they were its
own. Arguments and results are pickled, which is safe because both run as one user.
"""

import asyncio
import itertools
import pickle
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from enum import IntEnum
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import structlog

from gateway.common.errors import GatewayError, Unavailable

log = structlog.get_logger()

P = ParamSpec("P")
T = TypeVar("T")
Method = Callable[Concatenate[Any, P], Awaitable[T]]

_HEADER = struct.Struct("!BQI")  # what kind of message, the number of the call, and the length


class _Message(IntEnum):
    CALL = 1
    RESULT = 2
    ERROR = 3


class RemoteFault(Exception):
    """A method crashed in the other process, which has logged the traceback."""


class Remote(Protocol):
    """The other process, as the parts of this one see it."""

    async def call(self, method: Method[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run a method, such as `ReportWriter.commtest`, on the other side's part of that class.

        It raises `Unavailable` if the other process is not there, or ends before it answers.
        """


class Peer:
    """Peer is one end of the connection. Sending never waits for the other end to read."""

    def __init__(self, other: str) -> None:
        self._other = other
        self._parts: dict[str, object] = {}
        self._writer: asyncio.StreamWriter | None = None
        self._numbers = itertools.count()
        self._awaited: dict[int, asyncio.Future[tuple[int, bytes]]] = {}
        self._answering: set[asyncio.Task[None]] = set()

    def offer(self, *parts: object) -> None:
        """Let the other process call the public methods of these objects."""
        self._parts |= {type(part).__name__: part for part in parts}

    @asynccontextmanager
    async def connected(self, connection: socket.socket) -> AsyncIterator[asyncio.Task[None]]:
        """Make and answer calls. The task that is given ends when the other side has gone."""
        reader, writer = await asyncio.open_unix_connection(sock=connection)
        self._writer = writer
        receiving = asyncio.create_task(self._receive(reader, writer))
        try:
            yield receiving
        finally:
            writer.transport.abort()
            await receiving

    async def call(self, method: Method[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        if self._writer is None:
            raise Unavailable(f"{self._other} is not running")
        number = next(self._numbers)
        _send(self._writer, _Message.CALL, number, (method.__qualname__, args, kwargs))
        self._awaited[number] = answer = asyncio.get_running_loop().create_future()
        try:
            kind, body = await answer
        finally:
            del self._awaited[number]
        if kind == _Message.ERROR:
            raise pickle.loads(body)
        result: T = pickle.loads(body)
        return result

    async def _receive(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.IncompleteReadError, OSError):
            while True:
                kind, number, length = _HEADER.unpack(await reader.readexactly(_HEADER.size))
                body = await reader.readexactly(length)
                if kind == _Message.CALL:
                    task = asyncio.create_task(self._answer(writer, number, body))
                    self._answering.add(task)
                    task.add_done_callback(self._answering.discard)
                elif (answer := self._awaited.get(number)) and not answer.done():
                    answer.set_result((kind, body))
        self._writer = None
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_exception(Unavailable(f"{self._other} has ended"))

    async def _answer(self, writer: asyncio.StreamWriter, number: int, body: bytes) -> None:
        try:
            name, args, kwargs = pickle.loads(body)
            part, _, method = name.partition(".")
            result = await getattr(self._parts[part], method)(*args, **kwargs)
            _send(writer, _Message.RESULT, number, result)
        except (GatewayError, Unavailable) as error:
            _send(writer, _Message.ERROR, number, error)
        except Exception as error:
            log.exception("call failed", caller=self._other)
            _send(writer, _Message.ERROR, number, RemoteFault(repr(error)))


def _send(writer: asyncio.StreamWriter, kind: _Message, number: int, value: object) -> None:
    body = pickle.dumps(value)
    if not writer.is_closing():
        writer.write(_HEADER.pack(kind, number, len(body)) + body)
