"""A socket with NOAAPort framing: no length, and a space after the sequence number."""

from collections.abc import Sequence

from adapters.circuit import CircuitAdapter, CircuitSettings
from adapters.wmo import envelope, sequence_number
from gateway.contract import Product


class NwwsAdapter(CircuitAdapter[CircuitSettings]):
    settings_model = CircuitSettings

    async def frame(self, product: Product, addresses: Sequence[str]) -> bytes:
        return envelope(product, await sequence_number(self.context, 3) + " ")
