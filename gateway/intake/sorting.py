"""Sorts one input, such as a file or a frame, into its bulletins and the scraps between them."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from gateway.bulletin import NoHeading, read, split
from gateway.bulletin.heading import HEADING
from gateway.common.times import moment

_SORT_ON_THE_LOOP_BYTES = 16 * 1024
# A stub has a heading and hardly any text. It may be a receipt or a warning that was cut short,
# so it is taken as a bulletin, unless it comes in such numbers that the input must be broken.
_LONGEST_STUB = 160
_MOST_STUBS = 100


class Scraps(NamedTuple):
    """What goes into quarantine for one input, however many of its pieces are unusable."""

    data: bytes
    reason: str


class SortedInput(NamedTuple):
    bulletins: list[str]
    scraps: Scraps | None


async def sort_input(data: bytes, wanted: Callable[[str], bool] | None = None) -> SortedInput:
    """Sort `data`, passing over the pieces that are not `wanted`."""
    if len(data) > _SORT_ON_THE_LOOP_BYTES:
        return await asyncio.to_thread(_sort, data, wanted)
    return _sort(data, wanted)


def _sort(data: bytes, wanted: Callable[[str], bool] | None) -> SortedInput:
    if not (pieces := split(data)):
        reason = f"its {len(data):,} bytes are only white space, framing or control characters"
        return SortedInput([], Scraps(data, reason) if data else None)
    pieces = list(filter(wanted, pieces))
    bulletins = [piece for piece in pieces if HEADING.match(piece)]
    if sum(len(text) <= _LONGEST_STUB for text in bulletins) > _MOST_STUBS:
        bulletins = [text for text in bulletins if len(text) > _LONGEST_STUB]
    taken = set(bulletins)
    if not (scraps := [piece for piece in pieces if piece not in taken]):
        return SortedInput(bulletins, None)
    fault = _fault_of(scraps[0])
    if len(scraps) == 1:
        return SortedInput(bulletins, Scraps(scraps[0].encode(errors="replace"), fault))
    reason = f"{len(scraps):,} of its {len(pieces):,} pieces are not bulletins. The first: {fault}"
    return SortedInput(bulletins, Scraps(data, reason))


def _fault_of(scrap: str) -> str:
    try:
        return f"hardly any text follows {read(scrap, now=moment(time.time())).heading}"
    except NoHeading as error:
        return str(error)
