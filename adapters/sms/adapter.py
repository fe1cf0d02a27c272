"""The SMS adapter: it words a message and hands it to a back end."""

import math
import time

from adapters.sms.backend import Backend
from adapters.sms.kannel import callbacks as kannel_callbacks
from adapters.sms.kannel.backend import Kannel
from adapters.sms.sender import is_name
from adapters.sms.settings import SmsSettings
from adapters.sms.stub import Stub
from adapters.sms.twilio import callbacks as twilio_callbacks
from adapters.sms.twilio.backend import Twilio
from adapters.sms.wording import compose
from adapters.telephone import clean_number
from adapters.twilio import signed_fields
from gateway.contract import Adapter, Callback, Context, Delivery, Receipt, Refused, Retry

_STANDBY_SECONDS = 60


class SmsAdapter(Adapter[SmsSettings]):
    """SmsAdapter sends each recipient a short text about their own coast.

    With both Kannel and Twilio, it uses Twilio only while nothing gets through Kannel.
    """

    settings_model = SmsSettings
    address_column = "sms"
    short_messages = True
    exclusive = True  # the provider's rate limit is for all nodes together

    def __init__(self, settings: SmsSettings, context: Context) -> None:
        super().__init__(settings, context)
        twilio = Twilio(settings.twilio, context) if settings.twilio else None
        self._kannel = settings.kannel and Kannel(settings.kannel, context, self._note_check)
        self._main: Backend = self._kannel or twilio or Stub(context)
        self._standby = twilio if self._kannel else None
        self._standby_until = -math.inf
        self._was_checked = False
        # Enough to keep up the rate when an answer takes two seconds.
        self.concurrency = min(100, max(4, math.ceil(2 * (settings.per_second or 1))))

    @classmethod
    def clean_address(cls, address: str) -> str:
        return clean_number(address)

    @classmethod
    def preview(cls, settings: SmsSettings, delivery: Delivery) -> str:
        return compose(delivery, settings.words, takes_replies=not settings.why_unanswerable)

    async def start(self) -> None:
        for backend in filter(None, (self._main, self._standby)):
            backend.start()

    async def close(self) -> None:
        for backend in filter(None, (self._main, self._standby)):
            await backend.close()

    async def send(self, delivery: Delivery) -> Receipt:
        settings, backend = self.settings, self._backend()
        table = settings.kannel if backend is self._kannel else settings.twilio
        text = compose(
            delivery, settings.words, takes_replies=not (table and is_name(table.sender))
        )
        lifetime = self.settings.expire_minutes * 60
        left = delivery.product.received + lifetime - time.time()
        # The gateway expires what is stale, so an older product is one that an operator sent again.
        receipt = await backend.send(delivery, text, left if left > 0 else lifetime)
        if self._kannel:
            self._kannel.note_sent(delivery)
        return receipt

    def fall_back(self, reason: str) -> bool:
        if not self._standby:
            return False
        if self._backend() is self._standby:
            self._standby_until = -math.inf
        else:
            self._standby_until = time.monotonic() + _STANDBY_SECONDS
            self._announce_standby(reason)
        return True

    def awaits_first_check(self) -> bool:
        return self._kannel is not None and not self._was_checked

    async def probe(self) -> str:
        said = await self._main.probe()
        if self._standby:
            try:
                said += f"; as the standby, {await self._standby.probe()}"
            except Retry as error:
                self.context.alarm(f"the standby, Twilio, would not work: {error}")
        return said

    @classmethod
    def check_callback(cls, settings: SmsSettings, request: Callback) -> None:
        _verified(settings, request)

    async def callback(self, request: Callback) -> None:
        news = _verified(self.settings, request)
        if isinstance(news, dict):
            await twilio_callbacks.take(news, self.context)
        elif self._kannel:
            await self._kannel.take(news)

    def _backend(self) -> Backend:
        is_failing = self._kannel and self._kannel.trouble
        if self._standby and (is_failing or time.monotonic() < self._standby_until):
            return self._standby
        return self._main

    def _note_check(self, trouble: str | None) -> None:
        self._was_checked = True
        if not trouble:
            self.context.up()
        elif self._standby:
            self._announce_standby(trouble)
        else:
            self.context.down(trouble)

    def _announce_standby(self, reason: str) -> None:
        self.context.alarm(f"SMS goes through the standby, Twilio, until Kannel works: {reason}")


def _verified(
    settings: SmsSettings, request: Callback
) -> dict[str, str] | kannel_callbacks.Report | kannel_callbacks.Reply:
    """What a callback says, if it proves who sent it. Twilio posts a form, and Kannel no body."""
    if settings.twilio and (request.body or not settings.kannel):
        return signed_fields(request, settings.twilio)
    if settings.kannel:
        return kannel_callbacks.read(request, settings.kannel)
    raise Refused("the stub takes no callbacks")
