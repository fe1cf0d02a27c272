"""Keeps a circuit connected, and repeats what a break may have lost."""

import asyncio
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import TypeVar

from pydantic import Field

from adapters.circuit.link import Link
from adapters.connections import reconnecting
from gateway.contract import (
    Adapter,
    ChannelSettings,
    Context,
    Delivery,
    DeliveryError,
    Port,
    Product,
    Receipt,
    State,
    Unreachable,
)

_SETTLE_SECONDS = 0.05
_FEWEST_REPEATS = 5
REPEAT_FOR_SECONDS = 30
_WORTH_AN_ALARM_SECONDS = 300


class CircuitSettings(ChannelSettings):
    host: str = Field(pattern=r"^\S+$")
    """The name or address of the switch that receives the bulletins."""
    port: Port
    """The switch's TCP port."""
    standby_host: str | None = Field(default=None, pattern=r"^\S+$")
    """A second switch, for when the first cannot be reached. If you give only `standby_port`, the
    standby is on `host`."""
    standby_port: Port | None = None
    """The standby's port. If you give only `standby_host`, it is the same as `port`."""
    repeat_seconds: float = Field(default=3, ge=0)
    """When the connection is reset, what was sent within this time before the break is sent again.
    With 0, nothing is repeated."""


@dataclass(slots=True)
class _Framed:
    keys: tuple[str, ...]
    heading: str
    data: bytes
    sent: float = 0
    written: float = 0
    """When it last went out, as a repeat or not."""
    repeats: int = 0
    first_repeated: float = 0


SettingsT = TypeVar("SettingsT", bound=CircuitSettings)


