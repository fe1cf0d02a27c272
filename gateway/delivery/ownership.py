"""Which deliveries this node may make.

A channel's addresses are split into shards, and each shard has one owner at a time. That keeps
one address's products in order, and gives a circuit, which is one shard, a single connection.
"""

import asyncio
import math
import time
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from gateway.config.plugins import ChannelConfig
from gateway.store import Database, StoreError, leases
from gateway.store.leases import LEASE_SECONDS, Holding, Lease
from gateway.workers import Workers

T = TypeVar("T")

_SHARDS = 12
_RENEW_SECONDS = 1
_TRUSTED_SECONDS = LEASE_SECONDS - 1.5  # the rest is time to stop before another node starts
_ABSENCE_SECONDS = 3


def shard_count(config: ChannelConfig) -> int:
    return _SHARDS if config.adapter.address_column and not config.adapter.exclusive else 1


def serves(config: ChannelConfig, held: frozenset[Lease]) -> Callable[[str], bool]:
    """Whether an address is in one of the shards held."""
    count, shards = shard_count(config), {lease.shard for lease in held}
    if len(shards) == count:
        return lambda address: True
    return lambda address: zlib.crc32(address.encode()) % count in shards


class Ownership:
    """A node on its own, which owns everything."""

    on_change: Callable[[], None]

    def want(self, configs: Iterable[ChannelConfig]) -> None:
        """Say which channels this node can serve."""

    def share(self, config: ChannelConfig) -> frozenset[Lease]:
        """The part of a channel that this node should serve."""
        return frozenset(Lease(config.name, shard, 0) for shard in range(shard_count(config)))

    def holds(self, held: frozenset[Lease]) -> bool:
        """Whether these are still this node's, within its share or not."""
        return True

    def using(self, in_use: Iterable[Lease]) -> None:
        """Say which leases must not be given up yet."""

    def also_using(self, in_use: Iterable[Lease]) -> None:
        """Add to those."""

    def is_sure(self) -> bool:
        """False when another node may have taken over, as after a freeze."""
        return True

    async def resign(self) -> None:
        """Let other nodes take over at once."""


class SharedOwnership(Ownership):
    def __init__(self, database: Database, node: str, workers: Workers) -> None:
        self._database = database
        self._node = node
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="leases")
        self._wanted: dict[str, int] = {}
        self._holding = Holding()
        self._in_use: set[Lease] = set()
        self._sure_until = 0.0
        self._last_heard = math.inf
        self._came_back = -math.inf
        self._lapse: asyncio.TimerHandle | None = None
        self._worker = workers.start("leases", self._renew)

    def want(self, configs: Iterable[ChannelConfig]) -> None:
        wanted = {config.name: shard_count(config) for config in configs}
        if wanted != self._wanted:
            self._wanted = wanted
            self._worker.wake()

    def share(self, config: ChannelConfig) -> frozenset[Lease]:
        share = self._holding.share if self.is_sure() else ()
        return frozenset(lease for lease in share if lease.channel == config.name)

    def holds(self, held: frozenset[Lease]) -> bool:
        return self.is_sure() and held <= self._holding.share | self._holding.spare

    def using(self, in_use: Iterable[Lease]) -> None:
        self._in_use = set(in_use)

    def also_using(self, in_use: Iterable[Lease]) -> None:
        self._in_use.update(in_use)

    def is_sure(self) -> bool:
        return time.monotonic() < self._sure_until

    async def resign(self) -> None:
        await self._worker.stop()
        with suppress(StoreError, TimeoutError):
            await asyncio.wait_for(self._run(leases.resign, self._node), 2)
        self._thread.shutdown(wait=False)

    async def _renew(self) -> float:
        asked = time.monotonic()
        # The share may come into use while the question is on its way.
        in_use = self._in_use | self._holding.share
        held = await self._run(leases.renew, self._node, self._wanted, in_use, self._may_take_over)
        if time.monotonic() - self._last_heard > _ABSENCE_SECONDS:
            self._came_back = time.monotonic()
        self._last_heard = time.monotonic()
        changed = held != self._holding or not self.is_sure()
        self._holding, self._sure_until = held, asked + _TRUSTED_SECONDS
        if self._lapse:
            self._lapse.cancel()
        wait = self._sure_until - time.monotonic() + 0.01
        self._lapse = asyncio.get_running_loop().call_later(wait, self.on_change)
        if changed:
            self.on_change()
        return max(0, asked + _RENEW_SECONDS - time.monotonic())  # a slow answer leaves less time

    def _may_take_over(self) -> bool:
        """Not just after this node was cut off itself.

        The others probably were too, and need time to record what they sent meanwhile.
        """
        now = time.monotonic()
        return now - self._last_heard < _ABSENCE_SECONDS < now - self._came_back

    async def _run(self, query: Callable[..., T], *arguments: object) -> T:
        def run() -> T:
            with self._database.connection() as tx:
                return query(tx, *arguments)

        try:
            async with asyncio.timeout(LEASE_SECONDS):
                return await asyncio.get_running_loop().run_in_executor(self._thread, run)
        except TimeoutError:
            self._database.hang_up()
            raise StoreError(f"no answer in {LEASE_SECONDS} s") from None
