"""Keeps the public from crowding out the gateway's real work."""

import asyncio
import ipaddress
import resource
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

from aiohttp import web

IDLE_SECONDS = 30
ADMIN_CONNECTIONS = 512


def public_connections(configured: int) -> int:
    """How many connections the public listener may hold.

    Each is an open file. The public gets at most a quarter of the files that the process may open
    and the admin listener an eighth, which leaves the rest to the store and the channels.
    """
    return _within_file_limit(configured, share=1 / 4)


def admin_connections() -> int:
    """How many connections the admin listener may hold."""
    return _within_file_limit(ADMIN_CONNECTIONS, share=1 / 8)


def _within_file_limit(wanted: int, share: float) -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return wanted if files == resource.RLIM_INFINITY else min(wanted, int(files * share))


class Connections:
    """Caps a listener's connections, and closes those that get no answer for too long.

    When it is full, the connection that has been idle longest makes room, so that idle clients
    cannot lock others out. A trusted upload is the last to make room, and is idle only while
    nothing arrives.
    """

    def __init__(self, most: int, handler: Callable[[], asyncio.Protocol]) -> None:
        self._most = most
        self._handler = handler
        self._answered: OrderedDict[asyncio.Transport, float] = OrderedDict()
        self.uploading: set[asyncio.Transport] = set()

    def protocol(self) -> asyncio.Protocol:
        return _Counted(self, self._handler())

    def opened(self, transport: asyncio.Transport) -> None:
        while len(self._answered) >= self._most:
            others = (each for each in self._answered if each not in self.uploading)
            idlest = next(others, next(iter(self._answered)))
            self.closed(idlest)
            idlest.abort()
        self._answered[transport] = time.monotonic()

    def answered(self, transport: asyncio.Transport) -> None:
        if transport in self._answered:
            self._answered[transport] = time.monotonic()
            self._answered.move_to_end(transport)

    def closed(self, transport: asyncio.Transport) -> None:
        self._answered.pop(transport, None)

    async def close_idle(self) -> None:
        """Run until cancelled."""
        while True:
            await asyncio.sleep(IDLE_SECONDS / 4)
            horizon = time.monotonic() - IDLE_SECONDS
            for transport in [t for t, answered in self._answered.items() if answered < horizon]:
                transport.abort()


class _Counted(asyncio.Protocol):
    def __init__(self, connections: Connections, inner: asyncio.Protocol) -> None:
        self.connections = connections
        self._inner = inner

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.connections.opened(self._transport)
        self._inner.connection_made(transport)

    def connection_lost(self, error: Exception | None) -> None:
        self.connections.closed(self._transport)
        self._inner.connection_lost(error)

    def data_received(self, data: bytes) -> None:
        if self._transport in self.connections.uploading:
            self.connections.answered(self._transport)
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()


def keep_open(request: web.BaseRequest) -> None:
    """Note that a client was answered. A stream must say so at least every `IDLE_SECONDS`."""
    if (transport := request.transport) and (connections := _connections_of(transport)):
        connections.answered(transport)


@contextmanager
def trusted_upload(request: web.BaseRequest) -> Iterator[None]:
    """Let a client that has shown the token go on sending its body, however long that takes."""
    if not ((transport := request.transport) and (connections := _connections_of(transport))):
        yield
        return
    connections.answered(transport)
    connections.uploading.add(transport)
    try:
        yield
    finally:
        connections.uploading.discard(transport)


def _connections_of(transport: asyncio.Transport) -> Connections | None:
    protocol = transport.get_protocol()
    return protocol.connections if isinstance(protocol, _Counted) else None


class RateLimit:
    """So many a period for each key. It remembers a bounded number of keys."""

    def __init__(self, most: int, seconds: float) -> None:
        self.most = most
        self._seconds = seconds
        self._windows: OrderedDict[str, tuple[float, int]] = OrderedDict()

    def allows(self, key: str = "") -> bool:
        """Counts a use, if there is one left."""
        now = time.monotonic()
        began, used = self._windows.pop(key, (now, 0))
        if now - began > self._seconds:
            began, used = now, 0
        self._windows[key] = began, used + 1
        if len(self._windows) > 20_000:
            self._windows.popitem(last=False)
        return used < self.most


def client_of(request: web.Request) -> str:
    """The caller's address, or its /64 for IPv6. Only a proxy on this machine is believed."""
    try:
        address = ipaddress.ip_address(request.remote or "")
        if address.is_loopback and (forwarded := request.headers.get("X-Forwarded-For")):
            address = ipaddress.ip_address(forwarded.rpartition(",")[2].strip())
    except ValueError:
        return "unknown"
    if address.version == 4:
        return str(address)
    return str(address.ipv4_mapped or ipaddress.ip_network((address, 64), strict=False))
