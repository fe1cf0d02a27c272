"""What the stand-ins for Twilio's APIs share: an account, and signed callbacks to loopback."""

import asyncio
import base64
import hashlib
import hmac
from abc import abstractmethod
from collections.abc import Coroutine
from typing import Any

import aiohttp
from aiohttp import web
from yarl import URL

from gateway.mocks.http import HttpReceiver
from gateway.mocks.receiver import is_loopback

E164 = r"\+[1-9][0-9]{6,14}"


class TwilioReceiver(HttpReceiver):
    """TwilioReceiver checks the login, and describes the account."""

    def __init__(
        self, *, account_sid: str = "ACmock", auth_token: str = "mock-token", **common: Any
    ) -> None:
        super().__init__(**common)
        self.account_sid = account_sid
        self.auth_token = auth_token
        self.refusals: dict[str, int] = {}
        """The error code to give a number, such as 21211 for one that is not valid."""
        self._tasks: set[asyncio.Task[None]] = set()
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        await super().close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._session:
            await self._session.close()
            self._session = None

    async def answer(self, request: web.BaseRequest) -> web.Response:
        login = base64.b64encode(f"{self.account_sid}:{self.auth_token}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {login}":
            return error(401, 20003, "Bad credentials")
        account = f"/2010-04-01/Accounts/{self.account_sid}"
        if (request.method, request.path) == ("GET", f"{account}.json"):
            return web.json_response({"sid": self.account_sid, "status": "active", "type": "Full"})
        response = await self._serve(request, request.path.removeprefix(f"{account}/"))
        return error(404, 20404, "No such resource") if response is None else response

    @abstractmethod
    async def _serve(self, request: web.BaseRequest, resource: str) -> web.Response | None:
        """Answer for a resource of the account, such as `Messages.json`, if there is one."""

    def _later(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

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


def error(
    status: int, code: int, message: str, headers: dict[str, str] | None = None
) -> web.Response:
    fields = {"code": code, "message": message, "status": status}
    return web.json_response(fields, status=status, headers=headers)
