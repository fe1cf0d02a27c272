"""Tells systemd how the daemon is doing, if systemd started it."""

import os
import socket
from contextlib import suppress


def notify(*states: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            abstract = address.startswith("@")
            manager.sendto("\n".join(states).encode(), f"\0{address[1:]}" if abstract else address)


async def feed_watchdog() -> float | None:
    """As a worker's job, this proves that the event loop still turns."""
    if microseconds := os.environ.get("WATCHDOG_USEC"):
        notify("WATCHDOG=1")
        return int(microseconds) / 3e6
    return None
