"""The socket to the exchange. It hands each message to the conversation that it belongs to."""

import asyncio
import os
import re
import socket
from collections.abc import Callable
from typing import Any, Protocol

from aiosipua import Dialog, SipMessage, SipRequest, SipResponse

from adapters.voice.settings import SipSettings
from gateway.contract import Unreachable

_CONNECT_SECONDS = 4
_MOST_BYTES = 64 * 1024
_LENGTH = re.compile(
    rb"^(?:content-length|l)[ \t]*:[ \t]*([0-9]{1,9})", re.IGNORECASE | re.MULTILINE
)


class Listener(Protocol):
    def receive(self, message: SipRequest | SipResponse) -> None: ...

    def lose(self, reason: str) -> None:
        """The exchange can no longer be reached."""


class Link:
    """Link is opened when it is needed. Its socket is connected, so only the exchange is heard."""

    def __init__(self, settings: SipSettings) -> None:
        self.settings = settings
        self.name = f"the exchange at {in_uri(settings.host)}:{settings.port}"
        self.listeners: dict[str, Listener] = {}
        """By Call-ID."""
        self.local_host = self.far_host = self.public_host = ""
        self.local_port = 0
        self._transport: asyncio.BaseTransport | None = None
        self._write: Callable[[bytes], None] | None = None
        self._opening = asyncio.Lock()

    async def open(self) -> None:
        async with self._opening:
            if self._transport:
                return
            try:
                async with asyncio.timeout(_CONNECT_SECONDS):
                    self._transport = transport = await self._connect()
            except OSError as error:
                raise Unreachable(self._cannot_reach(error)) from None
            self.local_host, self.local_port = transport.get_extra_info("sockname")[:2]
            self.far_host = transport.get_extra_info("peername")[0]
            self.public_host = str(self.settings.public_address or self.local_host)

    def close(self) -> None:
        transport, self._transport, self._write = self._transport, None, None
        if transport:
            transport.close()

    def send(self, message: SipMessage) -> None:
        if self._write:
            self._write(bytes(message))

    def take(self, data: bytes) -> None:
        """A message that cannot be read is dropped, as if it had been lost on the way."""
        try:
            message = SipMessage.parse(data)
            if listener := self.listeners.get(message.call_id or ""):
                listener.receive(message)
            elif isinstance(message, SipRequest) and message.method != "ACK":
                # The exchange asks whether we are there, or offers a call. We take none.
                status = {"OPTIONS": 200, "INVITE": 480}.get(message.method, 481)
                self.send(Dialog(call_id=message.call_id or "").create_response(message, status))
        except ValueError:
            return

    def lose(self, transport: asyncio.BaseTransport, error: Exception | None) -> None:
        if transport is self._transport:
            self.close()
            for listener in list(self.listeners.values()):
                listener.lose(self._cannot_reach(error))

    async def _connect(self) -> asyncio.BaseTransport:
        loop, settings = asyncio.get_running_loop(), self.settings
        if settings.transport == "tcp":
            stream, _ = await loop.create_connection(
                lambda: _Stream(self), settings.host, settings.port
            )
            self._write = stream.write
            return stream
        found = await loop.getaddrinfo(settings.host, settings.port, type=socket.SOCK_DGRAM)
        family, *_rest, far = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, socket.SOCK_DGRAM) as finder:
            finder.connect(far)  # This sends nothing. It finds our address on the way there.
            local = finder.getsockname()[0], settings.local_port or 0
        datagrams, _protocol = await loop.create_datagram_endpoint(
            lambda: _Datagrams(self), local, (str(far[0]), settings.port)
        )
        self._write = datagrams.sendto
        return datagrams

    def _cannot_reach(self, error: Exception | None) -> str:
        if isinstance(error, socket.gaierror):
            return f"{self.name} cannot be reached: its name is not known"
        if isinstance(error, OSError):
            why = os.strerror(error.errno) if error.errno else "no answer"
            return f"{self.name} cannot be reached: {why}"
        return f"{self.name} closed the connection"


class _Protocol(asyncio.BaseProtocol):
    def __init__(self, link: Link) -> None:
        self._link = link

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport

    def connection_lost(self, error: Exception | None) -> None:
        self._link.lose(self._transport, error)


class _Datagrams(_Protocol, asyncio.DatagramProtocol):
    def datagram_received(self, data: bytes, address: Any) -> None:
        self._link.take(data)

    def error_received(self, error: Exception) -> None:
        self.connection_lost(error)


class _Stream(_Protocol, asyncio.Protocol):
    _buffer = b""

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while True:
            self._buffer = self._buffer.lstrip(b"\r\n")  # Empty lines keep a connection alive.
            head, gap, rest = self._buffer.partition(b"\r\n\r\n")
            length = int(found[1]) if (found := _LENGTH.search(head)) else 0
            if not gap or len(rest) < length:
                break
            self._buffer = rest[length:]
            self._link.take(head + gap + rest[:length])
        if len(self._buffer) > _MOST_BYTES:
            self._transport.close()


def in_uri(host: str) -> str:
    return f"[{host}]" if ":" in host else host
