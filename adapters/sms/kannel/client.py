"""Makes requests of Kannel's two HTTP ports, and says what the answers mean."""

import asyncio
import math
import re
import time
from enum import Enum, auto
from urllib.parse import urlencode

import aiohttp
from yarl import URL

from adapters.posting import as_listed, explain, open_session, read_proxies, read_some
from adapters.sms.kannel.settings import KannelSettings
from gateway.contract import Context, Declined, DeliveryError, Refused, Retry, Unreachable

_EVERY_REPORT = 31  # Delivered, failed, buffered, taken by the carrier, and refused by it.
_PAUSE_SECONDS, _MOST_PAUSES = 0.05, 30
_LATELY_SECONDS = 2
_SENTENCE = re.compile(r"[\w ,.()/-]{1,100}")
_STATE = re.compile(r"^Status: ([a-z ]+),", re.MULTILINE)
_LINK = re.compile(r"^ +(.+?)\[.*\] .* \(([a-z-]+)[ \ds]*, rcvd", re.MULTILINE)


class Taken(Enum):
    """How Kannel took a message."""

    ACCEPTED = auto()
    """It is on its way to a carrier whose link is up."""
    HELD = auto()
    """No link is up, so Kannel keeps it for later."""
    UNCHECKED = auto()
    """smsbox answered without asking whether a link is up."""


class NotRunning(Unreachable):
    """Nothing listens on Kannel's port."""


class WrongStatusPassword(Unreachable):
    """Kannel answers more slowly after each wrong password, so this one must not be tried again."""


class Client:
    """Client speaks to one Kannel. No error of its holds a URL, since that holds a password."""

    def __init__(self, settings: KannelSettings, context: Context) -> None:
        self._settings = settings
        self._proxies = read_proxies(context)
        self._session: aiohttp.ClientSession | None = None
        self._accepted_at = -math.inf

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def submit(self, to: str, text: str, minutes: int, report_url: str) -> Taken:
        """The text must be one GSM-7 segment, or Kannel may cut it or spoil it without a word."""
        message = {"from": self._settings.sender, "to": to, "text": text, "charset": "UTF-8"}
        options = {"validity": minutes, "dlr-mask": _EVERY_REPORT, "dlr-url": report_url}
        status, said = await self._sendsms_when_there_is_room(message | options)
        if status != 202:
            raise self._failure(status, said)
        if said.startswith("3:"):
            return Taken.HELD
        self._accepted_at = time.monotonic()
        return Taken.UNCHECKED if said.startswith("Sent") else Taken.ACCEPTED

    async def check_login(self) -> None:
        """Kannel checks the login before it misses the number, so this sends nothing."""
        status, said = await self._sendsms({})
        if status != 400 or "<" in said:
            raise Unreachable(str(self._failure(status, said)))

    async def links(self) -> dict[str, str]:
        """By name, the state of each link to a carrier. One that works is `online`."""
        password = self._settings.status_password
        query = {"password": password.get_secret_value()} if password else {}
        status, page = await self._get(f"{self._settings.status_url}/status.txt", urlencode(query))
        if page.startswith("Denied"):
            raise WrongStatusPassword("Kannel refuses status_password")
        if not (state := _STATE.search(page)):
            raise Unreachable(f"status_url does not lead to Kannel's status (HTTP {status})")
        is_stopped = state[1] in ("suspended", "going down")
        links: dict[str, str] = {}
        for name, own in _LINK.findall(page):
            if links.get(name) != "online":  # Several links to one carrier share its name.
                links[name] = state[1] if is_stopped else own
        return links

    async def _sendsms_when_there_is_room(self, fields: dict[str, object]) -> tuple[int, str]:
        """A Kannel with no queue answers 503 whenever one message is waiting for the link.

        If it has taken another lately, the link is only busy. A failure would cost this message its
        place among the more urgent, so it is offered again for a moment.
        """
        for _ in range(_MOST_PAUSES):
            status, said = await self._sendsms(fields)
            if status != 503:
                break
            await asyncio.sleep(_PAUSE_SECONDS)
            if time.monotonic() - self._accepted_at > _LATELY_SECONDS:
                break
        return status, said

    async def _sendsms(self, fields: dict[str, object]) -> tuple[int, str]:
        settings = self._settings
        login = {"username": settings.username, "password": settings.password.get_secret_value()}
        return await self._get(f"{settings.base_url}/cgi-bin/sendsms", urlencode(login | fields))

    async def _get(self, address: str, query: str) -> tuple[int, str]:
        self._session = self._session or open_session()
        url, proxy = URL(f"{as_listed(address)}?{query}", encoded=True), self._proxies.for_url
        try:
            async with self._session.get(url, proxy=proxy(address), allow_redirects=False) as got:
                body = await read_some(got, seconds=2)
        except (aiohttp.ClientConnectorError, aiohttp.ClientHttpProxyError) as error:
            raise NotRunning(f"Kannel: {explain(error)}") from None
        except (aiohttp.ClientError, OSError) as error:
            raise Retry(f"Kannel: {explain(error)}") from None
        return got.status, body.decode(errors="replace").strip()

    def _failure(self, status: int, said: str) -> DeliveryError:
        # A proxy's error page may repeat the request, so only a plain sentence is shown.
        is_plain = _SENTENCE.fullmatch(said)
        is_safe = is_plain and self._settings.password.get_secret_value() not in said
        answer = f'"{said}" (HTTP {status})' if is_safe else f"HTTP {status}"
        if status == 403 and said.startswith("Not routable"):
            return Declined(f"Kannel has no link that takes this number: {answer}")
        if status in (401, 403):
            return Unreachable(f"Kannel refuses the username or password, or this host: {answer}")
        if status == 400 and "black-list" in said:
            return Refused("Kannel's white list or black list forbids the number")
        if status == 400 and is_plain:
            return Declined(f"Kannel refuses the message: {answer}")
        if status == 503:
            return Unreachable(f"Kannel's link to the carrier is down or full: {answer}")
        if status == 500:
            return Retry(f"Kannel failed: {answer}")
        return Unreachable(f"base_url does not answer as Kannel's sendsms-port does: {answer}")
