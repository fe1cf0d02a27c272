"""Listens for products in GTS or NOAAPort framing, from known senders only."""

import asyncio
import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from ipaddress import ip_address
from time import monotonic

from pydantic import Field, IPvAnyNetwork

from adapters.connections import keep_alive
from adapters.socket_source.frames import Frame, Framer, Framing
from gateway.contract import Inlet, Port, Source, SourceSettings

_READ_BYTES = 64 * 1024
_PAUSE_SECONDS = 0.5
STALL_SECONDS = 10.0
_STRANGER_ALARM_SECONDS = 10
_MOST_LINKS = 16
_MOST_SENDERS = 1024
_LONGEST_REPEAT = 100
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class SocketSettings(SourceSettings):
    host: str = Field(default="127.0.0.1", pattern=r"^\S+$")
    """The address on this machine where the source listens."""
    port: Port
    """The TCP port where it listens."""
    framing: Framing = "gts"
    """How bulletins are marked in the stream. With `gts`, each has a length and a type, and then
    runs from the SOH character to ETX. With `noaaport`, it has only SOH and ETX."""
    allow: tuple[IPvAnyNetwork, ...] = Field(min_length=1)
    """The addresses and networks that may send. The protocol has no login, so whoever can send from
    one of them can issue a warning."""
    check_sequence: bool = True
    """Whether a jump in the sequence numbers raises an alarm. Turn it off if the sender filters a
    numbered feed, or puts a checksum in the number."""
    absent_seconds: float = Field(default=60, ge=0)
    """The source counts as down when no sender has been connected for this long. With 0, it never
    does."""


@dataclass(eq=False, slots=True)
class _Link:
    sender: str
    writer: asyncio.StreamWriter
    heard: float = -math.inf
    opened: float = field(default_factory=monotonic)
    number: str | None = None


class SocketSource(Source[SocketSettings]):
    """A new connection never closes an older one, so a port probe cannot knock out the link."""

    settings_model = SocketSettings

    def __init__(self, settings: SocketSettings, inlet: Inlet) -> None:
        super().__init__(settings, inlet)
        self._links: set[_Link] = set()
        self._last_numbers: dict[str, str] = {}
        self._turn = asyncio.Lock()
        self._stranger_alarmed = -math.inf
        self._absence: asyncio.TimerHandle | None = None

    async def run(self) -> None:
        callers: asyncio.Queue[tuple[asyncio.StreamReader, _Link]] = asyncio.Queue()

        def on_connection(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            if link := self._admit(writer):
                callers.put_nowait((reader, link))

        server = await asyncio.start_server(on_connection, self.settings.host, self.settings.port)
        self.inlet.up()
        self._watch_absence()
        try:
            async with asyncio.TaskGroup() as readers:
                while True:
                    readers.create_task(self._serve(*await callers.get()))
        finally:
            server.close()
            while self._links:
                self._links.pop().writer.close()
            if self._absence:
                self._absence.cancel()

    def _admit(self, writer: asyncio.StreamWriter) -> _Link | None:
        peer = writer.get_extra_info("peername")
        if not peer or not any(ip_address(peer[0]) in allowed for allowed in self.settings.allow):
            writer.transport.abort()
            if peer and monotonic() - self._stranger_alarmed > _STRANGER_ALARM_SECONDS:
                self._stranger_alarmed = monotonic()
                self.inlet.alarm(f"stranger: turned away {peer[0]}, which is not in allow")
            return None
        if len(self._links) >= _MOST_LINKS:
            idlest = min(self._links, key=lambda link: (link.heard, link.opened))
            self._links.remove(idlest)
            idlest.writer.close()
        keep_alive(writer.get_extra_info("socket"), **_KEEPALIVE)
        link = _Link(peer[0], writer)
        self._links.add(link)
        self.inlet.up()
        self._watch_absence()
        return link

    def _watch_absence(self) -> None:
        if self._absence:
            self._absence.cancel()
        if (seconds := self.settings.absent_seconds) and not self._links:
            reason = f"no sender has been connected for {seconds:g} s"
            self._absence = asyncio.get_running_loop().call_later(seconds, self.inlet.down, reason)

    async def _serve(self, reader: asyncio.StreamReader, link: _Link) -> None:
        framer = Framer(self.settings.framing)
        try:
            with closing(link.writer):
                while data := await self._read(reader, link, framer):
                    link.heard = monotonic()
                    await self._take(link, framer.feed(data))
            await self._take(link, framer.pause())
            if framer.unfinished:
                await self._take(link, [framer.remainder("the connection ended inside it")])
        finally:
            self._links.discard(link)
            self._watch_absence()

    async def _read(self, reader: asyncio.StreamReader, link: _Link, framer: Framer) -> bytes:
        """The next bytes. Meanwhile, a wrong length or a stalled sender holds no warning back."""
        if (data := await _next_bytes(reader, framer, _PAUSE_SECONDS)) is not None:
            return data
        await self._take(link, framer.pause())
        if (data := await _next_bytes(reader, framer, STALL_SECONDS)) is not None:
            return data
        await self._take(link, [framer.remainder("the sender stalled inside it")])
        return await _next_bytes(reader, framer, None) or b""

    async def _take(self, link: _Link, frames: Iterable[Frame]) -> None:
        # In turn, so that what an old connection has read goes in before a new one's.
        async with self._turn:
            for frame in frames:
                name = f"{frame.heading or 'a frame'} from {link.sender}"
                if frame.number and self.settings.check_sequence:
                    self._look_for_gap(link, frame.number)
                if frame.fault:
                    self.inlet.alarm(f"frame: {name}: {frame.fault}")
                elif frame.binary and self._is_wanted(frame.heading):
                    self.inlet.alarm(f"frame: {name}: skipped, being binary")
                if frame.data:
                    await self.inlet.take(frame.data)
                await asyncio.sleep(0)  # A feed that is all passed over must not hog the loop.

    def _is_wanted(self, heading: str) -> bool:
        return any(fnmatchcase(heading[:6], wanted.upper()) for wanted in self.settings.products)

    def _look_for_gap(self, link: _Link, number: str) -> None:
        # A new connection goes on from the sender's last, since a break is when frames are lost.
        senders_last = self._last_numbers.pop(link.sender, None)
        last, first = link.number or senders_last, link.number is None
        link.number = self._last_numbers[link.sender] = number
        if len(self._last_numbers) > _MOST_SENDERS:
            del self._last_numbers[next(iter(self._last_numbers))]
        if last and (missed := _missed(last, number, first)):
            self.inlet.alarm(
                f"gap: {missed} missing between {last} and {number} from {link.sender}"
            )


def _missed(last: str, number: str, first_on_link: bool) -> int:
    cycle: int = 10 ** len(number)
    before, now = int(last), int(number)
    # Zero announces a restart. Some senders never use it, and start or wrap to one.
    restart = now == 0 or (now == 1 and (first_on_link or before == cycle - 1))
    repeat = (before - now) % cycle <= _LONGEST_REPEAT
    return 0 if restart or repeat or len(last) != len(number) else (now - before - 1) % cycle


async def _next_bytes(
    reader: asyncio.StreamReader, framer: Framer, seconds: float | None
) -> bytes | None:
    """None if an unfinished frame has waited so long; empty at the end of the connection."""
    limit = asyncio.timeout(seconds if framer.unfinished else None)
    try:
        async with limit:
            return await reader.read(_READ_BYTES)
    except OSError:  # which a time-out is, be it ours or the kernel's
        return None if limit.expired() else b""
