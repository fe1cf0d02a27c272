"""The products whose deliveries to the public have yet to be queued."""

from gateway.products.product import Product


class PendingFanouts:
    """PendingFanouts lets a sender know that something more urgent is about to join its queue."""

    def __init__(self) -> None:
        self.urgencies: dict[str, int] = {}
        """By product."""

    def is_more_urgent(self, product: Product) -> bool:
        return bool(self.urgencies) and min(self.urgencies.values()) < product.urgency
