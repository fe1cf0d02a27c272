"""What every mock receiver has: a loopback port, a record of arrivals, and ways to misbehave."""

import asyncio
import ipaddress
import socket
import ssl
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from time import time as now
from typing import ClassVar, Self


class Breach(Exception):
    """The sender broke the protocol."""


class Behaviour(StrEnum):
    ACCEPT = "accept"
    STALL = "stall"
    """Takes connections and then does nothing."""
    DROP = "drop"
    """Resets the connection when a message comes, and loses the message."""
    REFUSE = "refuse"
    """Turns every connection away."""
    HALF_CLOSE = "half-close"
    """Closes its sending side and takes nothing more."""


@dataclass(frozen=True, slots=True)
class Arrival:
    kind: str
    address: str
    """Empty where the protocol has none."""
    text: str
    """Decoded, with lines that end in LF."""
    subject: str = ""
    """A mail's subject, or a bulletin's heading."""
    key: str = ""
    """What the protocol names it by: a Message-ID, a sequence number."""
    time: float = field(default_factory=now)
    raw: bytes = field(default=b"", repr=False)


class Receiver(ABC):
    """Receiver is the base of every mock. It listens on a port, and records what arrives."""

    kind: ClassVar[str]
    default_port: ClassVar[int]

    def __init__(
        self,
        *,
        behaviour: Behaviour | str = Behaviour.ACCEPT,
        delay: float = 0,
        on_arrival: Callable[[Arrival], object] | None = None,
        on_error: Callable[[str], object] | None = None,
    ) -> None:
        self.arrivals: list[Arrival] = []
        self.errors: list[str] = []
        """The sender's breaches of the protocol."""
        self.delay = delay
        """Seconds that each message takes."""
        self.on_arrival = on_arrival
        self.on_error = on_error
        self.host = "127.0.0.1"
        self.port = 0
        self.connections: set[asyncio.Transport] = set()
        self.connections_made = 0
        self._behaviour = Behaviour(behaviour)
        self._server: asyncio.Server | None = None
        self._server_tls: ssl.SSLContext | None = None
        self._changed = asyncio.Event()

    @property
    def behaviour(self) -> Behaviour:
        """Can be set at any time, and applies to open connections too."""
        return self._behaviour

    @behaviour.setter
    def behaviour(self, behaviour: Behaviour | str) -> None:
        self._behaviour = Behaviour(behaviour)
        self._behaviour_changed()
        self._notify()

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> Self:
        if not is_loopback(host):
            raise ValueError(f"a mock listens on loopback only, such as 127.0.0.1, not on {host}")
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(
            self._protocol, host, port, ssl=self._server_tls, backlog=1024
        )
        self.host, self.port = self._server.sockets[0].getsockname()[:2]
        return self

    async def close(self) -> None:
        if self._server:
            self._server.close()
        self.disconnect()
        await asyncio.sleep(0)  # Transports release their sockets on the loop's next turn.

    def disconnect(self) -> None:
        """Close every open connection, and keep listening."""
        for transport in list(self.connections):
            transport.abort()

    async def wait_for(
        self, wanted: int | Callable[[Arrival], object], seconds: float = 10
    ) -> list[Arrival]:
        """All arrivals once there are that many, or those that match once there is one."""
        if isinstance(wanted, int):
            await self.wait_until(lambda: len(self.arrivals) >= wanted, seconds)
            return list(self.arrivals)
        await self.wait_until(lambda: any(map(wanted, self.arrivals)), seconds)
        return list(filter(wanted, self.arrivals))

    async def wait_until(self, condition: Callable[[], object], seconds: float | None = 10) -> None:
        """Wait for a condition on the arrivals, errors, connections or behaviour."""
        try:
            async with asyncio.timeout(seconds):
                while not condition():
                    await self._changed.wait()
        except TimeoutError:
            raise TimeoutError(
                f"the {self.kind} mock waited {seconds} s in vain, "
                f"with {len(self.arrivals)} arrivals and the errors {self.errors}"
            ) from None

    async def __aenter__(self) -> Self:
        return self if self._server else await self.start()

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def record(self, arrival: Arrival) -> None:
        self.arrivals.append(arrival)
        if self.on_arrival:
            self.on_arrival(arrival)
        self._notify()

    def complain(self, error: str) -> None:
        self.errors.append(error)
        if self.on_error:
            self.on_error(error)
        self._notify()

    def connected(self, transport: asyncio.Transport) -> None:
        self.connections.add(transport)
        self.connections_made += 1
        self._notify()

    def disconnected(self, transport: asyncio.Transport) -> None:
        self.connections.discard(transport)
        self._notify()

    @abstractmethod
    def _protocol(self) -> asyncio.BaseProtocol:
        """What serves one connection. It calls `connected` and `disconnected`."""

    def _behaviour_changed(self) -> None:  # noqa: B027
        """Apply the new behaviour to open connections."""

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()


def reset(transport: asyncio.Transport) -> None:
    """End a connection as a crash with unread data does."""
    if not transport.is_closing():
        linger = struct.pack("ii", 1, 0)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        transport.abort()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
