"""A strict stand-in for Twilio's Messages API. It reaches no telephone, and calls only loopback."""

import asyncio
import base64
import hashlib
import hmac
import re
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl
from uuid import uuid4

import aiohttp
from aiohttp import web
from yarl import URL

from gateway.mocks.formats import sms_fault
from gateway.mocks.http import HttpReceiver
from gateway.mocks.receiver import Arrival, is_loopback

_FIELDS = {"To", "From", "MessagingServiceSid", "Body", "StatusCallback", "ValidityPeriod"}


class SmsReceiver(HttpReceiver):
    """An arrival's `key` is its SID and `raw` the form. `subject` repeats the text."""

    kind = "sms"
    default_port = 8090

    def __init__(
        self, *, account_sid: str = "ACmock", auth_token: str = "mock-token", **common: Any
    ) -> None:
        super().__init__(**common)
        self.account_sid = account_sid
        self.auth_token = auth_token
        self.refusals: dict[str, int] = {}
        """The error code to give a number, such as 21610 for one that opted out."""
        self.undelivered: dict[str, int] = {}
        """The error code to report later for a number, such as 30003 if it is switched off."""
        self.retry_after: int | None = None
        """While set, each message is answered with 429 and this wait."""
        self.takes_callback_urls = True
        self._last_forms: dict[str, dict[str, str]] = {}
        self._reports: set[asyncio.Task[None]] = set()
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        await super().close()
        for report in self._reports:
            report.cancel()
        await asyncio.gather(*self._reports, return_exceptions=True)
        if self._session:
            await self._session.close()
            self._session = None

    async def reply(self, number: str, text: str = "OK", url: str | None = None) -> int:
        """Write back as `number`, to its last message's callback URL. Returns the HTTP status."""
        last = self._last_forms.get(number, {})
        if not (url := url or last.get("StatusCallback")):
            raise ValueError(f"{number} has had no message with a callback URL")
        fields = {"From": number, "To": last.get("From", ""), "Body": text, "SmsStatus": "received"}
        return await self._call(url, fields | {"MessageSid": f"SM{uuid4().hex}"})

    async def answer(self, request: web.BaseRequest) -> web.Response:
        login = base64.b64encode(f"{self.account_sid}:{self.auth_token}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {login}":
            return _error(401, 20003, "Bad credentials")
        account = f"/2010-04-01/Accounts/{self.account_sid}"
        if (request.method, request.path) == ("GET", f"{account}.json"):
            return web.json_response({"sid": self.account_sid, "status": "active", "type": "Full"})
        if (request.method, request.path) != ("POST", f"{account}/Messages.json"):
            return _error(404, 20404, "No such resource")
        raw = await request.read()
        form = dict(parse_qsl(raw.decode(errors="replace"), keep_blank_values=True))
        if fault := _fault(request.content_type, form):
            self.complain(fault)
            return _error(400, 20001, fault)
        refusal = self._refusal(form)
        return self._queue(form, raw) if refusal is None else refusal

    def _refusal(self, form: dict[str, str]) -> web.Response | None:
        if self.retry_after is not None:
            return _error(429, 20429, "Too many requests", {"Retry-After": str(self.retry_after)})
        if "StatusCallback" in form and not self.takes_callback_urls:
            return _error(400, 21609, "Bad callback URL")
        if form["To"] in self.refusals:
            return _error(400, self.refusals[form["To"]], "Refused by the mock")
        return None

    def _queue(self, form: dict[str, str], raw: bytes) -> web.Response:
        sid, to, text = f"SM{uuid4().hex}", form["To"], form["Body"]
        self._last_forms[to] = form
        self.record(Arrival(self.kind, to, text, text, sid, raw=raw))
        if url := form.get("StatusCallback"):
            report = asyncio.create_task(self._report(url, sid, to))
            self._reports.add(report)
            report.add_done_callback(self._reports.discard)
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

    async def _call(self, url: str, fields: dict[str, str]) -> int:
        if not is_loopback(URL(url).host or ""):
            raise ValueError(f"the mock calls only loopback, such as 127.0.0.1, not {url}")
        fields = fields | {"AccountSid": self.account_sid}
        signature = hmac.new(self.auth_token.encode(), url.encode(), hashlib.sha1)
        for name in sorted(fields):
            signature.update(f"{name}{fields[name]}".encode())
        headers = {"X-Twilio-Signature": base64.b64encode(signature.digest()).decode()}
        self._session = self._session or aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(60))
        async with self._session.post(
            url, data=fields, headers=headers, allow_redirects=False
        ) as response:
            return response.status


def _fault(media_type: str, form: dict[str, str]) -> str | None:
    text, validity = form.get("Body", ""), form.get("ValidityPeriod", "")
    rules = {
        "the request is not a form": media_type == "application/x-www-form-urlencoded",
        f"unknown fields: {sorted(form.keys() - _FIELDS)}": form.keys() <= _FIELDS,
        "To is not in E.164": re.fullmatch(r"\+[1-9][0-9]{6,14}", form.get("To", "")),
        "From or MessagingServiceSid is needed": form.get("From")
        or form.get("MessagingServiceSid"),
        "ValidityPeriod must be 1 to 36000": validity.isdecimal() and 1 <= float(validity) <= 36000,
    }
    broken = (fault for fault, kept in rules.items() if not kept)
    return next(broken, None) or sms_fault("Body", text)


def _error(
    status: int, code: int, message: str, headers: dict[str, str] | None = None
) -> web.Response:
    fields = {"code": code, "message": message, "status": status}
    return web.json_response(fields, status=status, headers=headers)
