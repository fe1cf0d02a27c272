"""Runs a source, and passes the products that are wanted to intake."""

import asyncio
import re

from gateway.alarms import Alarms, Kind
from gateway.bulletin import split
from gateway.config.plugins import SourceConfig
from gateway.intake.accept import Intake
from gateway.routing.router import matches_id
from gateway.store import StoreError

_RESTART_SECONDS = 2
_SPLIT_ON_THE_LOOP_BYTES = 16 * 1024
_HEADING = re.compile(
    r"^\W*([A-Z]{4}(?:\d\d)?)[^\S\n]+[A-Z0-9]{4}[^\S\n]+\d{6}\b"
    r"(?:.*\b([A-Z]{3}[A-Z0-9]{3})[^\S\n]*$|.*\s+^[^\S\n]*([A-Z0-9]{4,6})[^\S\n]*$)?",
    re.MULTILINE,
)
_TOPIC = re.compile(r"[a-z]+(?=: )")


class Feeder:
    """The gateway's side of `contract.Inlet`."""

    def __init__(self, config: SourceConfig, intake: Intake, alarms: Alarms) -> None:
        self._name = f"source {config.name}"
        self._wanted = [pattern.upper() for pattern in config.settings.products]
        self._source = config.adapter(config.settings, self)
        self._intake = intake
        self._alarms = alarms

    async def run(self) -> float:
        try:
            await self._source.run()
        except OSError as error:
            self.down(error.strerror or str(error))
        return _RESTART_SECONDS

    async def take(self, data: bytes) -> None:
        large = len(data) > _SPLIT_ON_THE_LOOP_BYTES
        for text in await asyncio.to_thread(split, data) if large else split(data):
            # Only the ids are looked at, since most of a feed is weather and not worth reading.
            heading = _HEADING.search(text[:300].upper())
            receipt = heading and heading[1].startswith("BM") and "QSL" in text
            if heading is None or receipt or matches_id(self._wanted, *heading.groups()):
                await self._store(text)

    async def _store(self, text: str) -> None:
        """A feed cannot be told no, so it waits for as long as the store is away."""
        while True:
            try:
                await self._intake.take_text(text, self._name)
                return
            except StoreError:
                await asyncio.sleep(1)

    def alarm(self, message: str) -> None:
        """A leading word, as in "gap: ...", has its own alarm, so no stranger hides a gap."""
        topic = _TOPIC.match(message)
        subject = f"{self._name} {topic[0]}" if topic else self._name
        self._alarms.sound(Kind.INTAKE, subject, f"{self._name}: {message}")

    def down(self, reason: str) -> None:
        self._alarms.hold(Kind.SOURCE_DOWN, self._name, f"{self._name} is down: {reason}")

    def up(self) -> None:
        self._alarms.clear(Kind.SOURCE_DOWN, self._name)
