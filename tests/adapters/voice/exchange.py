"""A SIP exchange with telephones behind it, written from RFC 3261 and not with the libraries."""

import asyncio
import hashlib
import re
import struct
import sys
from dataclasses import dataclass, field

from gateway.mocks import Arrival, Behaviour, Receiver

PASSWORD = "a-password-for-the-exchange"

# This "speech" program makes the sound whose G.711 bytes spell the text.
_SPELL = """
import struct, sys
text = sys.stdin.buffer.read()
size = [(((~b & 15) << 3) + 132 << (~b >> 4 & 7)) - 132 for b in text]
pcm = struct.pack(f"<{len(text)}h", *(s if b & 128 else -s for s, b in zip(size, text)))
form = struct.pack("<IHHIIHH", 16, 1, 1, 8000, 16000, 2, 16)
head = b"RIFF\\xff\\xff\\xff\\x7fWAVEfmt " + form + b"data" + struct.pack("<I", len(pcm))
sys.stdout.buffer.write(head + pcm)
"""
SPELLING = {"command": [sys.executable, "-ISc", _SPELL]}


class Port(asyncio.DatagramProtocol):
    def __init__(self, take):
        self.datagram_received = take

    @classmethod
    async def open(cls, take, host="127.0.0.1", port=0):
        loop = asyncio.get_running_loop()
        return (await loop.create_datagram_endpoint(lambda: cls(take), (host, port)))[0]


def header(message, name):
    found = re.search(rf"^{name}: *(.*?)\r$", message, re.MULTILINE | re.IGNORECASE)
    return found[1] if found else ""


def sdp(port, formats="0 101"):
    return (
        "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
        f"m=audio {port} RTP/AVP {formats}\r\na=rtpmap:101 telephone-event/8000\r\n"
    )


@dataclass
class Phone:
    """One call as the far end has it."""

    exchange: "Exchange"
    invite: str
    caller: tuple
    sound: bytearray = field(default_factory=bytearray)
    is_answered: bool = False
    is_acknowledged: bool = False
    ended_by: str = ""

    @property
    def number(self):
        return re.match(r"INVITE sip:(.*?)@", self.invite)[1]

    @property
    def heard(self):
        return " ".join(self.sound.replace(b"\xff", b"").decode(errors="replace").split())

    async def new_port(self):
        port = await Port.open(lambda data, _: self.hear(data))
        self.exchange.ports.append(port)
        self.port = port
        return port.get_extra_info("sockname")[1]

    def hear(self, packet):
        self.sound += packet[12:]
        self.exchange.changed()

    async def answer(self, formats="0 101"):
        self.is_answered = True
        self.reply("200 OK", sdp(await self.new_port(), formats))

    def reply(self, status, body=""):
        self.exchange.reply(self.invite, self.caller, status, body)

    def press(self, key, port=None):
        to = "127.0.0.1", int(re.search(r"m=audio (\d+)", self.invite)[1])
        (port or self.port).sendto(struct.pack("!BBHIIBBH", 128, 101, 1, 1, 1, key, 138, 800), to)

    def request(self, method, kind="", body=""):
        self.ended_by = "telephone" if method == "BYE" else self.ended_by
        lines = [
            f"{method} {header(self.invite, 'Contact').strip('<>')} SIP/2.0",
            f"Via: SIP/2.0/UDP 127.0.0.1:{self.exchange.port};branch=z9hG4bK{method}",
            f"From: {header(self.invite, 'To')};tag=far",
            f"To: {header(self.invite, 'From')}",
            f"Call-ID: {header(self.invite, 'Call-ID')}",
            f"CSeq: 7 {method}",
            f"Content-Type: {kind}",
        ]
        self.exchange.send(lines, body, self.caller)


