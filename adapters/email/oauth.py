"""Access tokens for XOAUTH2, by the client-credentials or the refresh-token grant of RFC 6749."""

import asyncio
import json
import re
import ssl
from contextlib import suppress
from time import monotonic
from typing import Any

import aiohttp

from adapters.email.replies import TurnedAway
from adapters.email.settings import OAuthSettings
from adapters.posting import explain, open_session, read_some
from gateway.contract import Proxies, Unreachable

_USUAL_LIFE_SECONDS = 3600.0
_TOKEN = re.compile(r"[!-~]+")
# Only these are repeated in a failure, since the rest of an answer may quote a secret.
_STANDARD_ERRORS = (
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "invalid_scope",
    "unauthorized_client",
    "unsupported_grant_type",
)


class Tokens:
    """Tokens holds one relay's access token, and renews it from halfway through its life."""

    def __init__(self, settings: OAuthSettings, timeout: float) -> None:
        self._settings = settings
        self._timeout = timeout
        self._refresh_token = (
            settings.refresh_token.get_secret_value() if settings.refresh_token else None
        )
        self._token = ""
        self._renew_at = self._expires_at = 0.0
        self._renewal: asyncio.Task[Unreachable | None] | None = None

    async def current(self) -> str:
        """A token that has not expired. While there is one, no login waits for the token server."""
        if monotonic() < self._renew_at:
            return self._token
        if not self._renewal or self._renewal.done():
            self._renewal = asyncio.create_task(self._renew())
        if monotonic() >= self._expires_at and (failure := await asyncio.shield(self._renewal)):
            raise type(failure)(f"no OAuth token: {failure}")
        return self._token

    def discard(self, token: str) -> None:
        """Stop using a token that the relay refused, unless it has been replaced already."""
        if token == self._token:
            self._renew_at = self._expires_at = 0.0

    async def close(self) -> None:
        if self._renewal:
            self._renewal.cancel()
            await asyncio.wait([self._renewal])

    async def _renew(self) -> Unreachable | None:
        """Returns its failure instead of raising it, because nobody may be waiting."""
        asked = monotonic()
        try:
            async with asyncio.timeout(self._timeout):
                status, answer = await self._request()
        except TimeoutError:
            return Unreachable("the token server did not answer in time")
        except (aiohttp.ClientError, OSError) as error:
            return Unreachable(f"at the token server, {explain(error)}")
        token = answer.get("access_token")
        if status != 200 or not isinstance(token, str) or not _TOKEN.fullmatch(token):
            why = answer["error"] if answer.get("error") in _STANDARD_ERRORS else "without a token"
            return TurnedAway(f"the token server answered {status} {why}; check `oauth`")
        life = _life_seconds(answer)
        self._token, self._renew_at, self._expires_at = token, asked + life / 2, asked + life
        if self._refresh_token and isinstance(newer := answer.get("refresh_token"), str):
            self._refresh_token = newer or self._refresh_token
        return None

    async def _request(self) -> tuple[int, dict[str, Any]]:
        settings, secret = self._settings, self._settings.client_secret
        fields = {
            "grant_type": "refresh_token" if self._refresh_token else "client_credentials",
            "refresh_token": self._refresh_token,
            "client_id": settings.client_id,
            "client_secret": secret.get_secret_value() if secret else None,
            "scope": settings.scope,
        }
        form = {name: value for name, value in fields.items() if value}
        tls = await asyncio.to_thread(ssl.create_default_context, cafile=settings.ca_file)
        url = settings.token_url
        async with (
            open_session() as http,
            http.post(
                url, data=form, ssl=tls, proxy=Proxies().for_url(url), allow_redirects=False
            ) as response,
        ):
            body = await read_some(response, self._timeout)
        with suppress(ValueError, RecursionError):
            if isinstance(answer := json.loads(body), dict):
                return response.status, answer
        return response.status, {}


def _life_seconds(answer: dict[str, Any]) -> float:
    """Some servers give it as text, and some leave it out."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        if (seconds := float(answer["expires_in"])) > 0:
            return seconds
    return _USUAL_LIFE_SECONDS
