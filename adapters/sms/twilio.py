"""The back end that speaks Twilio's Messages API."""

import base64
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import aiohttp
import orjson

from adapters.posting import explain, open_session, read_proxies, read_some, retry_after
from adapters.sms.errors import ABOUT_NUMBER_OR_SENDER, ABOUT_THE_NUMBER
from adapters.sms.settings import TwilioSettings
from gateway.contract import Context, Declined, Receipt, Refused, Retry, Unreachable

_BAD_CALLBACK = "21609"
_BAD_CREDENTIALS = "20003"
_TOO_MANY_REQUESTS = "20429"


@dataclass(frozen=True, slots=True)
class _Answer:
    status: int
    fields: dict[str, Any]
    wait: float | None

    @property
    def code(self) -> str:
        return str(self.fields.get("code") or self.fields.get("error_code") or "")


class Twilio:
    """Twilio sends texts through Twilio's Messages API."""

    def __init__(self, settings: TwilioSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._account = f"{settings.base_url}/2010-04-01/Accounts/{settings.account_sid}"
        self._token = settings.auth_token.get_secret_value()
        self._login = base64.b64encode(f"{settings.account_sid}:{self._token}".encode()).decode()
        self._proxies = read_proxies(context)
        self._session: aiohttp.ClientSession | None = None
        self._refused_callback = ""

    def start(self) -> None:
        self._session = open_session()

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def send(self, to: str, text: str, seconds_left: float) -> Receipt:
        sender = self._settings.sender
        validity = min(self._settings.validity_minutes * 60, max(1, int(seconds_left)))
        form = {
            "To": to,
            "MessagingServiceSid" if re.fullmatch(r"MG\w{32}", sender) else "From": sender,
            "Body": text,
            "ValidityPeriod": str(validity),
        }
        callback = f"{self._context.public_url}/callbacks/{quote(self._context.channel)}"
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
        async with open_session() as session:
            answer = await self._call(session, "GET", f"{self._account}.json")
        if answer.status != 200:
            raise Unreachable(self._describe(answer))
        status, kind = answer.fields.get("status"), answer.fields.get("type")
        if status != "active":
            raise Unreachable(f"the account is {status or 'not described in the answer'}")
        trial = ", but as a trial it reaches only verified numbers" if kind == "Trial" else ""
        return f"the provider took the credentials and the account is active{trial}"

    async def _submit(self, form: dict[str, str]) -> _Answer:
        assert self._session
        return await self._call(self._session, "POST", f"{self._account}/Messages.json", form)

    async def _call(
        self, session: aiohttp.ClientSession, method: str, url: str, form: object = None
    ) -> _Answer:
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
        return _Answer(response.status, fields, retry_after(response))

    def _receipt(self, answer: _Answer) -> Receipt:
        status, sid, fate = answer.status, answer.fields.get("sid"), answer.fields.get("status")
        if cause := ABOUT_THE_NUMBER.get(answer.code):
            raise Refused(f"{cause} (error {answer.code})")
        if cause := ABOUT_NUMBER_OR_SENDER.get(answer.code):
            raise Declined(f"{cause} (error {answer.code})")
        if status // 100 == 2 and sid and fate not in ("failed", "undelivered"):
            return Receipt(detail=f"the provider took it as {sid}", reference=str(sid))
        reason = self._describe(answer)
        if status == 429:
            if answer.code not in ("", _TOO_MANY_REQUESTS):
                self._context.alarm(f"the SMS provider is not taking messages: {reason}")
            raise Unreachable(reason, after=answer.wait or 1)
        if (
            status in (401, 404, 407, 502, 503)
            or status // 100 == 3
            or answer.code == _BAD_CREDENTIALS
        ):
            raise Unreachable(reason, after=answer.wait)
        # The fault may lie with the account or with this number: neither give up nor stop the rest.
        if status < 500:
            self._context.alarm(f"the SMS provider is not taking a message: {reason}")
        raise Retry(reason, after=answer.wait)

    def _describe(self, answer: _Answer) -> str:
        code = f", error {answer.code}" if answer.code else ""
        if answer.status == 401:
            return f"the provider refuses account_sid or auth_token (HTTP 401{code})"
        said = str(answer.fields.get("message") or "no message was queued")
        said = said.replace(self._token, "***").replace(self._login, "***")
        return f"{' '.join(said.split())[:200]} (HTTP {answer.status}{code})"