class Exchange(Receiver):
    """An arrival is a call that has ended, with the words that were heard."""

    kind = "sip"
    default_port = 0

    def __init__(self):
        super().__init__()
        self.people = {}
        """By number: `answer`, `ring`, or a status such as `486 Busy Here`."""
        self.phones, self.ports, self.requests = [], [], []
        self.loses = 0
        """So many of the next packets are lost."""
        self.wrong_password = "407 Proxy Authentication Required"
        self._answering = set()

    def settings(self, **sip):
        login = {"username": "gateway", "password": PASSWORD}
        return {"sip": {"host": self.host, "port": self.port} | login | sip, "speech": SPELLING}

    async def start(self, host="127.0.0.1", port=0):
        self._socket = await Port.open(self._take, host, port)
        self.ports.append(self._socket)
        self.port = self._socket.get_extra_info("sockname")[1]
        return self

    async def close(self):
        while self.ports:
            self.ports.pop().close()
        await asyncio.sleep(0)

    async def call(self, number=1):
        """The telephone of the first call, or of a later one, once it has been placed."""
        await self.wait_until(lambda: len(self.phones) >= number)
        return self.phones[number - 1]

    def changed(self):
        self._notify()

    def send(self, lines, body, to):
        text = "\r\n".join([*lines, f"Content-Length: {len(body)}", "", body])
        self._socket.sendto(text.encode(), to)

    def reply(self, request, to, status, body="", more=()):
        lines = [f"{name}: {header(request, name)}" for name in ("Via", "From", "Call-ID", "CSeq")]
        lines.append(f"To: {header(request, 'To').removesuffix(';tag=far')};tag=far")
        lines.append(f"Contact: <sip:telephone@{self.host}:{self.port}>")
        kind = ["Content-Type: application/sdp"] if body else []
        self.send([f"SIP/2.0 {status}", *lines, *kind, *more], body, to)

    def _protocol(self):
        raise NotImplementedError

    def _take(self, data, sender):
        if self.loses or self.behaviour is Behaviour.STALL:
            self.loses -= bool(self.loses)
            return
        request = data.decode()
        self.requests.append(request)
        method, call_id = request.split()[0], header(request, "Call-ID")
        phone = next((p for p in self.phones if header(p.invite, "Call-ID") == call_id), None)
        if phone:
            self._in_a_call(phone, method, request)
        elif method == "ACK":
            pass
        elif self.behaviour is not Behaviour.ACCEPT:
            self.reply(request, sender, "503 Service Unavailable")
        elif method != "OPTIONS" and not header(request, "Proxy-Authorization"):
            self._challenge(request, sender, "407 Proxy Authentication Required")
        elif method != "OPTIONS" and not _knows_the_password(request):
            self._challenge(request, sender, self.wrong_password)
        elif method == "INVITE":
            self._ring(Phone(self, request, sender))
        else:
            self.reply(request, sender, "200 OK")
        self.changed()

    def _challenge(self, request, sender, status):
        challenge = 'Proxy-Authenticate: Digest realm="example.org", nonce="n", qop="auth"'
        self.reply(request, sender, status, more=[challenge])

    def _ring(self, phone):
        self.phones.append(phone)
        does = self.people.get(phone.number, "answer")
        phone.reply("180 Ringing" if does in ("answer", "ring") else does)
        if does == "answer":
            self._answering.add(asyncio.create_task(phone.answer()))

    def _in_a_call(self, phone, method, request):
        if method == "ACK":
            phone.is_acknowledged = True
        elif method in ("BYE", "CANCEL"):
            self.reply(request, phone.caller, "200 OK")
            if method == "CANCEL" and phone.is_answered:
                return
            phone.ended_by = method
            if method == "CANCEL":
                phone.reply("487 Request Terminated")
            elif not request.startswith("BYE sip:telephone@") or "tag=far" not in request:
                self.complain("a BYE is not addressed to the telephone that answered")
            elif phone.heard:
                self.record(Arrival(self.kind, phone.number, phone.heard))


def _knows_the_password(request):
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    said = dict(re.findall(r'(\w+)="?([^",]+)', header(request, "Proxy-Authorization")))
    method, uri, *_ = request.split()
    secret = md5("gateway", "example.org", PASSWORD)
    return said["response"] == md5(
        secret, "n", said["nc"], said["cnonce"], "auth", md5(method, uri)
    )
