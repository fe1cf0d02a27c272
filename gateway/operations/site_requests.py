"""All that the site process can ask of the daemon. The site itself only reads the store."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from gateway.contract import AnyAdapter, Callback, Product, Refused
from gateway.delivery.recorder import Recorder
from gateway.intake.notices import queue_notice
from gateway.monitoring.alarms import Alarms, Kind
from gateway.operations.acknowledgements import AcknowledgementRequest, PathWord, confirm
from gateway.store import Database, subscribers
from gateway.store.outbox import Target
from gateway.store.subscribers import Subscriber


@dataclass(frozen=True)
class SiteRequests:
    """SiteRequests makes the changes that visitors ask for, once the site has checked them.

    Each is one short commit in the daemon, so a frozen site can never hold the store's lock.
    """

    database: Database
    recorder: Recorder
    alarms: Alarms
    adapter_of: Callable[[str], AnyAdapter | None]

    async def acknowledge(
        self, asked: AcknowledgementRequest, words: Mapping[str, PathWord], note: str
    ) -> None:
        await self.recorder.flush()  # The link may be used before its delivery is recorded.
        await self.database.write(confirm, asked, words, via="link", note=note, now=time.time())

    async def mail_link(self, notice: Product, target: Target) -> None:
        await self.database.write(queue_notice, notice, [target], "subscription")

    async def subscribe(self, wish: Subscriber, asked: float) -> bool:
        return await self.database.write(subscribers.confirm, wish, asked)

    async def change_subscription(self, wish: Subscriber) -> bool:
        return await self.database.write(subscribers.change, wish)

    async def unsubscribe(self, address: str) -> None:
        await self.database.write(subscribers.leave, address)

    async def take_callback(self, channel: str, callback: Callback) -> bool:
        """Give a provider's request to the channel's adapter, and return whether it was taken."""
        with suppress(Refused):
            if adapter := self.adapter_of(channel):
                await adapter.callback(callback)
                return True
        return False

    async def note_unverified(self, channel: str, reason: str) -> None:
        message = (
            f"channel {channel} has refused a callback, so its receipts and replies may be getting"
            f" lost: {reason}. If they do arrive, this one came from a stranger."
        )
        self.alarms.raise_alarm(Kind.CALLBACK, channel, message)

    async def note_crash(self, worker: str, error: str) -> None:
        self.alarms.note_crash(worker, error)
