"""A strict stand-in for Twilio's Messages API. It reaches no telephone, and calls only loopback."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl
from uuid import uuid4

import aiohttp
from aiohttp import web

from gateway.mocks.formats import sms_fault
from gateway.mocks.receiver import Arrival
from gateway.mocks.twilio import E164, TwilioReceiver, error

_FIELDS = {"To", "From", "MessagingServiceSid", "Body", "StatusCallback", "ValidityPeriod"}


class SmsReceiver(TwilioReceiver):
    """An arrival's `key` is its SID and `raw` the form. `subject` repeats the text."""

    kind = "sms"
    default_port = 8090

    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self.undelivered: dict[str, int] = {}
        """The error code to report later for a number, such as 30003 if it is switched off."""
        self.retry_after: int | None = None
        """While set, each message is answered with 429 and this wait."""
        self.takes_callback_urls = True
        self._last_forms: dict[str, dict[str, str]] = {}

    async def reply(self, number: str, text: str = "OK", url: str | None = None) -> int:
        """Write back as `number`, to its last message's callback URL. Returns the HTTP status."""
        last = self._last_forms.get(number, {})
        if not (url := url or last.get("StatusCallback")):
            raise ValueError(f"{number} has had no message with a callback URL")
        fields = {"From": number, "To": last.get("From", ""), "Body": text, "SmsStatus": "received"}
        return await self._call(url, fields | {"MessageSid": f"SM{uuid4().hex}"})

    async def _serve(self, request: web.BaseRequest, resource: str) -> web.Response | None:
        if (request.method, resource) != ("POST", "Messages.json"):
            return None
        raw = await request.read()
        form = dict(parse_qsl(raw.decode(errors="replace"), keep_blank_values=True))
        if fault := _fault(request.content_type, form):
            self.complain(fault)
            return error(400, 20001, fault)
        refusal = self._refusal(form)
        return self._queue(form, raw) if refusal is None else refusal

    def _refusal(self, form: dict[str, str]) -> web.Response | None:
        if self.retry_after is not None:
            return error(429, 20429, "Too many requests", {"Retry-After": str(self.retry_after)})
        if "StatusCallback" in form and not self.takes_callback_urls:
            return error(400, 21609, "Bad callback URL")
        if form["To"] in self.refusals:
            return error(400, self.refusals[form["To"]], "Refused by the mock")
        return None

    def _queue(self, form: dict[str, str], raw: bytes) -> web.Response:
        sid, to, text = f"SM{uuid4().hex}", form["To"], form["Body"]
        self._last_forms[to] = form
        self.record(Arrival(self.kind, to, text, text, sid, raw=raw))
        if url := form.get("StatusCallback"):
            self._later(self._report(url, sid, to))
        fields = {"sid": sid, "status": "queued", "to": to, "body": text, "num_segments": "1"}
        return web.json_response(fields, status=201)

    async def _report(self, url: str, sid: str, to: str) -> None:
        last = {"MessageStatus": "delivered"}
        if to in self.undelivered:
            last = {"MessageStatus": "undelivered", "ErrorCode": str(self.undelivered[to])}
        # The last word comes first, since a sender must not rely on their order.
        for fields in (last, {"MessageStatus": "sent"}):
            with suppress(ValueError, aiohttp.ClientError, TimeoutError):
                if (status := await self._call(url, fields | {"MessageSid": sid, "To": to})) >= 300:
                    self.complain(f"the status callback to {url} was answered with {status}")


def _fault(media_type: str, form: dict[str, str]) -> str | None:
    text, validity = form.get("Body", ""), form.get("ValidityPeriod", "")
    rules = {
        "the request is not a form": media_type == "application/x-www-form-urlencoded",
        f"unknown fields: {sorted(form.keys() - _FIELDS)}": form.keys() <= _FIELDS,
        "To is not in E.164": re.fullmatch(E164, form.get("To", "")),
        "From or MessagingServiceSid is needed": form.get("From")
        or form.get("MessagingServiceSid"),
        "ValidityPeriod must be 1 to 36000": validity.isdecimal() and 1 <= float(validity) <= 36000,
    }
    broken = (fault for fault, kept in rules.items() if not kept)
    return next(broken, None) or sms_fault("Body", text)
