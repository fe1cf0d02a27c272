"""The far ends, and one record of all that reached them."""

import re
import socket
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, Self

from benchmarks.faults.relay import Relay
from gateway.mocks import GtsReceiver
from gateway.mocks.receiver import Arrival, Behaviour
from gateway.mocks.webhook import WebhookReceiver

CAP_HOOKS = ["/cap/0", "/cap/1"]
_ESTABLISHED = b"\x01"


class Copy(NamedTuple):
    """One arrival of a bulletin at one place."""

    channel: str
    address: str
    thread: int
    number: int
    key: str
    time: float
    node: str = ""
    """Only mail shows which node sent it."""


def mark(text: str, thread: int, number: int) -> str:
    """In the headline, which every channel carries."""
    return text.replace("...\n", f" MARK-{thread}-{number}...\n")


def marked(text: str) -> tuple[int, int]:
    found = re.search(r"MARK-(\d+)-(\d+)", text)
    assert found, f"not a bulletin of this run: {text[:500]}"
    return int(found[1]), int(found[2])


class _Switch(GtsReceiver):
    """Notes each connection that knocks out one that was still open at both ends."""

    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self.knock_outs: list[float] = []

    def connected(self, newer: Any) -> None:
        for transport in self.connections:
            tcp = transport.get_extra_info("socket")
            if tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) == _ESTABLISHED:
                self.knock_outs.append(time.monotonic())
        super().connected(newer)

    def _behaviour_changed(self) -> None:
        super()._behaviour_changed()
        if self.behaviour is Behaviour.HALF_CLOSE:
            # What a switch acknowledges and then drops without a reset, no sender can know of.
            for transport in list(self.connections):
                with transport.get_extra_info("socket").dup() as tcp, suppress(OSError):
                    transport.get_protocol().data_received(tcp.recv(1 << 20, socket.MSG_DONTWAIT))

    def has_read_all(self) -> bool:
        """Whether its kernel holds nothing that it has acknowledged and not passed on."""
        for transport in self.connections:
            with transport.get_extra_info("socket").dup() as tcp:
                try:
                    tcp.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
                except OSError:
                    continue
                return False
        return True


class _Hooks(WebhookReceiver):
    @contextmanager
    def failing(self, paths: list[str]) -> Iterator[None]:
        self.answers = {path: (500, {}) for path in paths}
        yield
        self.answers = {}

    def _verify(self, *_: object) -> None:
        """A stepped clock signs the wrong time, which a strict receiver refuses for good."""


class Receivers:
    def __init__(self, addresses: int) -> None:
        """So many mailboxes, and as many webhooks."""
        self.mailboxes = [f"desk{number}@example.org" for number in range(addresses)]
        self.hooks = [f"/json/{number}" for number in range(addresses)]
        self.places = [
            ("gts", ""),
            *(("mail", address) for address in self.mailboxes),
            *(("hooks", path) for path in self.hooks),
            *(("cap-hooks", path) for path in CAP_HOOKS),
        ]
        self.copies: list[Copy] = []
        self.cap: dict[tuple[int, int], bytes] = {}
        self.on_copy: Callable[[Copy], object] = lambda copy: None
        # The relay has a mail for a moment before it says so, as a real one does.
        self.smtp = Relay(delay=0.01, on_arrival=partial(self._note, "mail"))
        self.gts = _Switch(on_arrival=partial(self._note, "gts"))
        self.web = _Hooks(on_arrival=partial(self._note, "hooks"))
        self.all = (self.smtp, self.gts, self.web)
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        for receiver in self.all:
            await self._stack.enter_async_context(receiver)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def _note(self, channel: str, arrival: Arrival) -> None:
        bulletin, key = marked(arrival.text), arrival.key
        if arrival.address in CAP_HOOKS:  # whose repeats must match to the byte
            channel, key = "cap-hooks", f"{key} {zlib.crc32(arrival.raw)}"
            self.cap.setdefault(bulletin, arrival.raw)
        sender = re.search(rb"^From: (node\d+)@", arrival.raw, re.MULTILINE)
        node = sender[1].decode() if sender else ""
        copy = Copy(channel, arrival.address, *bulletin, key, time.monotonic(), node)
        self.copies.append(copy)
        for receiver in self.all:
            receiver.arrivals.clear()  # whole messages would fill the memory
        self.on_copy(copy)
