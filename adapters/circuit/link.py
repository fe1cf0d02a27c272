"""One TCP connection of a circuit, which knows as much as TCP can of what reached the far end."""

import asyncio
import fcntl
import math
import socket
import struct
import sys
import termios
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import cast

from adapters.connections import keep_alive

_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_RESET_FOLLOWS_SECONDS = 0.05
_CLOSE_WAIT = b"\x08"


class Link(asyncio.Protocol):
    """Link writes frames, and passes whatever the far end sends to `on_data`."""

    _transport: asyncio.Transport
    _socket: socket.socket

    def __init__(self, name: str, timeout_seconds: float, on_data: Callable[[bytes], None]) -> None:
        self.name = name
        self.ended = asyncio.Event()
        self.reason = "the far end closed the connection"
        self.orderly = False
        """It ended with no sign that the far end threw away what it had acknowledged."""
        self.broke = math.inf
        """Once it has ended: when, on the monotonic clock, the far end stopped taking data."""
        self._timeout_seconds = timeout_seconds
        self._on_data = on_data
        self._ending = False
        self._all_acknowledged = False

    @property
    def usable(self) -> bool:
        return not self._ending and not self._transport.is_closing()

    async def write(self, frame: bytes) -> None:
        """Return once the far end's TCP has the whole frame, or raise `ConnectionError`."""
        if not self.usable or self._far_end_has_closed():
            await self.ended.wait()
            raise ConnectionError(self.reason)
        began = monotonic()
        try:
            self._transport.write(frame)
            pause = 0.001
            # No event announces an acknowledgement, so we have to look.
            while self.usable and self._unacknowledged():
                await asyncio.sleep(pause)
                pause = min(2 * pause, 0.02)
            if self.usable:
                return
            await self.ended.wait()
        except asyncio.CancelledError:
            self.abort("a frame was not taken in time")
            raise
        finally:
            if not self.usable:
                self.broke = min(self.broke, began)
        if not (self.orderly and self._all_acknowledged):
            raise ConnectionError(self.reason)

    def close(self) -> None:
        if self.usable:
            self._ending = self.orderly = True
            self._transport.close()
        else:
            self.abort("the channel is closed")

    def abort(self, reason: str) -> None:
        """Reset the connection, so that no rest of a frame trickles out later."""
        if not self._transport.is_closing():
            self._ending, self.reason = True, reason
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._socket = transport.get_extra_info("socket")
        keep_alive(self._socket, **_KEEPALIVE, TCP_USER_TIMEOUT=int(self._timeout_seconds * 1000))

    def data_received(self, data: bytes) -> None:
        self._on_data(data)

    def eof_received(self) -> bool:
        # A receiver that shuts down and then closes with data unread sends a reset after this.
        self._ending = True
        asyncio.get_running_loop().call_later(_RESET_FOLLOWS_SECONDS, self._finish)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._ending = True
        silence = 0.0
        if isinstance(exc, TimeoutError):  # The kernel gives up only after this long.
            silence = (
                max(self._timeout_seconds, _KEEPALIVE["TCP_KEEPIDLE"]) + _KEEPALIVE["TCP_KEEPINTVL"]
            )
        self.broke = min(self.broke, monotonic() - silence)
        if exc:
            self.reason = str(exc) or type(exc).__name__
        self.ended.set()

    def _finish(self) -> None:
        if not self._transport.is_closing():
            self.orderly = not self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
            self._all_acknowledged = not self._unacknowledged()
            if self._all_acknowledged:
                self._transport.close()
            else:
                self.abort(self.reason)

    def _far_end_has_closed(self) -> bool:
        """Asks the kernel, which knows before a busy event loop does.

        A far end that has closed only its own side still acknowledges what it will never read.
        """
        if sys.platform != "linux":
            return False
        # The first byte of TCP_INFO is the state.
        return self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) == _CLOSE_WAIT

    def _unacknowledged(self) -> int:
        waiting = self._transport.get_write_buffer_size()
        if sys.platform == "linux":
            with suppress(OSError):
                # On a socket this request is SIOCOUTQ.
                answer = fcntl.ioctl(self._socket.fileno(), termios.TIOCOUTQ, bytes(4))
                waiting += int.from_bytes(answer, sys.byteorder)
        return waiting