class CircuitAdapter(Adapter[SettingsT]):
    """A subclass supplies the framing. There is no probe: it would knock out the live link."""

    def __init__(self, settings: SettingsT, context: Context) -> None:
        super().__init__(settings, context)
        self._hosts = [(settings.host, settings.port)]
        if settings.standby_host or settings.standby_port:
            standby = settings.standby_host or settings.host, settings.standby_port or settings.port
            self._hosts.append(standby)
        self._turn = asyncio.Lock()
        self._link: Link | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._unsent: _Framed | None = None
        self._last: _Framed | None = None
        # Both lose frames only at the old end, so what is repeated is a suffix of what was sent.
        self._recent: deque[_Framed] = deque()
        self._in_doubt: deque[_Framed] = deque()

    @abstractmethod
    async def frame(self, product: Product, addresses: Sequence[str]) -> bytes:
        """All the bytes of one batch. Take sequence numbers from `context.next_number`."""

    def data_received(self, data: bytes) -> None:
        """Take bytes that the far end sent. Most circuits run one way, and discard them."""

    async def start(self) -> None:
        self._keeper = asyncio.create_task(reconnecting(self._stay_connected))

    async def close(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.gather(self._keeper, return_exceptions=True)
        if self._link:
            self._link.close()
        if self._in_doubt:
            self.context.alarm(f"closed before it could repeat {_headings(self._in_doubt)}")

    async def send(self, delivery: Delivery) -> Receipt:
        return await self._send([delivery])

    async def send_batch(self, deliveries: Sequence[Delivery]) -> Sequence[Receipt | DeliveryError]:
        return [await self._send(deliveries)] * len(deliveries)

    async def _send(self, deliveries: Sequence[Delivery]) -> Receipt:
        async with self._turn:
            try:
                return await self._attempt(deliveries)
            except ConnectionError:
                pass  # The connection may have died unseen while idle: a new one will tell.
            try:
                return await self._attempt(deliveries)
            except ConnectionError as error:
                raise Unreachable(f"the circuit broke: {error}") from None

    async def _attempt(self, deliveries: Sequence[Delivery]) -> Receipt:
        link = await self._ready_link()
        product, keys = deliveries[0].product, tuple(delivery.key for delivery in deliveries)
        # Framed only once connected, and once for all attempts in a row, because the far end
        # reads a gap in the numbers as a loss.
        if not self._unsent or self._unsent.keys != keys:
            data = await self.frame(product, [delivery.address for delivery in deliveries])
            self._unsent = _Framed(keys, product.bulletin.heading, data)
        framed = self._unsent
        await link.write(framed.data)
        self._unsent, self._last = None, framed
        framed.sent = framed.written = monotonic()
        self._forget_old(framed.written)
        self._recent.append(framed)
        # The batch shares one reference, so that its deliveries fail together.
        return Receipt(detail=f"to {link.name}", reference=keys[0])

    async def _stay_connected(self) -> None:
        # Even a fault of the store must not end the reconnecting. The next send reports it.
        with suppress(Exception):
            async with self._turn, asyncio.timeout(self.settings.timeout_seconds):
                link = await self._ready_link()
            await link.ended.wait()

    async def _ready_link(self) -> Link:
        """The open connection, with nothing left to repeat on it."""
        hosts = self._hosts
        if (old := self._link) and not old.usable:
            await old.ended.wait()
            self._link = None
            if not old.orderly:
                self._doubt_recent(old)
                hosts = sorted(hosts, key=lambda host: _name(host) == old.name)
            self._recent.clear()
            self._last = None
        self._link = link = self._link or await self._connect(hosts)
        await self._repeat(link)
        return link

    async def _connect(self, hosts: list[tuple[str, int]]) -> Link:
        reasons = []
        for host in hosts:
            try:
                link = await self._open(host)
            except (OSError, UnicodeError) as error:
                reasons.append(f"{_name(host)}: {str(error) or 'no answer'}")
                continue
            if host != self._hosts[0]:
                self.context.alarm(f"the circuit is on its standby, {link.name}")
            return link
        raise Unreachable("; ".join(reasons))

    async def _open(self, host: tuple[str, int]) -> Link:
        timeout = self.settings.timeout_seconds
        new_link = partial(Link, _name(host), timeout / 2, self.data_received)
        async with asyncio.timeout(timeout / 5):
            _, link = await asyncio.get_running_loop().create_connection(new_link, *host)
        try:
            # The far end's kernel accepts, and acknowledges data, before its program can refuse.
            await asyncio.sleep(_SETTLE_SECONDS)
            if not link.usable:
                raise ConnectionError("the far end closed the connection at once")
        except BaseException:
            link.close()
            raise
        return link

    def _doubt_recent(self, link: Link) -> None:
        """A reset means the far end may have acknowledged frames and never read them."""
        # Counted from the break, which may be noticed much later.
        self._forget_old(link.broke)
        broke = f"the circuit to {link.name} broke ({link.reason})"
        if any(not framed.repeats for framed in self._recent):
            self.context.alarm(f"{broke}; repeating what may be lost: {_headings(self._recent)}")
        elif self._last and not self._recent:
            age = link.broke - self._last.written
            if age < _WORTH_AN_ALARM_SECONDS:
                self.context.alarm(
                    f"{broke} {age:.0f} s after {self._last.heading}, which is not repeated; "
                    "ask the far end whether it arrived"
                )
        self._in_doubt.extendleft(reversed(self._recent))

    async def _repeat(self, link: Link) -> None:
        """Send again, in order and ahead of anything newer, all that is in doubt."""
        while self._in_doubt and self._is_spent(self._in_doubt[0]):
            reason = "the circuit broke and the far end may not have read it"
            await self.context.confirm(self._in_doubt[0].keys[0], State.FAILED, reason)
            self._in_doubt.popleft()
        if not self._in_doubt:
            return
        # One write, so that we never stop between a warning and its cancellation.
        await link.write(b"".join(framed.data for framed in self._in_doubt))
        now = monotonic()
        for framed in self._in_doubt:
            framed.repeats += 1
            framed.written, framed.first_repeated = now, framed.first_repeated or now
        self._last = self._in_doubt[-1]
        self._recent.extend(self._in_doubt)
        self._in_doubt.clear()

    def _is_spent(self, framed: _Framed) -> bool:
        """A frame that itself breaks the circuit must be given up, or nothing newer would pass.

        A count alone cannot tell: a switch that is restarting resets many connections a second.
        """
        expired = monotonic() - framed.sent > self.settings.expire_minutes * 60
        long_enough = framed.written - framed.first_repeated >= REPEAT_FOR_SECONDS
        return expired or (framed.repeats >= _FEWEST_REPEATS and long_enough)

    def _forget_old(self, moment: float) -> None:
        window = self.settings.repeat_seconds
        while self._recent and (not window or self._recent[0].written < moment - window):
            self._recent.popleft()


def _name(host: tuple[str, int]) -> str:
    return f"{host[0]}:{host[1]}"


def _headings(frames: deque[_Framed]) -> str:
    headings = [framed.heading for framed in frames]
    earlier = f" and {len(headings) - 5} earlier" if len(headings) > 5 else ""
    return ", ".join(headings[-5:]) + earlier
