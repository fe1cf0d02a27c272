"""An Atom and RSS feed of products, served by the public listener."""

from typing import Annotated

from pydantic import AfterValidator

from adapters.posting import as_listed
from gateway.contract import Adapter, ChannelSettings, Delivery, Receipt, State

Hub = Annotated[str, AfterValidator(as_listed)]
"""A WebSub hub, which is told whenever the feed changes."""


class FeedSettings(ChannelSettings):
    title: str = "Tsunami bulletins"
    """The title of the feed."""
    hub: Hub | None = None
    """The URL of a WebSub hub, which is told whenever the feed changes."""


class FeedAdapter(Adapter[FeedSettings]):
    settings_model = FeedSettings
    publishes = "products"
    concurrency = 8

    async def send(self, delivery: Delivery) -> Receipt:
        await self.context.publish(delivery.product)
        return Receipt(State.DELIVERED, "published")
