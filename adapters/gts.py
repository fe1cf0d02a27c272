"""The WMO GTS socket protocol."""

from collections.abc import Sequence
from typing import Literal

from adapters.circuit import CircuitAdapter, CircuitSettings
from adapters.wmo import envelope, sequence_number
from gateway.contract import Product


class GtsSettings(CircuitSettings):
    sequence_digits: Literal[3, 5] = 5
    """How many digits the sequence number has."""


class GtsAdapter(CircuitAdapter[GtsSettings]):
    settings_model = GtsSettings

    async def frame(self, product: Product, addresses: Sequence[str]) -> bytes:
        number = await sequence_number(self.context, self.settings.sequence_digits)
        message = envelope(product, number)
        return b"%08dAN%b" % (len(message), message)
