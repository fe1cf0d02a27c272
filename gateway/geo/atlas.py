"""The file format that holds places and their shapes.

A file is MAGIC, a CRC-32 of the rest, the length of the index, the index, then the shapes.
The index is deflated text, one `CODE<tab>JSON` line a place. A shape is a run of zigzag varints:
per ring a count, the latitudes, then the longitudes, each as a step from the one before.
"""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate, islice

MAGIC = b"tsunami-gateway geography 1\n"
STEPS_PER_DEGREE = 1000
NOT_A_PLACE = "~"
"""Starts the code of an entry that holds only a shape."""
LAND = f"{NOT_A_PLACE}land"
"""The entry that holds the outline for maps."""

Point = tuple[float, float]
Ring = tuple[Point, ...]
"""(latitude, longitude) corners; the last repeats the first."""

_HEADER = struct.Struct(">II")


@dataclass(frozen=True, slots=True)
class Place:
    """A zone, county, state, country, or an island that bulletins list on its own."""

    code: str
    name: str
    spanish_name: str | None = None
    iso: str | None = None
    """The ISO 3166 code of exactly this place, if it has one."""
    same: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    """Every place that it lies in, wholly or in part."""
    other_names: tuple[str, ...] = ()
    alpha3: str | None = None
    coastal: bool = False
    """A state, country or island with a sea coast, or a current zone that is part of one."""
    seas: tuple[str, ...] = ()
    """The seas that the coast of a state, country or island faces, as values of `Sea`."""
    timezone: str | None = None
    """The IANA time zone of its coast, if all of that coast keeps the same time."""

    def name_in(self, language: str) -> str:
        """The name in a language such as `es` or `es-US`; English where there is no other."""
        return (language.lower().startswith("es") and self.spanish_name) or self.name


class Atlas:
    """One file, held as bytes. Entries are unpacked when asked for."""

    def __init__(self, data: bytes) -> None:
        start = len(MAGIC) + _HEADER.size
        if not data.startswith(MAGIC) or len(data) < start:
            raise ValueError("not a geography file of this version")
        checksum, length = _HEADER.unpack_from(data, len(MAGIC))
        if zlib.crc32(data[start:]) != checksum:
            raise ValueError("damaged (its checksum is wrong)")
        lines = zlib.decompress(data[start : start + length]).decode().splitlines()
        self._entries = dict(line.split("\t") for line in lines)
        self._shapes = data[start + length :]

    def __contains__(self, code: str) -> bool:
        return code in self._entries

    def __iter__(self) -> Iterator[str]:
        return (code for code in self._entries if not code.startswith(NOT_A_PLACE))

    def place(self, code: str) -> Place:
        _, _, fields = json.loads(self._entries[code])
        for key, value in fields.items():
            if isinstance(value, list):
                fields[key] = tuple(value)
        return Place(code, **fields)

    def rings(self, code: str) -> tuple[Ring, ...]:
        start, length, _ = json.loads(self._entries[code])
        numbers = _read_varints(self._shapes[start : start + length])
        rings = []
        for count in numbers:
            degrees = (
                [total / STEPS_PER_DEGREE for total in accumulate(islice(numbers, count))]
                for _axis in ("latitude", "longitude")
            )
            corners = tuple(zip(*degrees, strict=True))
            rings.append((*corners, corners[0]))
        return tuple(rings)


def coast_entry(code: str, sea: str) -> str:
    """The code of the entry for a place's coast on one sea, where it also has other coasts."""
    return f"{NOT_A_PLACE}{code} {sea}"


def pack(entries: Iterable[tuple[Place, Sequence[Ring]]]) -> bytes:
    """The bytes of a file that holds these places."""
    lines, shapes = [], bytearray()
    for place, rings in sorted(entries, key=lambda entry: entry[0].code):
        shape = b"".join(_varint(number) for ring in rings for number in _steps(ring))
        fields = {k: v for k, v in asdict(place).items() if v and k != "code"}
        entry = json.dumps([len(shapes), len(shape), fields], separators=(",", ":"))
        lines.append(f"{place.code}\t{entry}")
        shapes += shape
    index = zlib.compress("\n".join(lines).encode(), 9)
    return MAGIC + _HEADER.pack(zlib.crc32(index + shapes), len(index)) + index + shapes


def _steps(ring: Ring) -> Iterator[int]:
    yield len(ring) - 1
    for axis in zip(*ring[:-1], strict=True):
        previous = 0
        for degrees in axis:
            position = round(degrees * STEPS_PER_DEGREE)
            yield position - previous
            previous = position


def _varint(number: int) -> bytes:
    rest = number * 2 if number >= 0 else -number * 2 - 1
    encoded = bytearray()
    while rest >= 0x80:
        encoded.append(rest & 0x7F | 0x80)
        rest >>= 7
    encoded.append(rest)
    return bytes(encoded)


def _read_varints(data: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in data:
        number |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            yield (number >> 1) ^ -(number & 1)
            number = shift = 0
