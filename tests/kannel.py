"""Debian's Kannel with the manual's own configuration, and two carriers for it to talk to.

Kannel's fake link listens on every address, and the manual's ports are fixed. So use these only in
a test that is `@loopback_only`.
"""

import asyncio
import re
import struct
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pytest

from tests.rig import until
from tests.servers import listening

MANUAL = (Path(__file__).parents[1] / "docs/channels/kannel.md").read_text()
PASSWORD, STATUS_PASSWORD = "sésame+ouvre&toi=100%", "a-password-for-the-status"
ENVIRONMENT = {"KANNEL_PASSWORD": PASSWORD, "KANNEL_STATUS_PASSWORD": STATUS_PASSWORD}
FAKE_LINK = "group = smsc\nsmsc = fake\nsmsc-id = carrier\nport = 10000\n\n"
_FAKESMSC = Path("/usr/lib/kannel/test/fakesmsc")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


def callback_secret():
    """By the manual's command."""
    command = re.search(r"`(printf .*?)`", MANUAL)[1]
    return subprocess.check_output(["sh", "-c", command], env=ENVIRONMENT, text=True).split()[0]


class Kannel:
    """`link` replaces the example's `smsc` group, and `without` names a setting to leave out."""

    def __init__(self, program, folder, public_url, *, link=None, without=None):
        self.folder, self._boxes = folder / "kannel", []
        self._programs = {13001: program("bearerbox"), 13013: program("smsbox")}
        for name in ("store", "receipts"):
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        text = example("ini")
        for old, new in {
            **ENVIRONMENT,
            "CALLBACK_SECRET": callback_secret(),
            "smsc.example.org": "127.0.0.1",
            "http://127.0.0.1:8080": public_url,
            "/var/log/kannel": str(self.folder),
            "/var/spool/kannel": str(self.folder),
        }.items():
            assert old in text
            text = text.replace(old, new)
        if link:
            text = re.sub(r"group = smsc\n.*?\n\n", link, text, flags=re.DOTALL)
        if without:
            text = re.sub(rf"(?m)^{without} = .*\n", "", text)
        (self.folder / "kannel.conf").write_text(text)

    @property
    def logs(self):
        return "".join(path.read_text(errors="replace") for path in self.folder.glob("*.log"))

    async def start(self):
        for port, program in self._programs.items():
            box = subprocess.Popen([program, "-v", "4", self.folder / "kannel.conf"])
            self._boxes.append(box)
            await until(lambda: box.poll() is not None or listening(port))  # noqa: B023
            assert box.poll() is None, self.logs

    def kill(self):
        while self._boxes:
            box = self._boxes.pop()
            box.kill()
            box.wait()

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        self.kill()


class FakeSmsc:
    """Kannel's own pretend carrier. It sends `reply` on connecting, and delivers everything."""

    def __init__(self, folder, reply=None):
        if not _FAKESMSC.exists():
            pytest.skip("needs the program fakesmsc, from kannel-extras")
        self._log = folder / "fakesmsc.log"
        self._arguments = ["-m", "1" if reply else "0", reply or "unused"]

    @property
    def messages(self):
        """The sender, number and text of each."""
        return re.findall(r"Got message \d+: <(\S+) (\S+) text (.*)>", self._log.read_text())

    def __enter__(self):
        with self._log.open("w") as log:
            command = [_FAKESMSC, "-H", "127.0.0.1", "-r", "10000", *self._arguments]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()


@dataclass
class Submitted:
    id: str
    to: str
    validity: str
    coding: int
    octets: bytes


class SmppCarrier:
    """Just enough of an SMPP 3.4 server to show what Kannel puts on the wire, and to say no."""

    _BIND, _SUBMIT, _DELIVER, _ENQUIRE, _ANSWER = 0x09, 0x04, 0x05, 0x15, 0x80000000
    DELIVERED, EXPIRED, UNDELIVERABLE = 2, 3, 5

    def __init__(self):
        self.messages = []
        self.refusals = {}  # By number, the statuses with which to answer its next messages.
        self.fates = {}  # By number, the states of its next receipts. None holds one back.
        self.link = None
        self._numbers = count(1)

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 2775)

    def stop(self):
        self._server.close()
        if self.link:
            self.link.close()

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        self.stop()

    def send_receipt(self, message, state):
        name = {self.DELIVERED: "DELIVRD", self.EXPIRED: "EXPIRED"}.get(state, "UNDELIV")
        text = f"id:{message.id} sub:001 dlvrd:001 stat:{name} err:000 text:TSUNAMI"
        options = struct.pack(">HH", 0x1E, len(message.id) + 1) + message.id.encode() + b"\0"
        options += struct.pack(">HHB", 0x427, 1, state)
        self.send(message.to, text.encode(), kind=0x04, options=options)

    def send(self, sender, octets, *, coding=0, kind=0, options=b""):
        """From a telephone. A number without + goes as a national one."""
        source = bytes([1 if sender[0] == "+" else 2, 1]) + sender.lstrip("+").encode()
        body = b"\0%b\0\x01\x0117585550199\0%c\0\0\0\0\0\0%c\0" % (source, kind, coding)
        self._write(
            self._DELIVER, 0, next(self._numbers), body + bytes([len(octets)]) + octets + options
        )

    async def _serve(self, reader, writer):
        self.link = writer
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                length, command, _, number = struct.unpack(">4I", await reader.readexactly(16))
                body = await reader.readexactly(length - 16)
                if command == self._SUBMIT:
                    self._take(number, body)
                elif command in (self._BIND, self._ENQUIRE):
                    name = b"carrier\0" if command == self._BIND else b""
                    self._write(command | self._ANSWER, 0, number, name)
        writer.close()

    def _take(self, number, body):
        layout = rb"[^\0]*\0..[^\0]*\0..(\d+)\0...[^\0]*\0([^\0]*)\0..(.).(.)(.*)"
        digits, validity, coding, length, rest = re.match(layout, body, re.DOTALL).groups()
        to = f"+{digits.decode()}"
        if self.refusals.get(to):
            self._write(self._SUBMIT | self._ANSWER, self.refusals[to].pop(0), number, b"\0")
            return
        name = str(next(self._numbers))
        message = Submitted(name, to, validity.decode(), coding[0], rest[: length[0]])
        self.messages.append(message)
        self._write(self._SUBMIT | self._ANSWER, 0, number, name.encode() + b"\0")
        if state := self.fates[to].pop(0) if self.fates.get(to) else self.DELIVERED:
            self.send_receipt(message, state)

    def _write(self, command, status, number, body):
        self.link.write(struct.pack(">4I", 16 + len(body), command, status, number) + body)
