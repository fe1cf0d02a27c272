"""One running channel: its adapter, and its part of the outbox kept in step in memory."""

import asyncio
import time
from collections.abc import Callable, Mapping

from gateway.config.plugins import ChannelConfig
from gateway.contract import Summary
from gateway.delivery.lanes import Job
from gateway.delivery.ownership import serves
from gateway.delivery.sender import Sender
from gateway.delivery.services import Services
from gateway.products.product import Product
from gateway.store import outbox, summaries
from gateway.store.leases import Lease
from gateway.store.outbox import Queued

_PAGE = 2000


class Channel:
    def __init__(
        self, config: ChannelConfig, held: frozenset[Lease], services: Services, *, paused: bool
    ) -> None:
        self.config = config
        self.held = held
        self._loaded = held  # the shards whose deliveries up to `_seen` the sender has
        self._serves = serves(config, held)
        self.adapter = config.adapter(config.settings, services.context_for(config.name))
        self.sender = Sender(self.adapter, services)
        self.sender.pause(paused)
        self._services = services
        self._started = False
        self._seen = 0  # every delivery up to this id has been looked at
        self._loading = True
        self._loader = services.workers.start(f"channel {config.name}", self._catch_up)

    def offer(self, news: Queued | None, committed: float) -> None:
        """Take new deliveries straight from the commit, unless some lie between."""
        if self._loading or news is None or news.first_id != self._seen + 1:
            self._loader.wake()
            return
        self._seen += len(news.targets)
        deadline = self._deadline(news.received)
        product, summary = news.product, _summaries(news.product, news.summaries)
        jobs = [
            Job(number, product, to, summary(to.reader), news.received, committed, deadline)
            for number, to in enumerate(news.targets, news.first_id)
            if to.channel == self.config.name and self._serves(to.address)
            if not (news.passed_over and to in news.passed_over)
        ]
        if jobs:
            self.sender.add(jobs)

    def take_on(self, gained: frozenset[Lease]) -> None:
        """Serve these shards too, without disturbing what is under way."""
        self.held |= gained
        self._loader.wake()

    async def stop(self, grace: float) -> None:
        await self._loader.stop()
        await self.sender.stop(grace)
        async with asyncio.timeout(2):
            await self.adapter.close()

    async def _catch_up(self) -> None:
        self._loading = True
        if not self._started:
            await self._services.recorder.flush()  # or what a forerunner sent would be repeated
            await self.adapter.start()
            self._started = True
        held = self.held
        served, gained = serves(self.config, held), serves(self.config, held - self._loaded)

        def is_new(row: outbox.Waiting) -> bool:
            return (served if row.id > self._seen else gained)(row.target.address)

        jobs, self._seen = await self._read(self._seen if held == self._loaded else 0, is_new)
        self._loaded, self._serves, self._loading = held, served, False
        if jobs:
            self.sender.add(jobs)

    async def _read(
        self, after: int, wanted: Callable[[outbox.Waiting], bool]
    ) -> tuple[list[Job], int]:
        """All pages at once, since the most urgent delivery may be on the last."""
        jobs: list[Job] = []
        while True:
            page, after = await self._services.database.read(
                outbox.waiting, self.config.name, after, _PAGE
            )
            jobs += await self._jobs(list(filter(wanted, page)))
            if len(page) < _PAGE:
                return jobs, after

    async def _jobs(self, page: list[outbox.Waiting]) -> list[Job]:
        found = await self._services.product_cache.get_all({row.product for row in page})
        products = {product.id: product for product in found}
        summary = {
            id_: _summaries(product, await self._services.database.read(summaries.of_product, id_))
            for id_, product in products.items()
        }
        deadlines = {received: self._deadline(received) for received in {r.received for r in page}}
        return [
            Job(id_, products[of], to, summary[of](to.reader), at, stored, deadlines[at], n, first)
            for id_, of, to, at, stored, n, first in page
        ]

    def _deadline(self, received: float) -> float:
        age = max(0.0, time.time() - received)
        return time.monotonic() + self.config.settings.expire_minutes * 60 - age


def _summaries(product: Product, by_reader: Mapping[str, Summary]) -> Callable[[str], Summary]:
    """Finds a reader's summary. A notice has none stored, so it is told as a whole."""
    whole = Summary.of(product)
    return lambda reader: by_reader.get(reader, whole)
