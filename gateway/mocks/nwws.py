"""A strict receiver of a NOAAPort stream."""

import re

from gateway.mocks.circuit import CircuitReceiver
from gateway.mocks.formats import read_lines
from gateway.mocks.receiver import Arrival, Breach

_MOST_BYTES = 1_000_000
_START = re.compile(rb"\x01\r\r\n(\d{3}) \r\r\n")
_START_BYTES = 11


class NwwsReceiver(CircuitReceiver):
    """An arrival's `key` is its sequence number and its `subject` the heading."""

    kind = "nwws"
    default_port = 10002

    def take_frame(self, stream: bytearray) -> list[Arrival] | None:
        if len(stream) < _START_BYTES:
            return None
        if not (start := _START.match(opening := bytes(stream[:_START_BYTES]))):
            raise Breach(f"not SOH, three digits and a space: {opening!r}")
        if not (end := stream.find(b"\x03") + 1):
            if len(stream) > _MOST_BYTES:
                raise Breach(f"no ETX in {_MOST_BYTES} bytes")
            return None
        frame = bytes(stream[:end])
        del stream[:end]
        if not frame.endswith(b"\r\r\n\x03"):
            raise Breach("no CR CR LF before ETX")
        return self.bulletin(start[1].decode(), read_lines(frame[_START_BYTES:-1]), frame)
