"""Posts products into a room, and waits for the room to say them back."""

import asyncio
import re
import secrets
from contextlib import suppress
from xml.etree.ElementTree import Element, SubElement, tostring

from pydantic import Field

from adapters.connections import reconnecting
from adapters.nwws_oi.room import SPEAKER, Room, RoomError, RoomSettings, condition, new_resource
from adapters.wmo import marked_text
from gateway.contract import (
    Adapter,
    ChannelSettings,
    Context,
    Delivery,
    Receipt,
    Refused,
    State,
    Unreachable,
)

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class NwwsOiSettings(ChannelSettings, RoomSettings):
    nickname: str = Field(default=SPEAKER, pattern=r"^[\w.-]{1,64}$")
    """The gateway's name in the room. It has up to 64 letters, digits, dots, hyphens or
    underscores."""
    max_stanza_bytes: int = Field(default=256 * 1024, ge=10_000)
    """The size of the largest message that the server takes. A longer one fails at once, because
    the server would hang up on it and block all later ones."""


class NwwsOiAdapter(Adapter[NwwsOiSettings]):
    """NwwsOiAdapter posts each product into an XMPP room, as the NWWS Open Interface does."""

    settings_model = NwwsOiSettings

    def __init__(self, settings: NwwsOiSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._resource = new_resource()
        self._turn = asyncio.Lock()
        self._room: Room | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._answers: dict[str, asyncio.Future[Element]] = {}
        # Not the process id, which is the same in every container.
        self._series = 10_000 + secrets.randbelow(990_000)
        self._number, self._numbered = 0, ""

    async def start(self) -> None:
        self._keeper = asyncio.create_task(reconnecting(self._stay_in_room))

    async def close(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.gather(self._keeper, return_exceptions=True)
        if self._room:
            self._room.leave()

    async def send(self, delivery: Delivery) -> Receipt:
        try:
            room = await self._ready_room()
            await self._post(room, delivery.key, self._numbered_stanza(delivery))
        except RoomError as error:
            raise Unreachable(str(error)) from None
        return Receipt(State.DELIVERED, f"echoed by {self.settings.room}")

    async def probe(self) -> str:
        try:  # Under a nickname of its own, so that a running gateway keeps its place.
            room = await self._join(self._resource)
        except RoomError as error:
            raise Unreachable(str(error)) from None
        room.leave()
        return f"logged in and joined {self.settings.room}"

    def _numbered_stanza(self, delivery: Delivery) -> str:
        # Attempts in a row share a number, because readers take a gap for a loss.
        number = self._number + (delivery.key != self._numbered)
        stanza = _stanza(delivery, self.settings.room, self._series, number)
        if (size := len(stanza.encode())) > self.settings.max_stanza_bytes:
            raise Refused(f"the stanza has {size} bytes, which is over max_stanza_bytes")
        self._number, self._numbered = number, delivery.key
        return stanza

    async def _post(self, room: Room, key: str, stanza: str) -> None:
        seconds = self.settings.timeout_seconds / 3
        self._answers[key] = asyncio.get_running_loop().create_future()
        try:
            room.say(stanza)
            async with asyncio.timeout(seconds):
                answer = await room.wait(self._answers[key])
        except TimeoutError:
            trouble = f"did not echo the message within {seconds:.3g} s"
        else:
            if answer.get("type") == "error":
                trouble = f"refused the message: {condition(answer)}"
            elif answer.find("{nwws-oi}x") is None:
                trouble = "passed the message on without its product"
            else:
                return
        finally:
            del self._answers[key]
        # A room can forget an occupant without telling it. Joining anew fixes that.
        room.leave()
        raise RoomError(f"{self.settings.room} {trouble}")

    def _on_message(self, speaker: str, stanza: Element) -> None:
        answer = self._answers.get(stanza.get("id", ""))
        ours = self._room and speaker == self._room.nickname and stanza.get("type") == "groupchat"
        refusal = not speaker and stanza.get("type") == "error"
        if answer and not answer.done() and (ours or refusal):
            answer.set_result(stanza)

    async def _stay_in_room(self) -> None:
        with suppress(RoomError):
            room = await self._ready_room()
            await asyncio.wait([room.ended])

    async def _ready_room(self) -> Room:
        async with self._turn:
            if not self._room or self._room.ended.done():
                self._room = await self._join(self.settings.nickname)
            return self._room

    async def _join(self, nickname: str) -> Room:
        return await Room.join(
            self.settings,
            resource=self._resource,
            nickname=nickname,
            on_message=self._on_message,
            seconds=self.settings.timeout_seconds / 3,
        )


def _stanza(delivery: Delivery, room: str, series: int, number: int) -> str:
    product, bulletin = delivery.product, delivery.product.bulletin
    issue, awips_id = f"{bulletin.issued:%Y-%m-%dT%H:%M:%SZ}", bulletin.awips_id or ""
    summary = f"{bulletin.office} issues {awips_id[:3] or bulletin.wmo_id} valid {issue}"
    summary = f"{product.label} - {summary}" if product.label else summary
    message = Element("message", to=room, type="groupchat", id=delivery.key)
    SubElement(message, "body").text = summary
    html = SubElement(message, "html", xmlns="http://jabber.org/protocol/xhtml-im")
    SubElement(html, "body", xmlns="http://www.w3.org/1999/xhtml").text = summary
    payload = SubElement(
        message,
        "x",
        xmlns="nwws-oi",
        cccc=bulletin.office,
        ttaaii=bulletin.wmo_id,
        issue=issue,
        awipsid=awips_id,
        id=f"{series}.{number}",
    )
    # One character that XML forbids would end the stream.
    text = _NOT_XML.sub("", marked_text(product)).removesuffix("\n")
    payload.text = f"\n{number % 1000:03}\n{text}\n".replace("\n", "\n\n")
    return tostring(message, encoding="unicode")
