"""The SMS adapter: it words a message and hands it to a back end."""

import math
import time

from adapters.sms import callbacks
from adapters.sms.settings import SmsSettings
from adapters.sms.stub import Stub
from adapters.sms.twilio import Twilio
from adapters.sms.wording import compose
from adapters.telephone import clean_number
from gateway.contract import Adapter, Callback, Context, Delivery, Receipt


class SmsAdapter(Adapter[SmsSettings]):
    """SmsAdapter sends each recipient a short text about their own coast."""

    settings_model = SmsSettings
    address_column = "sms"
    short_messages = True
    exclusive = True  # the provider's rate limit is for all nodes together

    def __init__(self, settings: SmsSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._stub = Stub(context)
        self._twilio = Twilio(settings.twilio, context) if settings.twilio else None
        # Enough to keep up the rate when an answer takes two seconds.
        self.concurrency = min(100, max(4, math.ceil(2 * (settings.per_second or 1))))

    @classmethod
    def clean_address(cls, address: str) -> str:
        return clean_number(address)

    @classmethod
    def preview(cls, settings: SmsSettings, delivery: Delivery) -> str:
        return compose(delivery, settings.words)

    async def start(self) -> None:
        if self._twilio:
            self._twilio.start()

    async def close(self) -> None:
        if self._twilio:
            await self._twilio.close()

    async def send(self, delivery: Delivery) -> Receipt:
        product = delivery.product
        text = compose(delivery, self.settings.words)
        if not self._twilio:
            return await self._stub.send(delivery, text)
        lifetime = self.settings.expire_minutes * 60
        left = product.received + lifetime - time.time()
        # The gateway expires what is stale, so an older product is one that an operator sent again.
        return await self._twilio.send(delivery.address, text, left if left > 0 else lifetime)

    async def probe(self) -> str:
        if self._twilio:
            return await self._twilio.probe()
        return f"a stub that reaches nobody; it writes {self._stub.path}"

    @classmethod
    def check_callback(cls, settings: SmsSettings, request: Callback) -> None:
        callbacks.verified(request, settings)

    async def callback(self, request: Callback) -> None:
        await callbacks.take(callbacks.verified(request, self.settings), self.context)
