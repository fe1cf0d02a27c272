"""What lasting connections have in common: noticing a dead far end, and connecting again."""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 10.0
_OVERSLEPT_SECONDS = 1


async def reconnecting(stay: Callable[[], Awaitable[None]]) -> None:
    """Run `stay` until cancelled. It connects, and returns when that fails or the connection ends.

    The pause before the next grows for as long as stays are short.
    """
    pause = FIRST_PAUSE_SECONDS
    while True:
        began = monotonic()
        await stay()
        if monotonic() - began > LONGEST_PAUSE_SECONDS:
            pause = FIRST_PAUSE_SECONDS
        # After a freeze another node may own the channel, and a new connection would knock it out.
        # One more rest gives the gateway time to notice, and to close this adapter.
        overslept = await _rest(pause)
        while overslept:
            overslept = await _rest(_OVERSLEPT_SECONDS)
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


async def _rest(seconds: float) -> bool:
    """True if it took far too long, as when the process was frozen."""
    due = monotonic() + seconds
    await asyncio.sleep(seconds)
    return monotonic() - due > _OVERSLEPT_SECONDS


def keep_alive(connection: socket.socket, **tcp_options: int) -> None:
    """Where a protocol has no heartbeat, only the kernel can find that the far end has vanished."""
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in tcp_options.items():
        with suppress(AttributeError, OSError):  # Not every system has each option.
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
