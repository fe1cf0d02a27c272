"""A strict AFTN switch for IA-5 messages, which puts numbered parts together again."""

import asyncio
import re
from dataclasses import dataclass
from typing import Any

from gateway.mocks.circuit import CircuitReceiver
from gateway.mocks.receiver import Arrival, Breach

_MOST_MESSAGE, _MOST_TEXT, _MOST_LINE = 2100, 1800, 69
_MESSAGE = re.compile(
    r"\x01 ?(?P<id>[A-Z]{3}\d{3,4}) \d{8}\r\n"
    r"(?P<envelope>(?:SS|DD|FF|GG|KK) (?P<to>(?:[A-Z]{8}(?: [A-Z]{8}){0,6}\r\n){1,3})"
    r"\d{6} [A-Z]{8})\r\n"
    r"\x02(?P<text>(?:[^\r\n]*\r\n)+)\x0b\x03"
)
_PART = re.compile(r"//END PART (\d{2,})(?:/(\d{2,}))?//")
_LABEL = re.compile(r"(TEST|EXERCISE)\b.*")


@dataclass(frozen=True, slots=True)
class _Message:
    id: str
    envelope: str
    """Priority, addressees and origin, which all parts of one text share."""
    addressees: list[str]
    lines: list[str]
    raw: bytes


class AftnReceiver(CircuitReceiver):
    """Records an arrival per addressee once a text is whole. Its `raw` holds all the parts."""

    kind = "aftn"
    default_port = 10003

    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self._parts: list[_Message] = []

    def connected(self, transport: asyncio.Transport) -> None:
        self._parts = []  # The sender starts an unfinished text afresh.
        super().connected(transport)

    def take_frame(self, stream: bytearray) -> list[Arrival] | None:
        if stream and stream[0] != 0x01:
            raise Breach(f"a message starts with {bytes(stream[:8])!r}, not SOH")
        if not (end := stream.find(b"\x03", 0, _MOST_MESSAGE) + 1):
            if len(stream) >= _MOST_MESSAGE:
                raise Breach(f"a message is over {_MOST_MESSAGE} characters")
            return None
        message = _read(bytes(stream[:end]))
        del stream[:end]
        if not self._completes(message):
            return []
        parts, self._parts = self._parts, []
        lines, raw = _joined(parts), b"".join(part.raw for part in parts)
        text = "".join(f"{line}\n" for line in lines)
        subject = text.partition("\n")[0]
        return [
            Arrival(self.kind, to, text, subject, parts[0].id, raw=raw) for to in message.addressees
        ]

    def _completes(self, message: _Message) -> bool:
        self._parts.append(message)
        due = len(self._parts)
        ending = _PART.fullmatch(message.lines[-1])
        if (int(ending[1]) if ending else 1) != due or message.envelope != self._parts[0].envelope:
            raise Breach(f"{message.id} is not part {due} of {self._parts[0].id}")
        if not ending:
            return True
        message.lines.pop()
        if ending[2] and int(ending[2]) != due:
            raise Breach(f"{message.id} is part {due}, but gives the total as {ending[2]}")
        return bool(ending[2])


def _read(raw: bytes) -> _Message:
    if not (found := _MESSAGE.fullmatch(raw.decode("latin-1"))):
        raise Breach(f"not a heading, up to 21 addressees, origin and text: {raw[:60]!r}")
    name, text = found["id"], found["text"]
    if len(text) > _MOST_TEXT:
        raise Breach(f"the text of {name} is over {_MOST_TEXT} characters")
    if stray := re.search(r"[^A-Z0-9 ?:().,'=/+\r\n-]|ZCZC|NNNN|\+:\+:|,,,,", text):
        raise Breach(f"the text of {name} holds {stray[0]!r}")
    lines = text.split("\r\n")[:-1]
    if max(map(len, lines)) > _MOST_LINE:
        raise Breach(f"a line of {name} is over {_MOST_LINE} characters")
    return _Message(name, found["envelope"], found["to"].split(), lines, raw)


def _joined(parts: list[_Message]) -> list[str]:
    """The lines of the whole text, with its label once."""
    lines = parts[0].lines
    label = lines[:1] if lines and _LABEL.fullmatch(lines[0]) else []
    for part in parts[1:]:
        if part.lines[: len(label)] != label:
            raise Breach(f"{part.id} lacks the label that {parts[0].id} has")
        lines += part.lines[len(label) :]
    return lines
