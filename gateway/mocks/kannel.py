"""A strict stand-in for Kannel 1.4.5. It reaches no telephone, and calls only loopback.

Its answers, their order and its reports are those of Debian's Kannel. Where that one would cut a
message or spoil a letter without a word, this one complains.
"""

import asyncio
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from typing import Any
from urllib.parse import quote_plus, urlencode

import aiohttp
from aiohttp import web
from yarl import URL

from gateway.mocks.formats import sms_fault
from gateway.mocks.http import HttpReceiver
from gateway.mocks.receiver import Arrival, is_loopback

_DELIVERED, _FAILED, _TAKEN, _REFUSED, _EXPIRED = 1, 2, 8, 16, 34
_Message = Mapping[str, str]


class KannelReceiver(HttpReceiver):
    """An arrival is a message that reached the carrier. `raw` is the query that brought it.

    One port stands for both `sendsms-port` and `admin-port`.
    """

    kind = "kannel"
    default_port = 13013

    def __init__(
        self, *, username: str = "gateway", password: str = "a-password-for-the-mock", **common: Any
    ) -> None:
        super().__init__(**common)
        self.username = username
        self.password = password
        self.status_password: str | None = None
        self.carrier_is_up = True
        self.queues = True
        """While the carrier is down. False stands for `sms-outgoing-queue-limit = 0`."""
        self.queue: list[tuple[_Message, float]] = []
        """What waits for `flush`, and when each expires."""
        self.black_list: set[str] = set()
        self.refusals: dict[str, str] = {}
        """The carrier's refusal of a number, such as `0x0000000b/Invalid Destination Address`."""
        self.undelivered: dict[str, str] = {}
        """The state in the carrier's receipt for a number, such as `UNDELIV` or `EXPIRED`."""
        self.reports_first = False
        """The reports on a message are made before the request that brought it is answered."""
        self._report_urls: dict[str, str] = {}
        self._reports: set[asyncio.Task[None]] = set()

    async def close(self) -> None:
        await super().close()
        for report in self._reports:
            report.cancel()
        await asyncio.gather(*self._reports, return_exceptions=True)

    async def flush(self) -> None:
        """Send what is queued, as Kannel does up to half a minute after its carrier is back."""
        waiting, self.queue = self.queue, []
        for message, expiry in waiting:
            if time.time() > expiry:
                await self._report(message, [(_REFUSED, "NACK/validity expired")])
            else:
                await self._report(message, self._carry(message))

    async def reply(self, number: str, text: str = "OK", url: str | None = None) -> int:
        """Write back as `number`, to where its last report went. Returns the HTTP status."""
        if not (url := url or self._report_urls.get(number)):
            raise ValueError(f"{number} has had no message with a dlr-url")
        secret = sha256(self.password.encode()).hexdigest()
        query = urlencode({"secret": secret, "from": number, "coding": 0, "text": text})
        return await _call(f"{url.partition('?')[0]}?{query}")

    async def answer(self, request: web.BaseRequest) -> web.Response:
        query = request.query
        if request.path == "/status.txt":
            is_allowed = self.status_password in (None, query.get("password"))
            return web.Response(text=self._status() if is_allowed else "Denied")
        if request.path != "/cgi-bin/sendsms":
            return web.Response(status=404, text="Unknown request.")
        if (query.get("username"), query.get("password")) != (self.username, self.password):
            return web.Response(status=403, text="Authorization failed for sendsms")
        status, text = await self._submit(query)
        return web.Response(status=status, text=text, content_type="text/html")

    async def _submit(self, message: _Message) -> tuple[int, str]:
        if not message.get("to"):
            return 400, "Missing receiver number, rejected"
        if message["to"] in self.black_list:
            return 400, "Number(s) has/have been denied by white- and/or black-lists."
        if fault := _fault(message):
            self.complain(fault)
            return 400, "Charset or body misformed, rejected"
        if not self.carrier_is_up:
            if not self.queues:
                return 503, "Temporal failure, try again later."
            self.queue.append((message, time.time() + 60 * int(message["validity"])))
            return 202, "3: Queued for later delivery"
        reporting = asyncio.create_task(self._report(message, self._carry(message)))
        self._reports.add(reporting)
        reporting.add_done_callback(self._reports.discard)
        if self.reports_first:
            await asyncio.wait([reporting])
        return 202, "0: Accepted for delivery"

    def _carry(self, message: _Message) -> list[tuple[int, str]]:
        """Give a message to the carrier, and return the reports on it."""
        to, text = message["to"], message["text"]
        if to in self.refusals:
            return [(_REFUSED, f"NACK/{self.refusals[to]}")]
        self._report_urls[to] = message.get("dlr-url", "").replace("%%", "%")
        self.record(Arrival(self.kind, to, text, text, raw=urlencode(message).encode()))
        state = self.undelivered.get(to, "DELIVRD")
        kind = {"DELIVRD": _DELIVERED, "EXPIRED": _EXPIRED}.get(state, _FAILED)
        return [(_TAKEN, "ACK/"), (kind, f"id:1 stat:{state} err:000 text:{text[:20]}")]

    async def _report(self, message: _Message, reports: list[tuple[int, str]]) -> None:
        for kind, said in reports:
            if kind & int(message.get("dlr-mask", 0)):
                url = _filled(message.get("dlr-url", ""), d=str(kind), A=quote_plus(said))
                with suppress(ValueError, aiohttp.ClientError, TimeoutError):
                    if (status := await _call(url)) not in (200, 202):
                        self.complain(f"a report was answered with {status}")

    def _status(self) -> str:
        state = "online 1s" if self.carrier_is_up else "re-connecting"
        return (
            "Kannel bearerbox version `1.4.5'.\n\nStatus: running, uptime 0d 0h 0m 1s\n\n"
            f"SMSC connections:\n    carrier[carrier]    FAKE:10000 ({state}, rcvd: sms 0)\n"
        )


def _fault(message: _Message) -> str | None:
    rules = {
        "to is not in E.164": re.fullmatch(r"\+[1-9][0-9]{6,14}", message["to"]),
        "from is needed": message.get("from"),
        "charset must be UTF-8": message.get("charset", "").upper() == "UTF-8",
        "validity must be 1 to 9999": re.fullmatch(r"[1-9]\d{0,3}", message.get("validity", "")),
        "dlr-mask must be 0 to 31": message.get("dlr-mask", "0") in map(str, range(32)),
    }
    broken = (fault for fault, kept in rules.items() if not kept)
    return next(broken, None) or sms_fault("text", message.get("text", ""))


def _filled(pattern: str, **codes: str) -> str:
    return re.sub(r"%(.)", lambda found: (codes | {"%": "%"}).get(found[1], found[0]), pattern)


async def _call(url: str) -> int:
    target = URL(url, encoded=True)
    if not is_loopback(target.host or ""):
        raise ValueError(f"the mock calls only loopback, such as 127.0.0.1, not {target.host}")
    timeout = aiohttp.ClientTimeout(60)
    async with aiohttp.request("GET", target, timeout=timeout, allow_redirects=False) as response:
        return response.status
