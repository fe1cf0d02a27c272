"""Keeps the public from crowding out the gateway's real work."""

import asyncio
import ipaddress
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import cast

from aiohttp import web

IDLE_SECONDS = 30


class Connections:
    """Caps a listener's connections, and closes those that get no answer for too long.

    When it is full, the connection that has been idle longest makes room, so that idle clients
    cannot lock others out.
    """

    def __init__(self, most: int, handler: Callable[[], asyncio.Protocol]) -> None:
        self._most = most
        self._handler = handler
        self._answered: OrderedDict[asyncio.Transport, float] = OrderedDict()

    def protocol(self) -> asyncio.Protocol:
        return _Counted(self, self._handler())

    def opened(self, transport: asyncio.Transport) -> None:
        while len(self._answered) >= self._most:
            self._answered.popitem(last=False)[0].abort()
        self._answered[transport] = time.monotonic()

    def answered(self, transport: asyncio.Transport) -> None:
        if transport in self._answered:
            self._answered[transport] = time.monotonic()
            self._answered.move_to_end(transport)

    def closed(self, transport: asyncio.Transport) -> None:
        self._answered.pop(transport, None)

    async def close_idle(self) -> float:
        horizon = time.monotonic() - IDLE_SECONDS
        for transport in [t for t, answered in self._answered.items() if answered < horizon]:
            transport.abort()
        return IDLE_SECONDS / 4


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
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()


def keep_open(request: web.BaseRequest) -> None:
    """Note that a client was answered. A stream must say so at least every `IDLE_SECONDS`."""
    if (transport := request.transport) and isinstance(
        counted := transport.get_protocol(), _Counted
    ):
        counted.connections.answered(transport)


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
