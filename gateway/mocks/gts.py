"""A strict receiver of the WMO GTS socket protocol."""

from gateway.mocks.circuit import CircuitReceiver
from gateway.mocks.formats import open_envelope
from gateway.mocks.receiver import Arrival, Breach

_PREFIX_BYTES = 10
_MOST_BYTES = 500_000


class GtsReceiver(CircuitReceiver):
    """An arrival's `key` is its sequence number and its `subject` the heading."""

    kind = "gts"
    default_port = 10001

    def take_frame(self, stream: bytearray) -> list[Arrival] | None:
        if len(stream) < _PREFIX_BYTES:
            return None
        end = _PREFIX_BYTES + _length(bytes(stream[:_PREFIX_BYTES]))
        if len(stream) > _PREFIX_BYTES and stream[_PREFIX_BYTES] != 0x01:
            raise Breach("no SOH after the length and type")
        if len(stream) < end:
            return None
        frame = bytes(stream[:end])
        del stream[:end]
        number, text = open_envelope(frame[_PREFIX_BYTES:])
        return self.bulletin(number, text, frame)


def _length(prefix: bytes) -> int:
    if not prefix[:8].isdigit():
        raise Breach(f"the length is not eight digits: {prefix[:8]!r}")
    if prefix[8:] != b"AN":
        raise Breach(f"the type is not AN: {prefix[8:]!r}")
    if (length := int(prefix[:8])) > _MOST_BYTES:
        raise Breach(f"the length {length} is over {_MOST_BYTES}")
    return length
