"""One stay in an XMPP room, from connecting until the connection ends."""

import asyncio
import logging
import secrets
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, Self, TypeVar
from xml.etree.ElementTree import Element, SubElement

from pydantic import Field, SecretStr, field_validator
from slixmpp import JID, ClientXMPP
from slixmpp.exceptions import IqError, IqTimeout
from slixmpp.xmlstream.handler import Callback
from slixmpp.xmlstream.matcher import MatchXPath

from adapters.ca_file import CaFile
from gateway.contract import Port, Section

SPEAKER = "nwws-oi"
"""The nickname under which products are posted."""

_MUC = "http://jabber.org/protocol/muc"
_PING = "{urn:xmpp:ping}ping"
_SELF, _CREATED = "110", "201"

# Below this level slixmpp logs what it writes, the password included.
logging.getLogger("slixmpp").setLevel(logging.WARNING)

T = TypeVar("T")


class RoomSettings(Section):
    host: str = Field(pattern=r"^\S+$")
    """The XMPP server. The gateway connects only there: it looks up no SRV record and follows no
    redirection."""
    port: Port = 5222
    """The server's port."""
    account: str
    """The account, such as `"gateway@example.org"`, with no `/resource`. Each connection adds a
    random resource, so gateways can share an account."""
    password: SecretStr
    """The account's password. The login is SASL PLAIN."""
    room: str
    """The room's address. Check its spelling, because joining creates a missing room if the server
    allows that."""
    tls: Literal["starttls", "none"] = "starttls"
    """With `starttls`, encryption is required, and the certificate is verified for the domain of
    `account`. With `none`, the password travels unencrypted."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust in place of the system's."""
    ping_seconds: float = Field(default=30, gt=0)
    """The time between pings to the server, and how long an answer may take."""

    @field_validator("account", "room")
    @classmethod
    def _is_bare(cls, address: str) -> str:
        with suppress(ValueError):
            if (jid := JID(address)).user and not jid.resource:
                return str(jid.bare)
        raise ValueError("must be an XMPP address such as name@example.org, with no /resource")


class RoomError(ConnectionError):
    """Why the room cannot be reached, or is no longer."""


def new_resource() -> str:
    """A server throws out the older of two connections that share a resource."""
    return f"tsunami-gateway-{secrets.token_hex(4)}"


def condition(stanza: Element) -> str:
    """The name of the error that a stanza carries."""
    cause = stanza.find("{*}error/*")
    return "no reason given" if cause is None else cause.tag.rpartition("}")[2]


class _Client(ClientXMPP):
    def _handle_stream_error(self, error: Any) -> None:
        # slixmpp would follow a `see-other-host`, and take the password there.
        self.event("stream_error", error)

    def shut(self) -> None:
        self.cancel_connection_attempt()
        if self.transport and not self.transport.is_closing():
            self.send_raw(self.stream_footer)
        self.abort()
        if self._run_out_filters:
            self._run_out_filters.cancel()


