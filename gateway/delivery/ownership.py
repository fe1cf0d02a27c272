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
from typing import NamedTuple, TypeVar

from gateway.config.plugins import ChannelConfig
from gateway.monitoring.workers import Workers
from gateway.store import Database, StoreError, leases
from gateway.store.leases import LEASE_SECONDS, SHORT_LEASE_SECONDS, Holding, Lease

T = TypeVar("T")

_SHARDS = 12
_ABSENCE_SECONDS = 3


class _Pace(NamedTuple):
    """The seconds that a lease lasts, that its owner relies on it, and between its renewals."""

    lease: float
    trusted: float
    renew: float


# Short leases make a take-over quick. A lone node has no use for that, so it rides out longer
# stalls of the database instead.
_ALONE = _Pace(LEASE_SECONDS, trusted=4.5, renew=1)
_WITH_PEERS = _Pace(SHORT_LEASE_SECONDS, trusted=1.8, renew=0.2)


def shard_count(config: ChannelConfig) -> int:
    return _SHARDS if config.adapter.address_column and not config.adapter.exclusive else 1


def serves(config: ChannelConfig, held: frozenset[Lease]) -> Callable[[str], bool]:
    """Whether an address is in one of the shards held."""
    count, shards = shard_count(config), {lease.shard for lease in held}
    if len(shards) == count:
        return lambda address: True
    return lambda address: zlib.crc32(address.encode()) % count in shards


class Ownership:
    """Ownership says which deliveries this node makes. On SQLite, it makes them all."""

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
    """SharedOwnership claims and renews this node's leases in a store that nodes share."""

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
        asked, pace = time.monotonic(), self._pace()
        if asked + pace.trusted < self._sure_until:
            self._trust_until(asked + pace.trusted)  # The lease may be shortened with no answer.
        # The share may come into use while the question is on its way.
        in_use = self._in_use | self._holding.share
        try:
            held = await self._run(
                leases.renew, self._node, self._wanted, in_use, pace.lease, self._may_take_over
            )
        except StoreError:
            self._last_heard = -math.inf
            raise
        if time.monotonic() - self._last_heard > _ABSENCE_SECONDS:
            self._came_back = time.monotonic()
        self._last_heard = time.monotonic()
        changed = held != self._holding or not self.is_sure()
        self._holding = held
        self._trust_until(asked + pace.trusted)
        if changed:
            self.on_change()
        return max(0, asked + self._pace().renew - time.monotonic())  # less after a slow answer

    def _pace(self) -> _Pace:
        return _WITH_PEERS if self._holding.has_peers else _ALONE

    def _trust_until(self, deadline: float) -> None:
        self._sure_until = deadline
        if self._lapse:
            self._lapse.cancel()
        wait = deadline - time.monotonic() + 0.01
        self._lapse = asyncio.get_running_loop().call_later(wait, self.on_change)

    def _may_take_over(self) -> bool:
        """Not just after this node was cut off itself, as by a restart or a failover.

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
