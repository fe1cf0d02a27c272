"""Hands in bulletins as a product generator should: each again and again, until it is taken.

A thread is one region's WMO id. Its next bulletin waits for the last to be accepted, so the order
of acceptance is known without asking the store. Each warning begins an event of its own.
"""

import asyncio
import math
import random
import time
from collections import Counter
from contextlib import suppress

import aiohttp

from benchmarks.faults.nodes import Node
from benchmarks.faults.receivers import mark
from tests.rig import TOKEN
from tests.samples import alert

# The WMO id, the office and a zone of each thread.
_REGIONS = (
    ("WEPA41", "PAAQ", "ORZ021"),
    ("WEXX20", "PAAQ", "NCZ203"),
    ("WEHW40", "PHEB", "HIZ001"),
    ("WEGM40", "PHEB", "GUZ001"),
)
_THREADS = len(_REGIONS)
_POSTED = 2  # the other threads go through the spool
_LIFE_CYCLE = (("warning", None), ("advisory", "warning"), (None, "advisory"))
_TIMEOUT = aiohttp.ClientTimeout(total=3)


class Load:
    def __init__(self, nodes: list[Node], http: aiohttp.ClientSession, seed: int) -> None:
        self.accepted = [0] * _THREADS
        self.released = [0] * _THREADS
        """How many bulletins each thread may hand in."""
        self.accepted_at: dict[tuple[int, int], float] = {}
        """When intake said yes, by thread and number."""
        self.answers: Counter[str] = Counter()
        self.nodes = nodes
        """Those that are given bulletins."""
        self._http = http
        self._random = random.Random(seed)

    @property
    def idle(self) -> bool:
        return self.accepted == self.released

    @property
    def posting(self) -> bool:
        return self.accepted[:_POSTED] != self.released[:_POSTED]

    @property
    def events(self) -> int:
        return sum(math.ceil(count / len(_LIFE_CYCLE)) for count in self.accepted)

    def release(self) -> None:
        """A whole life cycle of the next thread, so that its end queues behind its warning."""
        self.released[self.released.index(min(self.released))] += len(_LIFE_CYCLE)

    def release_up_to(self, bulletins: float) -> None:
        while sum(self.released) < bulletins:
            self.release()

    async def run(self) -> None:
        await asyncio.gather(*map(self._produce, range(_THREADS)))

    async def _produce(self, thread: int) -> None:
        hand_in = self._post if thread < _POSTED else self._spool
        while True:
            if (number := self.accepted[thread]) == self.released[thread]:
                await asyncio.sleep(0.05)
                continue
            await hand_in(bulletin(thread, number))
            self.accepted_at[thread, number] = time.monotonic()
            self.accepted[thread] += 1

    def _some_node(self) -> Node:
        return self._random.choice([node for node in self.nodes if node.up] or self.nodes)

    async def _post(self, text: str) -> None:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        while True:
            url, answer = f"http://{self._some_node().admin}/api/products", "none"
            with suppress(aiohttp.ClientError, TimeoutError):
                async with self._http.post(url, data=text, headers=headers, timeout=_TIMEOUT) as r:
                    answer = str(r.status)
            self.answers[answer] += 1
            if answer in ("200", "202"):
                return
            await asyncio.sleep(0.2)

    async def _spool(self, text: str) -> None:
        path = self._some_node().spool / f"{self._random.getrandbits(64):x}.txt"
        path.with_suffix(".tmp").write_text(text)
        path.with_suffix(".tmp").rename(path)
        while path.exists():
            await asyncio.sleep(0.05)
        self.answers["spool"] += 1


def bulletin(thread: int, number: int) -> str:
    """Each thread goes through warning, advisory and cancellation, each round a new event."""
    wmo_id, office, zone = _REGIONS[thread]
    event, stage = divmod(number, len(_LIFE_CYCLE))
    level, ends = _LIFE_CYCLE[stage]
    text = alert(level, ends=ends, zones=zone, wmo_id=wmo_id, office=office)
    vtec_number = (event * _THREADS + thread) % 9999 + 1
    return mark(text.replace(".0007.", f".{vtec_number:04}."), thread, number)
