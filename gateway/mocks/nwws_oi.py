"""A strict NWWS-OI room: just enough XMPP, without TLS, for one to post and others to read."""

import base64
import re
from collections import deque
from typing import Any, cast
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.sax.saxutils import escape, quoteattr

from gateway.mocks.dialogue import Dialogue
from gateway.mocks.receiver import Arrival, Breach
from gateway.mocks.tcp import TcpReceiver

_MOST_BYTES = 512 * 1024
_SASL = "urn:ietf:params:xml:ns:xmpp-sasl"
_BIND = "urn:ietf:params:xml:ns:xmpp-bind"
_MUC = "http://jabber.org/protocol/muc"
_ATTRIBUTES = {
    "cccc": r"[A-Z][A-Z0-9]{3}",
    "ttaaii": r"[A-Z]{4}\d\d",
    "issue": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ",
    "awipsid": r"[A-Z0-9]{0,6}",
    "id": r"\d+\.\d+",
}


class NwwsOiReceiver(TcpReceiver):
    """An arrival's `key` is the stanza's id and its `subject` the summary in its body."""

    kind = "nwws-oi"
    default_port = 5222

    def __init__(self, *, password: str | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.password = password
        """None takes any."""
        self.swallow = False
        """Take messages in silence and pass none on, as a room that has forgotten its occupant."""
        self.history: deque[tuple[str, bytes]] = deque(maxlen=100)

    def pass_on(self, room: str, stanza: bytes) -> None:
        self.history.append((room, stanza))
        for transport in self.connections:
            if (occupant := cast(_Occupant, transport.get_protocol())).room == room:
                occupant.write(stanza)

    def _protocol(self) -> Dialogue:
        return _Occupant(self)


class _Occupant(Dialogue):
    def __init__(self, server: NwwsOiReceiver) -> None:
        super().__init__(server)
        self.room = ""
        self._server = server
        self._user = self._domain = self._occupant = ""
        self._depth = self._unparsed = 0
        self._restart()

    def hear(self, data: bytes) -> None:
        self._unparsed += len(data)
        if self._unparsed > _MOST_BYTES:
            raise Breach(f"a stanza is over {_MOST_BYTES} bytes")
        try:
            self._parser.feed(data)
            for event, element in cast(Any, self._parser.read_events()):
                self._depth += 1 if event == "start" else -1
                if (event, self._depth) == ("start", 1):
                    self._open(element)
                elif (event, self._depth) == ("end", 1):
                    self._unparsed = 0
                    self._stream.clear()
                    self._stanza(element)
                elif self._depth == 0:
                    self.transport.close()
        except ParseError as error:
            raise Breach(f"the stream is not well-formed XML: {error}") from None

    def confirm(self, arrival: Arrival) -> None:
        self._server.pass_on(self.room, arrival.raw)

    def _restart(self) -> None:
        self._parser: XMLPullParser[Element] = XMLPullParser(["start", "end"])
        self._depth = self._unparsed = 0

    def _say(self, xml: str) -> None:
        self.write(xml.encode())

    def _open(self, stream: Element) -> None:
        if stream.tag != "{http://etherx.jabber.org/streams}stream":
            raise Breach("the connection does not open an XMPP stream")
        self._stream, self._domain = stream, stream.get("to", "")
        login = f"<mechanisms xmlns='{_SASL}'><mechanism>PLAIN</mechanism></mechanisms>"
        feature = f"<bind xmlns='{_BIND}'/>" if self._user else login
        self._say(
            "<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams' "
            f"version='1.0' id='mock' from={quoteattr(self._domain)}>"
            f"<stream:features>{feature}</stream:features>"
        )

    def _stanza(self, stanza: Element) -> None:
        name = stanza.tag.rpartition("}")[2]
        if name == "auth":
            self._log_in(stanza)
        elif not self._user:
            raise Breach(f"<{name}> came before the login")
        elif name == "iq" and stanza.get("type") in ("get", "set"):
            self._answer(stanza)
        elif name == "presence" and stanza.find(f"{{{_MUC}}}x") is not None:
            self._join(stanza)
        elif name == "message" and not self._server.swallow:
            self.arrive(self._read(stanza))

    def _log_in(self, auth: Element) -> None:
        try:
            _, user, password = base64.b64decode(auth.text or "").decode().split("\0")
        except ValueError:
            raise Breach("the login is not SASL PLAIN") from None
        if self._server.password not in (None, password):
            self._say(f"<failure xmlns='{_SASL}'><not-authorized/></failure>")
            return
        self._user = user
        self._say(f"<success xmlns='{_SASL}'/>")
        self._restart()

    def _answer(self, iq: Element) -> None:
        body = ""
        if (bind := iq.find(f"{{{_BIND}}}bind")) is not None:
            jid = f"{self._user}@{self._domain}/{bind.findtext('{*}resource') or 'mock'}"
            body = f"<bind xmlns='{_BIND}'><jid>{escape(jid)}</jid></bind>"
        self._say(
            f"<iq type='result' id={quoteattr(iq.get('id', ''))} "
            f"from={quoteattr(iq.get('to', self._domain))}>{body}</iq>"
        )

    def _join(self, presence: Element) -> None:
        self._occupant = presence.get("to", "")
        self.room, _, nickname = self._occupant.partition("/")
        if not nickname:
            raise Breach("the room was joined without a nickname")
        self._say(
            f"<presence from={quoteattr(self._occupant)}><x xmlns='{_MUC}#user'>"
            "<item affiliation='none' role='participant'/><status code='110'/></x></presence>"
        )
        if presence.find("{*}x/{*}history[@maxstanzas='0']") is None:
            self.write(b"".join(said for room, said in self._server.history if room == self.room))

    def _read(self, message: Element) -> Arrival:
        if not self.room or (message.get("to"), message.get("type")) != (self.room, "groupchat"):
            raise Breach("a message is not a groupchat to a room that was joined")
        payload, summary = message.find("{nwws-oi}x"), message.findtext("{jabber:client}body")
        if payload is None or not summary:
            raise Breach("a message lacks its body or its nwws-oi element")
        key = message.get("id", "")
        attributes = " ".join(f"{name}={quoteattr(payload.get(name, ''))}" for name in _ATTRIBUTES)
        echo = (
            f"<message type='groupchat' id={quoteattr(key)} from={quoteattr(self._occupant)}>"
            f"<body>{escape(summary)}</body>"
            f"<x xmlns='nwws-oi' {attributes}>{escape(payload.text or '')}</x></message>"
        )
        return Arrival(self._server.kind, "", _text(payload), summary, key, raw=echo.encode())


def _text(payload: Element) -> str:
    for name, form in _ATTRIBUTES.items():
        if not re.fullmatch(form, payload.get(name, "?")):
            raise Breach(f"the attribute {name} is missing or malformed: {payload.get(name)!r}")
    doubled = payload.text or ""
    if "\n" in doubled.replace("\n\n", ""):
        raise Breach("a line of the text does not end in two line feeds")
    if not (found := re.fullmatch(r"\n\d{3}\n(.*\n)", doubled.replace("\n\n", "\n"), re.DOTALL)):
        raise Breach("the text does not start with a sequence number of three digits")
    if found[1].upper().split()[:2] != [payload.get("ttaaii"), payload.get("cccc")]:
        raise Breach("the heading differs from the attributes ttaaii and cccc")
    return found[1]
