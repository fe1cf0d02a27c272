"""A strict WIS2 broker: just enough MQTT 3.1.1, without TLS, to check and relay notifications."""

import base64
import hashlib
import json
import re
import uuid
from collections import deque
from datetime import datetime
from typing import Any, cast

from gateway.mocks.dialogue import Dialogue
from gateway.mocks.receiver import Arrival, Breach
from gateway.mocks.tcp import TcpReceiver

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING, _DISCONNECT = 1, 3, 8, 12, 14
_MOST_PACKET_BYTES = 64 * 1024
_MOST_BYTES = 8192
_MOST_CONTENT_BYTES = 4096
_TOPIC = re.compile(r"origin/a/wis2/[a-z0-9-]+/data/(core|recommended)(/[a-z0-9-]+)+")


class Wis2Receiver(TcpReceiver):
    """An arrival's `key` is the notification's id, `subject` its title and `text` its JSON."""

    kind = "wis2"
    default_port = 1883

    def __init__(self, *, password: str | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.password = password
        """None takes any."""

    def _protocol(self) -> Dialogue:
        return _Session(self)


class _Session(Dialogue):
    def __init__(self, broker: Wis2Receiver) -> None:
        super().__init__(broker)
        self._broker = broker
        self._stream = bytearray()
        self._connected = False
        self._filters: list[re.Pattern[str]] = []
        self._unconfirmed: deque[tuple[bytes, bytes]] = deque()

    def hear(self, data: bytes) -> None:
        self._stream += data
        while not self.transport.is_closing() and (packet := _take_packet(self._stream)):
            first, body = packet
            kind = first >> 4
            if self._connected == (kind == _CONNECT):
                raise Breach("CONNECT must come first, and once")
            if kind == _CONNECT:
                self._connect(body)
            elif kind == _PUBLISH:
                self._publish(first, body)
            elif kind == _SUBSCRIBE:
                self._subscribe(body)
            elif kind == _PING:
                self.write(_packet(0xD0, b""))
            elif kind == _DISCONNECT:
                self.transport.close()

    def confirm(self, arrival: Arrival) -> None:
        topic, packet_id = self._unconfirmed.popleft()
        self.write(_packet(0x40, packet_id))
        for transport in self._broker.connections:
            session = cast(_Session, transport.get_protocol())
            if any(wanted.fullmatch(topic.decode()) for wanted in session._filters):
                session.write(_packet(0x30, len(topic).to_bytes(2) + topic + arrival.raw))

    def _connect(self, body: bytes) -> None:
        if len(body) < 10 or body[:7] != b"\x00\x04MQTT\x04":
            raise Breach("the protocol is not MQTT 3.1.1")
        field, rest = b"", body[10:]
        while rest:  # The password, if there is one, is the last field.
            field, rest = _field(rest)
        password = field.decode(errors="replace") if body[7] & 0x40 else ""
        self._connected = self._broker.password in (None, password)
        self.write(_packet(0x20, b"\x00\x00" if self._connected else b"\x00\x05"))
        if not self._connected:
            self.transport.close()

    def _subscribe(self, body: bytes) -> None:
        granted, rest = b"", body[2:]
        while rest:
            wanted, rest = _field(rest)
            pattern = re.escape(wanted.decode(errors="replace"))
            self._filters.append(re.compile(pattern.replace(r"\+", "[^/]*").replace(r"\#", ".*")))
            granted, rest = granted + b"\x00", rest[1:]
        self.write(_packet(0x90, body[:2] + granted))

    def _publish(self, first: int, body: bytes) -> None:
        if first & 0x07 != 0x02:
            raise Breach("a notification must have QoS 1 and not be retained")
        topic, rest = _field(body)
        if not _TOPIC.fullmatch(topic.decode(errors="replace")):
            raise Breach(f"{topic[:100]!r} is not a WIS2 data topic")
        try:
            arrival = _read(rest[2:])
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise Breach(f"the notification is malformed: {error!r}") from None
        self._unconfirmed.append((topic, rest[:2]))
        self.arrive(arrival)


def _read(payload: bytes) -> Arrival:
    message = json.loads(payload)
    properties, geometry = message["properties"], message["geometry"]
    uuid.UUID(message["id"])
    times = [properties["pubtime"], *filter(None, [properties["datetime"]])]
    links = [k for k in message["links"] if k["rel"] in ("canonical", "update", "deletion")]
    rules = {
        f"be within {_MOST_BYTES} bytes": len(payload) <= _MOST_BYTES,
        "be a Feature": message["type"] == "Feature",
        "have conformsTo and no version": "version" not in message
        and "http://wis.wmo.int/spec/wnm/1/conf/core" in message["conformsTo"],
        "have a point, a polygon or null": not geometry or geometry["type"] in ("Point", "Polygon"),
        "give its times in UTC": all(datetime.fromisoformat(t) and t[-1] == "Z" for t in times),
        "have a data_id": properties["data_id"],
        "have one link to its data": len(links) == 1
        and re.match(r"(https?|s?ftp)://", links[0]["href"]),
        "have content that fits its size, limit and digest": _content_is_sound(properties),
    }
    if broken := [rule for rule, kept in rules.items() if not kept]:
        raise Breach(f"a notification must {', and '.join(broken)}")
    title = str(properties.get("title") or properties["data_id"])
    return Arrival(Wis2Receiver.kind, "", payload.decode(), title, message["id"], raw=payload)


def _content_is_sound(properties: dict[str, Any]) -> bool:
    content, integrity = properties.get("content"), properties.get("integrity")
    if not content:
        return True
    value = content["value"].encode()
    if content["encoding"] == "utf-8" and integrity:
        digest = hashlib.new(integrity["method"].replace("-", "_"), value).digest()
        if (len(value), digest) != (content["size"], base64.b64decode(integrity["value"])):
            return False
    return len(value) <= _MOST_CONTENT_BYTES


def _take_packet(stream: bytearray) -> tuple[int, bytes] | None:
    """Remove the first packet if it is whole, and give its first byte and body."""
    length = 0
    for at, byte in enumerate(stream[1:5]):
        length |= (byte & 0x7F) << 7 * at
        if length > _MOST_PACKET_BYTES or at == 3:
            raise Breach(f"a packet is over {_MOST_PACKET_BYTES} bytes")
        if byte < 0x80:
            if len(stream) < (end := at + 2 + length):
                return None
            packet = stream[0], bytes(stream[at + 2 : end])
            del stream[:end]
            return packet
    return None


def _field(data: bytes) -> tuple[bytes, bytes]:
    if (end := 2 + int.from_bytes(data[:2])) > len(data):
        raise Breach("a field runs past the end of its packet")
    return data[2:end], data[end:]


def _packet(first: int, body: bytes) -> bytes:
    head, length = [first], len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + body
