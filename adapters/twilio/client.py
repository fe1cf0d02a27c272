"""Makes requests of Twilio's API, and says what a failed one means."""

import base64
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import aiohttp
import orjson

from adapters.posting import explain, open_session, read_proxies, read_some, retry_after
from adapters.twilio.settings import AccountSettings
from gateway.contract import Context, Retry, Unreachable

_BAD_CREDENTIALS = "20003"
_TOO_MANY_REQUESTS = "20429"


@dataclass(frozen=True, slots=True)
class Answer:
    status: int
    fields: dict[str, Any]
    wait: float | None

    @property
    def code(self) -> str:
        return str(self.fields.get("code") or self.fields.get("error_code") or "")


class Client:
    """Client speaks to one Twilio account for one channel.

    Its alarms name the `service`, such as "SMS", and the `item` that is sent, such as "message".
    """

    def __init__(
        self, settings: AccountSettings, context: Context, *, service: str, item: str
    ) -> None:
        self._context = context
        self._provider = f"the {service} provider"
        self._item = item
        self._account = f"{settings.base_url}/2010-04-01/Accounts/{settings.account_sid}"
        self._token = settings.auth_token.get_secret_value()
        self._login = base64.b64encode(f"{settings.account_sid}:{self._token}".encode()).decode()
        self._proxies = read_proxies(context)
        self._session: aiohttp.ClientSession | None = None

    @property
    def callback_url(self) -> str:
        return f"{self._context.public_url}/callbacks/{quote(self._context.channel)}"

    def start(self) -> None:
        self._session = open_session()

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def request(self, method: str, resource: str, form: object = None) -> Answer:
        """Ask for a resource of the account, such as `Messages`. With no answer, raise `Retry`."""
        assert self._session
        return await self._call(self._session, method, f"{self._account}/{resource}.json", form)

    async def probe(self) -> str:
        async with open_session() as session:
            answer = await self._call(session, "GET", f"{self._account}.json")
        if answer.status != 200:
            raise Unreachable(self._describe(answer))
        status, kind = answer.fields.get("status"), answer.fields.get("type")
        if status != "active":
            raise Unreachable(f"the account is {status or 'not described in the answer'}")
        trial = ", but as a trial it reaches only verified numbers" if kind == "Trial" else ""
        return f"the provider took the credentials and the account is active{trial}"

    def failure(self, answer: Answer) -> Retry:
        """The error to raise for an answer that is no success, and does not blame the number."""
        status = answer.status
        reason = self._describe(answer)
        if status == 429:
            if answer.code not in ("", _TOO_MANY_REQUESTS):
                self._context.alarm(f"{self._provider} is not taking {self._item}s: {reason}")
            return Unreachable(reason, after=answer.wait or 1)
        if (
            status in (401, 404, 407, 502, 503)
            or status // 100 == 3
            or answer.code == _BAD_CREDENTIALS
        ):
            return Unreachable(reason, after=answer.wait)
        # The fault may lie with the account or with this number: neither give up nor stop the rest.
        if status < 500:
            self._context.alarm(f"{self._provider} is not taking a {self._item}: {reason}")
        return Retry(reason, after=answer.wait)

    def _describe(self, answer: Answer) -> str:
        code = f", error {answer.code}" if answer.code else ""
        if answer.status == 401:
            return f"the provider refuses account_sid or auth_token (HTTP 401{code})"
        said = str(answer.fields.get("message") or f"no {self._item} was queued")
        said = said.replace(self._token, "***").replace(self._login, "***")
        return f"{' '.join(said.split())[:200]} (HTTP {answer.status}{code})"

    async def _call(
        self, session: aiohttp.ClientSession, method: str, url: str, form: object = None
    ) -> Answer:
        headers = {"Authorization": f"Basic {self._login}"}
        proxy = self._proxies.for_url(url)
        try:
            async with session.request(
                method, url, data=form, headers=headers, proxy=proxy, allow_redirects=False
            ) as response:
                body = await read_some(response, seconds=2)
        except (aiohttp.ClientConnectorError, aiohttp.ClientHttpProxyError) as error:
            raise Unreachable(explain(error)) from None
        except (aiohttp.ClientError, OSError) as error:
            raise Retry(explain(error)) from None
        try:
            fields = orjson.loads(body)
        except ValueError:
            fields = {}
        fields = fields if isinstance(fields, dict) else {}
        return Answer(response.status, fields, retry_after(response))
