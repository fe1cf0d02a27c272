"""Cuts a GTS or NOAAPort byte stream into frames, and finds its way back after a broken one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Framing = Literal["gts", "noaaport"]

MAX_FRAME_BYTES = 512 * 1024

_STARTS = {
    "gts": re.compile(rb"(\d{8})(AN|BI|FX)\x01"),
    "noaaport": re.compile(rb"\x01\r{0,2}\n\d{3,5} ?\r{0,2}\n"),
}
_LONGEST_START = 16
_PREFIX_BYTES = 10
_ETX = 0x03
_END = b"\n\x03"
_NUMBER = re.compile(rb"\x01\s+(\d{5}|\d{3}) ?[\r\n]")
_HEADING = re.compile(rb"[A-Z]{4}\d\d [A-Z0-9]{4} \d{6}")
_FILLER = re.compile(rb"(?:[\s\x00\x03]|00000000AN)*+")
_CONTROL = re.compile(rb"[\x00\x02\x04-\x08\x0e-\x1d\x1f]")
_BINARY_CODE = re.compile(rb"\n(?:GRIB|BUFR|\x89PNG)(?s:.{0,8})[\x00-\x08]")


@dataclass(frozen=True, slots=True)
class Frame:
    data: bytes
    """Empty if it is skipped."""
    number: str | None
    heading: str
    binary: bool = False
    fault: str = ""


class Framer:
    """Holds at most `MAX_FRAME_BYTES` and the bytes of one `feed`."""

    def __init__(self, framing: Framing) -> None:
        self._gts = framing == "gts"
        self._start = _STARTS[framing]
        self._buffer = bytearray()
        self._searched = 0
        """No frame starts or ends before this, so a trickle is not searched over and over."""
        self._skipping = False

    @property
    def unfinished(self) -> bool:
        return not self._skipping and not _FILLER.fullmatch(self._buffer)

    def feed(self, data: bytes) -> Iterator[Frame]:
        self._buffer += data
        return self._frames(patient=True)

    def pause(self) -> Iterator[Frame]:
        """The sender has fallen silent: what looks whole no longer waits for its stated length."""
        yield from self._frames(patient=False)
        if self.unfinished and self._buffer.rstrip().endswith(_END):
            yield self._broken(len(self._buffer))

    def remainder(self, fault: str) -> Frame:
        """The unfinished frame as far as it has come. It stays, in case the rest follows."""
        return self._frame(bytes(self._buffer), fault)

    def _frames(self, *, patient: bool) -> Iterator[Frame]:
        while self._skip():
            own = self._start.match(self._buffer)
            end = self._end(own)
            whole = end is not None and end <= len(self._buffer) and self._buffer[end - 1] == _ETX
            if own and end and self._gts and own[2] != b"AN":
                # Binary data may hold anything, so its length is trusted while it can be right.
                if whole:
                    yield self._frame(self._cut(end))
                    continue
                if patient and end > len(self._buffer):
                    return
            following = self._start.search(self._buffer, max(1, self._searched))
            if end and whole and not (following and following.start() < end):
                frame = self._frame(self._cut(end)) if own else self._unless_filler(end)
            elif following:
                frame = self._unless_filler(following.start())
            elif len(self._buffer) > MAX_FRAME_BYTES:
                frame, self._skipping = self._frame(bytes(self._buffer)), True
                self._cut(len(self._buffer) - _LONGEST_START)
            else:
                self._searched = max(0, len(self._buffer) - _LONGEST_START)
                return
            if frame:
                # With no length to go by, what looked like its end may be part of the data.
                self._skipping |= frame.binary and not self._gts
                yield frame

    def _skip(self) -> bool:
        """Discard the rest of a skipped frame. False until the next one starts."""
        if self._skipping:
            start = self._start.search(self._buffer)
            self._skipping = start is None
            self._cut(start.start() if start else max(0, len(self._buffer) - _LONGEST_START))
        return not self._skipping

    def _end(self, start: re.Match[bytes] | None) -> int | None:
        """Where the first frame says that it ends."""
        if not self._gts:
            at = self._buffer.find(_END, self._searched)
            return at + len(_END) if at >= 0 else None
        if start and int(start[1]) <= MAX_FRAME_BYTES - _PREFIX_BYTES:
            return _PREFIX_BYTES + int(start[1])
        return None

    def _unless_filler(self, end: int) -> Frame | None:
        if not _FILLER.fullmatch(self._buffer, 0, end):
            return self._broken(end)
        self._cut(end)
        return None

    def _broken(self, end: int) -> Frame:
        data = self._cut(end)
        if not (start := self._start.match(data)):
            return self._frame(data, f"{len(data)} bytes have no valid start of frame")
        if self._gts and (length := len(data) - _PREFIX_BYTES) != int(start[1]):
            return self._frame(data, f"its length says {int(start[1])} bytes, and it has {length}")
        return self._frame(data, "it does not end in ETX")

    def _cut(self, end: int) -> bytes:
        data = bytes(self._buffer[:end])
        del self._buffer[:end]
        self._searched = 0
        return data

    def _frame(self, data: bytes, fault: str = "") -> Frame:
        number, heading = _NUMBER.search(data, 0, 32), _HEADING.search(data, 0, 80)
        binary = self._is_binary(data)
        if len(data) > MAX_FRAME_BYTES:
            data, fault = b"", "" if binary else f"skipped, being over {MAX_FRAME_BYTES >> 10} KB"
        return Frame(
            b"" if binary else data,
            number[1].decode() if number else None,
            heading[0].decode() if heading else "",
            binary,
            fault,
        )

    def _is_binary(self, data: bytes) -> bool:
        if self._gts and (start := self._start.match(data)):
            return start[2] != b"AN"
        sample = data[:2000]
        controls = len(_CONTROL.findall(sample))
        return bool(_BINARY_CODE.search(sample, 0, 100)) or controls > max(8, len(sample) / 20)
