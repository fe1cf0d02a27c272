"""CAP messages, and a feed of those in force, served by the public listener."""

from adapters.feed import Hub
from gateway.contract import Adapter, CapSettings, Delivery, Receipt, State


class CapChannelSettings(CapSettings):
    title: str = "Tsunami alerts in force"
    """The title of the feed."""
    hub: Hub | None = None
    """The URL of a WebSub hub, which is told whenever the feed changes."""


class CapAdapter(Adapter[CapChannelSettings]):
    settings_model = CapChannelSettings
    publishes = "cap"
    concurrency = 8

    async def send(self, delivery: Delivery) -> Receipt:
        documents = await self.context.cap(delivery.product)
        await self.context.publish(delivery.product)
        identifiers = ", ".join(document.identifier for document in documents)
        return Receipt(State.DELIVERED, identifiers or "it adds no CAP message")
