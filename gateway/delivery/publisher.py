"""Makes a product public, and waits until the site process is serving it."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from gateway.config.setup import LiveConfig
from gateway.products.product import Product
from gateway.store import Database, Topic, routings

_WAIT_FOR_CAP_SECONDS = 0.25


class Publisher:
    """Publisher is what a feed or CAP channel delivers to.

    `served` waits until the site serves all that is published, up to a sequence number.
    """

    def __init__(
        self, database: Database, live: LiveConfig, served: Callable[[int], Awaitable[None]]
    ) -> None:
        self._database = database
        self._live = live
        self._served = served
        self._published = asyncio.Event()
        database.listen(Topic.PUBLISHED, self._hear)

    async def publish(self, product: Product, channel: str) -> None:
        if channel in self._live.setup.publishing("products"):
            await self._wait_for_cap(product)
        await self._served(await self._database.write(routings.publish, product.id, channel))

    def _hear(self, _news: object) -> None:
        self._published.set()
        self._published = asyncio.Event()

    async def _wait_for_cap(self, product: Product) -> None:
        """Readers seldom fetch an entry twice, so its CAP links should be there from the first."""
        channels = self._live.setup.publishing("cap")
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_CAP_SECONDS):
                while channels:
                    published = self._published
                    if not await self._database.read(
                        routings.awaits_publishing, product.id, channels
                    ):
                        break
                    await published.wait()
