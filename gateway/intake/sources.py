"""Runs a source, and passes the products that are wanted to intake."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from gateway.config.plugins import SourceConfig
from gateway.contract import Bounce, MailReply, Product
from gateway.intake.accept import Intake
from gateway.intake.sorting import Scraps, sort_input
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Worker, Workers
from gateway.routing.router import matches_id
from gateway.store import Database, StoreError, bookmarks

T = TypeVar("T")

_RESTART_SECONDS = 2
_GATHER_SECONDS = 1
_MOST_GATHERED_BYTES = 4 * 1024 * 1024
_HEADING = re.compile(
    r"^\W*([A-Z]{4}(?:\d\d)?)[^\S\n]+[A-Z0-9]{4}[^\S\n]+\d{6}\b"
    r"(?:.*\b([A-Z]{3}[A-Z0-9]{3})[^\S\n]*$|.*\s+^[^\S\n]*([A-Z0-9]{4,6})[^\S\n]*$)?",
    re.MULTILINE,
)
_TOPIC = re.compile(r"[a-z]+(?: \d+)?(?=: )")


class Returns(Protocol):
    """The part that records the bounces and replies which a source finds."""

    async def take_bounce(self, bounce: Bounce) -> bool: ...

    async def take_reply(self, reply: MailReply) -> Product | None: ...


@dataclass(frozen=True, slots=True)
class SourceServices:
    """SourceServices is what the gateway has for every source."""

    database: Database
    intake: Intake
    alarms: Alarms
    returns: Returns


class SourceRunner:
    """SourceRunner keeps one source running, and is the gateway's side of `contract.Inlet`."""

    def __init__(self, config: SourceConfig, services: SourceServices) -> None:
        self._name = f"source {config.name}"
        self._wanted = [pattern.upper() for pattern in config.settings.products]
        self._source = config.adapter(config.settings, self)
        self._database = services.database
        self._intake = services.intake
        self._alarms = services.alarms
        self._returns = services.returns
        self._gathered: list[Scraps] = []
        self._gathered_bytes = 0
        self._gather_until = 0.0

    def start(self, workers: Workers) -> list[Worker]:
        self._sweeper = workers.start(f"{self._name} scraps", self._sweep_scraps)
        return [workers.start(self._name, self._run), self._sweeper]

    async def _run(self) -> float:
        try:
            await self._source.run()
        except OSError as error:
            self.down(error.strerror or str(error))
        finally:
            with suppress(StoreError):
                await self._quarantine_gathered()
        return _RESTART_SECONDS

    async def take(self, data: bytes) -> None:
        bulletins, scraps = await sort_input(data, self._is_wanted)
        for text in bulletins:
            await _until_stored(partial(self._intake.take_text, text, self._name))
        if scraps:
            await self._take_scraps(scraps)

    async def hold(self, data: bytes, reason: str) -> None:
        for text in (await sort_input(data, self._is_wanted)).bulletins:
            await _until_stored(partial(self._intake.take_text, text, self._name, doubt=reason))

    async def take_bounce(self, bounce: Bounce) -> bool:
        return await _until_stored(partial(self._returns.take_bounce, bounce))

    async def take_reply(self, reply: MailReply) -> Product | None:
        return await _until_stored(partial(self._returns.take_reply, reply))

    async def recall(self, name: str) -> int | None:
        read = partial(self._database.read, bookmarks.get, f"{self._name}: {name}")
        number = await _until_stored(read)
        return None if number is None else int(number)

    async def remember(self, name: str, number: int) -> None:
        key = f"{self._name}: {name}"
        await _until_stored(partial(self._database.write, bookmarks.put, key, float(number)))

    def _is_wanted(self, text: str) -> bool:
        """Only the ids are looked at, since most of a feed is weather and not worth reading."""
        heading = _HEADING.search(text[:300].upper())
        if heading is None or (heading[1].startswith("BM") and "QSL" in text):
            return True
        return matches_id(self._wanted, *heading.groups())

    async def _take_scraps(self, scraps: Scraps) -> None:
        """Scraps that come close after others are gathered, and go into quarantine together.

        A commit and an alarm for each would hold up the warning that comes behind them.
        """
        self._gathered.append(scraps)
        self._gathered_bytes += len(scraps.data)
        if time.monotonic() >= self._gather_until or self._gathered_bytes > _MOST_GATHERED_BYTES:
            await _until_stored(self._quarantine_gathered)
        elif len(self._gathered) == 1:
            self._sweeper.wake()

    async def _sweep_scraps(self) -> float | None:
        if (wait := self._gather_until - time.monotonic()) > 0:
            return wait
        await self._quarantine_gathered()
        return None

    async def _quarantine_gathered(self) -> None:
        if not (batch := self._gathered):
            return
        self._gathered, self._gathered_bytes = [], 0
        self._gather_until = time.monotonic() + _GATHER_SECONDS
        data, reason = b"\n".join(scraps.data for scraps in batch), batch[0].reason
        if len(batch) > 1:
            reason = f"{len(batch):,} frames are not bulletins. The first: {reason}"
        try:
            await self._intake.quarantine(data, self._name, reason)
        except StoreError:
            self._gathered[:0] = batch
            self._gathered_bytes += len(data)
            raise

    def alarm(self, message: str) -> None:
        """A leading topic, as in "gap: ..." or "mail 7: ...", has an alarm that no other hides."""
        topic = _TOPIC.match(message)
        subject = f"{self._name} {topic[0]}" if topic else self._name
        self._alarms.raise_alarm(Kind.INTAKE, subject, f"{self._name}: {message}")

    def down(self, reason: str) -> None:
        self._alarms.hold(Kind.SOURCE_DOWN, self._name, f"{self._name} is down: {reason}")

    def up(self) -> None:
        self._alarms.clear(Kind.SOURCE_DOWN, self._name)


async def _until_stored(store: Callable[[], Awaitable[T]]) -> T:
    """A feed cannot be told no, so it waits for as long as the store is away."""
    while True:
        try:
            return await store()
        except StoreError:
            await asyncio.sleep(1)
