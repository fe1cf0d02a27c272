"""Reads products from a room, and catches up from its history after every break."""

import asyncio
import re
from collections import OrderedDict
from xml.etree.ElementTree import Element

from pydantic import Field

from adapters.connections import reconnecting
from adapters.nwws_oi.room import SPEAKER, Room, RoomError, RoomSettings, new_resource
from gateway.contract import Inlet, Source, SourceSettings

_JOIN_SECONDS = 20
_MOST_WAITING = 500
_REMEMBERED_PRODUCTS = 20_000
_REMEMBERED_SERIES = 100
_ID = re.compile(r"(\w{1,20})\.([0-9]{1,18})")


class NwwsOiSourceSettings(SourceSettings, RoomSettings):
    speakers: tuple[str, ...] = Field(default=(SPEAKER,), min_length=1)
    """The nicknames whose products are taken. A product from anyone else raises an alarm and is
    ignored."""
    history_minutes: float = Field(default=60, ge=0)
    """How much of the room's history is asked for at every join. The server may keep less."""
    quiet_seconds: float = Field(default=300, gt=0)
    """After this long with no product, the source joins again, in case the room has forgotten it.
    This raises no alarm."""


class NwwsOiSource(Source[NwwsOiSourceSettings]):
    """NwwsOiSource takes the bulletins that trusted speakers post in an XMPP room."""

    settings_model = NwwsOiSourceSettings

    def __init__(self, settings: NwwsOiSourceSettings, inlet: Inlet) -> None:
        super().__init__(settings, inlet)
        self._resource = new_resource()
        self._room: Room | None = None
        # One queue with one reader, so that no cancellation overtakes its warning.
        self._waiting: asyncio.Queue[Element | None] = asyncio.Queue()
        self._taken: OrderedDict[int, None] = OrderedDict()
        self._highest: OrderedDict[str, int] = OrderedDict()

    async def run(self) -> None:
        await reconnecting(self._follow_room)

    async def _follow_room(self) -> None:
        try:
            while True:
                await self._stay()
        except RoomError as error:
            self.inlet.down(str(error))

    async def _stay(self) -> None:
        """Returns when the room has been quiet for too long."""
        waiting = self._waiting = asyncio.Queue()
        room = self._room = await Room.join(
            self.settings,
            resource=self._resource,
            nickname=self._resource,
            on_message=self._on_message,
            seconds=_JOIN_SECONDS,
            history_seconds=round(self.settings.history_minutes * 60),
        )
        room.ended.add_done_callback(lambda _: waiting.put_nowait(None))
        try:
            self.inlet.up()
            if room.created:
                self.inlet.alarm(f"room: {self.settings.room} did not exist; check its name")
            await self._read(room)
        finally:
            room.leave()

    async def _read(self, room: Room) -> None:
        while True:
            if self._waiting.empty():
                room.hold(False)
            try:
                async with asyncio.timeout(self.settings.quiet_seconds):
                    payload = await self._waiting.get()
            except TimeoutError:
                return
            if payload is None:
                raise RoomError(room.ended.result())
            await self._take(payload)

    def _on_message(self, speaker: str, stanza: Element) -> None:
        payload = stanza.find("{nwws-oi}x")
        if payload is None or stanza.get("type") != "groupchat":
            return
        if speaker not in self.settings.speakers:
            self.inlet.alarm(f"stranger: ignored a product from {speaker[:64]!r}, not in speakers")
            return
        self._waiting.put_nowait(payload)
        if self._room and self._waiting.qsize() >= _MOST_WAITING:
            self._room.hold(True)

    async def _take(self, payload: Element) -> None:
        stanza_id, text = payload.get("id", ""), "".join(payload.itertext())
        # The text counts too: a sender that restarts may use an id again.
        if (mark := hash((stanza_id, text))) in self._taken:
            return
        self._look_for_gap(stanza_id)
        await self.inlet.take(text.encode())
        self._taken[mark] = None
        if len(self._taken) > _REMEMBERED_PRODUCTS:
            self._taken.popitem(last=False)

    def _look_for_gap(self, stanza_id: str) -> None:
        if not (found := _ID.fullmatch(stanza_id)):
            return
        series, number = found[1], int(found[2])
        highest = self._highest.pop(series, number)
        self._highest[series] = max(highest, number)
        if len(self._highest) > _REMEMBERED_SERIES:
            self._highest.popitem(last=False)
        if (missed := number - highest - 1) > 0:
            self.inlet.alarm(f"gap: {missed} missing between {series}.{highest} and {stanza_id}")
