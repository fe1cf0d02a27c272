"""What the gateway does for an adapter, as `contract.Context` describes it."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gateway.config.setup import LiveConfig
from gateway.contract import CapDocument, Product, State
from gateway.delivery.cap_series import CapSeries
from gateway.delivery.confirmations import confirm
from gateway.delivery.publisher import Publisher
from gateway.delivery.recorder import Recorder
from gateway.delivery.replies import take_reply
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import backoff
from gateway.store import Database, schema
from gateway.store.cache import ProductCache


@dataclass(frozen=True, slots=True)
class ChannelContext:
    """ChannelContext is all that one channel's adapter can reach of the gateway."""

    _database: Database
    _live: LiveConfig
    _product_cache: ProductCache
    _alarms: Alarms
    _recorder: Recorder
    _cap: CapSeries
    _publisher: Publisher
    channel: str

    @property
    def public_url(self) -> str:
        return self._live.setup.config.http.base_url

    @property
    def state_dir(self) -> Path:
        return self._live.setup.config.gateway.state_dir

    async def next_number(self, counter: str) -> int:
        return await self._database.write(schema.count, f"{self.channel} {counter}")

    async def cap(self, product: Product, channel: str | None = None) -> Sequence[CapDocument]:
        if product.notice:
            return ()
        return await self._cap.documents(product, channel or self.channel)

    async def publish(self, product: Product) -> None:
        await self._publisher.publish(product, self.channel)

    async def confirm(self, reference: str, state: State, detail: str = "") -> None:
        # A confirmation can come before the answer that names its reference has been recorded.
        for attempt in range(1, 5):
            await self._recorder.flush()
            if await self._database.write(
                confirm, self._product_cache, self.channel, reference, state, detail
            ):
                return
            await asyncio.sleep(backoff(attempt))

    async def reply(self, address: str, text: str) -> None:
        await self._recorder.flush()
        await self._database.write(take_reply, self.channel, address, text, time.time())

    def alarm(self, message: str) -> None:
        self._alarms.raise_alarm(Kind.CHANNEL, self.channel, message)

    def down(self, reason: str) -> None:
        message = f"channel {self.channel} is down: {reason}"
        self._alarms.hold(Kind.CHANNEL_DOWN, self.channel, message, cause="check")

    def up(self) -> None:
        self._alarms.clear(Kind.CHANNEL_DOWN, self.channel, cause="check")

    def addresses(self) -> Iterable[str]:
        return self._live.setup.router.addresses(self.channel)
