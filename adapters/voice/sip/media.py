"""The sound of one call: G.711 goes out over RTP, and keys come back as telephone events."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from aiortp import DtmfEvent, RtpPacket, is_rtcp
from aiortp.codecs.g711 import PcmaCodec, PcmuCodec
from aiosipua import parse_sdp

from adapters.voice.sip.link import Link
from gateway.contract import Unreachable

RATE = 8000
_FRAME_SECONDS = 0.02
_FRAME_SAMPLES = 160
_FRAME_BYTES = 2 * _FRAME_SAMPLES
_MOST_LAG_SECONDS = 0.1  # After a longer stall the sound goes on late, and not in a burst.
_CODECS = {0: PcmuCodec(), 8: PcmaCodec()}
_EVENTS = 101
_ANSWERS = {"sendonly": "recvonly", "recvonly": "sendonly", "inactive": "inactive"}
_TRIES_FOR_AN_EVEN_PORT = 40


class Media(asyncio.DatagramProtocol):
    """Media holds the port on which one call's sound is sent and its keys are received."""

    def __init__(self, link: Link, on_key: Callable[[str], None]) -> None:
        self.is_answered = False
        self.carries_keys = False
        """Whether the far end has agreed to send keys as telephone events."""
        self._link = link
        self._on_key = on_key
        self._far: tuple[str, int] | None = None
        self._payload_types, self._events = list(_CODECS), _EVENTS
        self._direction = "sendrecv"
        self._source, self._version = secrets.randbits(32), 0
        self._sequence, self._timestamp = secrets.randbits(15), secrets.randbits(31)
        self._is_first = True
        self._due = 0.0

    async def open(self) -> None:
        """RTP takes an even port, since the far end sends its reports to the next one."""
        loop, span = asyncio.get_running_loop(), self._link.settings.rtp_ports
        ports = range(span[0] + span[0] % 2, span[1] + 1, 2) if span else ()
        for port in ports or [0] * _TRIES_FOR_AN_EVEN_PORT:
            with suppress(OSError):
                self._transport, _ = await loop.create_datagram_endpoint(
                    lambda: self, (self._link.local_host, port)
                )
                self._port: int = self._transport.get_extra_info("sockname")[1]
                if self._port % 2 == 0:
                    return
                self._transport.close()
        raise Unreachable("no port is free for the sound of a call; see sip.rtp_ports")

    def close(self) -> None:
        self._transport.close()

    @property
    def is_agreed(self) -> bool:
        return self._far is not None

    def description(self) -> str:
        """Our side in SDP: the offer at first, and then what has been agreed."""
        host = self._link.public_host
        address = f"IN IP{6 if ':' in host else 4} {host}"
        self._version += 1
        formats = " ".join(map(str, [*self._payload_types, self._events]))
        lines = [
            "v=0",
            f"o=- {self._source} {self._version} {address}",
            "s=-",
            f"c={address}",
            "t=0 0",
            f"m=audio {self._port} RTP/AVP {formats}",
            *(f"a=rtpmap:{each} {_CODECS[each].name}/{RATE}" for each in self._payload_types),
            f"a=rtpmap:{self._events} telephone-event/{RATE}",
            f"a=fmtp:{self._events} 0-15",
            "a=ptime:20",
            f"a={self._direction}",
        ]
        return "".join(f"{line}\r\n" for line in lines)

    def agree(self, description: str) -> bool:
        """Take the far end's side. Return False, and change nothing, if it cannot be used."""
        try:
            theirs = parse_sdp(description)
            host, port = theirs.rtp_address or ("", 0)
            far = str(ip_address(host)), port
        except ValueError:
            return False
        assert theirs.audio
        codecs = [codec for codec in theirs.audio.codecs if codec.payload_type in range(128)]
        shared = [codec.payload_type for codec in codecs if codec.payload_type in _CODECS]
        if not (shared and 0 < port < 65536 and theirs.audio.proto == "RTP/AVP"):
            return False
        events = [
            codec.payload_type
            for codec in codecs
            if (codec.encoding_name.lower(), codec.clock_rate) == ("telephone-event", RATE)
        ]
        self._far, self._payload_types = far, shared[:1]
        self.carries_keys, self._events = bool(events), next(iter(events), _EVENTS)
        self._direction = _ANSWERS.get(theirs.audio.direction, "sendrecv")
        return True

    async def play(self, pcm: bytes) -> None:
        """Send 16-bit samples at the pace of speech."""
        loop = asyncio.get_running_loop()
        for start in range(0, len(pcm), _FRAME_BYTES):
            self._due = max(self._due, loop.time() - _MOST_LAG_SECONDS) + _FRAME_SECONDS
            await asyncio.sleep(self._due - loop.time())
            self._send(pcm[start : start + _FRAME_BYTES].ljust(_FRAME_BYTES, b"\0"))

    def press(self, key: str) -> None:
        if self.is_answered:
            self._on_key(key)

    def datagram_received(self, data: bytes, address: Any) -> None:
        """A key counts only if it comes from the exchange, or from where the sound goes."""
        if not self._far or address[0] not in (self._far[0], self._link.far_host) or is_rtcp(data):
            return
        with suppress(ValueError):
            packet = RtpPacket.parse(data)
            if packet.payload_type in (_EVENTS, self._events):
                self.press(DtmfEvent.parse(packet.payload).digit)

    def _send(self, frame: bytes) -> None:
        assert self._far
        kind = self._payload_types[0]
        self._timestamp = (self._timestamp + _FRAME_SAMPLES) % 2**32
        if self._direction in ("recvonly", "inactive") or self._far[0] in ("0.0.0.0", "::"):
            return  # The call is on hold.
        self._sequence = (self._sequence + 1) % 2**16
        sound = _CODECS[kind].encode(frame)
        packet = RtpPacket(
            kind, self._is_first, self._sequence, self._timestamp, self._source, sound
        )
        self._is_first = False
        self._transport.sendto(packet.serialize(), self._far)


def silence(seconds: float) -> bytes:
    return bytes(2 * round(seconds * RATE))
