"""Checks users' passwords, for the console and the API alike."""

import asyncio

from aiohttp import web

from gateway.admin.console.renderer import ConsoleRenderer
from gateway.common.errors import Unavailable
from gateway.common.peer import Remote
from gateway.config import passwords
from gateway.config.setup import LiveConfig
from gateway.web.limits import RateLimit

_FAILURES, _MINUTES = 10, 5
_HASHING_SECONDS = 20

TOO_MANY = f"Too many failed logins. Wait {_MINUTES} minutes."
RETRY_AFTER = {"Retry-After": str(60 * _MINUTES)}


class Logins(RateLimit):
    """Logins checks passwords one at a time, and limits the failures.

    It counts by client and not by name, so that nobody can lock an operator out from elsewhere.
    """

    def __init__(self, live: LiveConfig, site: Remote) -> None:
        super().__init__(_FAILURES, 60 * _MINUTES)
        self._live = live
        self._site = site
        self._hashing = asyncio.Lock()

    def succeeded(self, client: str) -> None:
        """Each attempt is counted first, since many may come at once."""
        if window := self._windows.get(client):
            self._windows[client] = window[0], window[1] - 1

    async def is_password_of(self, name: str, password: str) -> bool:
        users = self._live.setup.config.http.users
        # An unknown name is checked against someone's hash too, so that it takes as long.
        if not (user := users.get(name) or next(iter(users.values()), None)):
            return False
        try:
            async with asyncio.timeout(_HASHING_SECONDS), self._hashing:
                matches = await self._matches(password, user.password.get_secret_value())
        except TimeoutError:
            raise web.HTTPServiceUnavailable(text="Too many logins at once. Try again.") from None
        return matches and name in users

    async def _matches(self, password: str, hashed: str) -> bool:
        try:
            return bool(await self._site.call(ConsoleRenderer.password_matches, password, hashed))
        except Unavailable:  # An approval by command must not wait for the site process.
            return await asyncio.to_thread(passwords.matches, password, hashed)


LOGINS = web.AppKey("logins", Logins)
