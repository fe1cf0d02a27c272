"""The back end that speaks Twilio's Messages API."""

import re

from adapters.sms.twilio.errors import ABOUT_NUMBER_OR_SENDER, ABOUT_THE_NUMBER
from adapters.sms.twilio.settings import TwilioSettings
from adapters.twilio import Answer, Client
from gateway.contract import Context, Declined, Delivery, Receipt, Refused

_BAD_CALLBACK = "21609"


class Twilio:
    """Twilio sends texts through Twilio's Messages API."""

    def __init__(self, settings: TwilioSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._client = Client(settings, context, service="SMS", item="message")
        self._refused_callback = ""

    def start(self) -> None:
        self._client.start()

    async def close(self) -> None:
        await self._client.close()

    async def send(self, delivery: Delivery, text: str, seconds_left: float) -> Receipt:
        sender = self._settings.sender
        validity = min(self._settings.validity_minutes * 60, max(1, int(seconds_left)))
        form = {
            "To": delivery.address,
            "MessagingServiceSid" if re.fullmatch(r"MG\w{32}", sender) else "From": sender,
            "Body": text,
            "ValidityPeriod": str(validity),
        }
        callback = self._client.callback_url
        if callback != self._refused_callback:
            answer = await self._submit(form | {"StatusCallback": callback})
            if answer.code != _BAD_CALLBACK:
                return self._receipt(answer)
            # A warning without a receipt is better than none.
            self._refused_callback = callback
            self._context.alarm(
                f"the SMS provider refuses to call {callback}, so messages go unconfirmed; "
                "give the gateway a public URL that the provider can reach"
            )
        return self._receipt(await self._submit(form))

    async def probe(self) -> str:
        return await self._client.probe()

    async def _submit(self, form: dict[str, str]) -> Answer:
        return await self._client.request("POST", "Messages", form)

    def _receipt(self, answer: Answer) -> Receipt:
        status, sid, fate = answer.status, answer.fields.get("sid"), answer.fields.get("status")
        if cause := ABOUT_THE_NUMBER.get(answer.code):
            raise Refused(f"{cause} (error {answer.code})")
        if cause := ABOUT_NUMBER_OR_SENDER.get(answer.code):
            raise Declined(f"{cause} (error {answer.code})")
        if status // 100 == 2 and sid and fate not in ("failed", "undelivered"):
            return Receipt(detail=f"the provider took it as {sid}", reference=str(sid))
        raise self._client.failure(answer)