class Room:
    """Room is one connection to an XMPP server, and the room that was joined over it."""

    def __init__(
        self,
        settings: RoomSettings,
        resource: str,
        nickname: str,
        on_message: Callable[[str, Element], None],
        loop: asyncio.AbstractEventLoop,
    ) -> None:
        self.ended: asyncio.Future[str] = loop.create_future()
        """Its result is the reason."""
        self.created = False
        """The room did not exist before this stay."""
        self.nickname = nickname
        self._settings = settings
        self._on_message = on_message
        self._logged_in: asyncio.Future[None] = loop.create_future()
        self._joined: asyncio.Future[None] = loop.create_future()
        self._pinger: asyncio.Task[None] | None = None
        self._client = _client(settings, resource, loop)
        self._listen()

    @classmethod
    async def join(
        cls,
        settings: RoomSettings,
        *,
        resource: str,
        nickname: str,
        on_message: Callable[[str, Element], None],
        seconds: float,
        history_seconds: int = 0,
    ) -> Self:
        """`on_message` gets the speaker and stanza of all that comes from the room, in order."""
        # In a thread, because making a client reads certificates and plug-ins from disk.
        loop = asyncio.get_running_loop()
        room = await asyncio.to_thread(cls, settings, resource, nickname, on_message, loop)
        try:
            async with asyncio.timeout(seconds):
                await room._enter(history_seconds)
        except TimeoutError:
            room.leave(f"not in the room after {seconds:.3g} s")
            raise RoomError(room.ended.result()) from None
        except BaseException:
            room.leave()
            raise
        return room

    def say(self, stanza: str) -> None:
        if not self.ended.done():
            self._client.send(stanza)

    async def wait(self, future: asyncio.Future[T]) -> T:
        """The future's result, unless the stay ends first."""
        either: list[asyncio.Future[Any]] = [future, self.ended]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if future.done():
            return future.result()
        raise RoomError(self.ended.result())

    def hold(self, held: bool) -> None:
        """Stop reading from the server, or go on."""
        if (transport := self._client.transport) and not self.ended.done():
            (transport.pause_reading if held else transport.resume_reading)()

    def leave(self, reason: str = "left the room") -> None:
        if not self.ended.done():
            self.ended.set_result(f"{self._settings.host}:{self._settings.port}: {reason}")
            if self._pinger:
                self._pinger.cancel()
            self._client.shut()

    def _listen(self) -> None:
        events: dict[str, Callable[[Any], None]] = {
            "session_start": self._on_login,
            "connection_failed": lambda error: self.leave(f"cannot connect: {error}"),
            "ssl_invalid_chain": lambda error: self.leave(f"TLS failed: {error}"),
            "failed_auth": lambda error: self.leave(f"the login was refused: {error['condition']}"),
            "failed_all_auth": lambda _: self.leave("the server offers no PLAIN login over TLS"),
            "stream_error": lambda error: self.leave(f"the server hung up: {error['condition']}"),
            "disconnected": self._on_disconnect,
        }
        for event, handler in events.items():
            self._client.add_event_handler(event, handler)
        stanzas: dict[str, Callable[[Any], None]] = {
            "message": self._on_stanza,
            "presence": self._on_presence,
            f"iq/{_PING}": _answer_ping,
        }
        for path, handler in stanzas.items():
            matcher = MatchXPath(f"{{jabber:client}}{path}")
            self._client.register_handler(Callback(f"room {path}", matcher, handler))

    async def _enter(self, history_seconds: int) -> None:
        # Given a host, slixmpp looks up no SRV record.
        self._client.connect(self._settings.host, self._settings.port)
        await self.wait(self._logged_in)
        presence = self._client.make_presence(pto=JID(f"{self._settings.room}/{self.nickname}"))
        history = {"seconds": str(history_seconds)} if history_seconds else {"maxstanzas": "0"}
        SubElement(SubElement(presence.xml, f"{{{_MUC}}}x"), f"{{{_MUC}}}history", history)
        presence.send()
        await self.wait(self._joined)
        if self.created:  # A new room admits nobody else until its maker accepts its settings.
            self.say(
                f"<iq type='set' id='unlock' to='{self._settings.room}'>"
                f"<query xmlns='{_MUC}#owner'><x xmlns='jabber:x:data' type='submit'/></query></iq>"
            )
        if not self.ended.done():
            self._pinger = asyncio.create_task(self._ping())

    async def _ping(self) -> None:
        seconds = self._settings.ping_seconds
        while True:
            await asyncio.sleep(seconds)
            ping: Any = self._client.make_iq_get(ito=JID(self._client.boundjid.domain))
            SubElement(ping.xml, _PING)
            try:
                with suppress(IqError):  # A refusal, too, shows that the server is there.
                    await ping.send(timeout=seconds)
            except IqTimeout:
                self.leave(f"no answer to a ping within {seconds:g} s")

    def _on_login(self, _: object) -> None:
        transport = self._client.transport
        encrypted = transport and transport.get_extra_info("ssl_object")
        if self._settings.tls != "none" and not encrypted:
            self.leave("the server does not offer STARTTLS")
        elif not self._logged_in.done():
            self._logged_in.set_result(None)

    def _on_disconnect(self, cause: object) -> None:
        if isinstance(cause, ssl.SSLError):
            self.leave(f"TLS failed: {cause}")
        else:
            self.leave("the connection was closed")

    def _on_stanza(self, message: Any) -> None:
        room, _, speaker = message.xml.get("from", "").partition("/")
        if room == self._settings.room:
            self._on_message(speaker, message.xml)

    def _on_presence(self, presence: Any) -> None:
        stanza: Element = presence.xml
        room, _, nickname = stanza.get("from", "").partition("/")
        if room != self._settings.room:
            return
        codes = {status.get("code") for status in stanza.iter(f"{{{_MUC}#user}}status")}
        if stanza.get("type") == "error":
            self.leave(f"{room} refused {self.nickname}: {condition(stanza)}")
        elif _SELF not in codes and nickname != self.nickname:
            return
        elif stanza.get("type") == "unavailable":
            self.leave(f"put out of {room}")
        elif not self._joined.done():
            self.nickname, self.created = nickname, _CREATED in codes
            self._joined.set_result(None)


def _client(settings: RoomSettings, resource: str, loop: asyncio.AbstractEventLoop) -> _Client:
    plain = settings.tls == "none"
    client = _Client(
        f"{settings.account}/{resource}",
        settings.password.get_secret_value(),
        sasl_mech="PLAIN",
        ssl_context=(
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            if plain
            else ssl.create_default_context(cafile=settings.ca_file)
        ),
        loop=loop,
    )
    client.plugin["feature_mechanisms"].unencrypted_plain = plain
    client.enable_direct_tls = False
    client.enable_starttls = not plain
    client.enable_plaintext = plain
    return client


def _answer_ping(iq: Any) -> None:
    if iq["type"] == "get":
        iq.reply().send()
