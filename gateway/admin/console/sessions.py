"""Who is calling: a program with the token, or an operator with a signed session cookie."""

import hmac
import json
import secrets
import time
from contextlib import suppress
from typing import Literal, NamedTuple

from aiohttp import web

from gateway.admin.console.refresher import Refresher
from gateway.common.rights import OPERATOR_RIGHTS, Actor
from gateway.config.setup import LiveConfig
from gateway.delivery.links import Links
from gateway.store import Database, StoreError, logouts

Proof = Literal["token", "password"]


class Session(NamedTuple):
    id: str
    name: str
    proof: Proof
    expires: float
    stamp: str
    """Of the token or password hash that opened it, so that it ends when that changes."""


def same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


class Sessions:
    """Sessions opens, checks and ends the sessions of the console's users."""

    def __init__(self, database: Database, live: LiveConfig, links: Links, made_token: str) -> None:
        self._database = database
        self._live = live
        self._links = links
        self._made_token = made_token
        self._ended: set[str] = set()
        self._logouts = Refresher(self._read_logouts, every=1)
        # Browsers share cookies between ports, so two gateways on one host need different names.
        self.cookie = f"console-{links.sign('cookie', '')[:8]}"

    @property
    def token(self) -> str:
        configured = self._live.setup.config.http.token
        return configured.get_secret_value() if configured else self._made_token

    def bears_token(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        return same(given.strip(), self.token) and scheme.lower() == "bearer"

    def open(self, name: str, proof: Proof) -> Session:
        expires = time.time() + 3600 * self._live.setup.config.http.session_hours
        return Session(secrets.token_hex(16), name, proof, expires, self._stamp(name, proof))

    def seal(self, session: Session) -> str:
        return self._links.token("session", json.dumps(session))

    def carried_by(self, request: web.Request) -> Session | None:
        """What the cookie says, if we wrote it. Only `valid` says whether it still holds."""
        sealed = self._links.subject("session", request.cookies.get(self.cookie, ""))
        return Session(*json.loads(sealed)) if sealed else None

    async def valid(self, request: web.Request) -> Session | None:
        """With the store away, the logouts last read serve, so that the screen can say so."""
        session = self.carried_by(request)
        if session is None or session.expires <= time.time():
            return None
        await self._logouts.ask(timeout_seconds=2)
        unchanged = same(session.stamp, self._stamp(session.name, session.proof))
        return session if unchanged and session.id not in self._ended else None

    def actor(self, session: Session) -> Actor:
        """Rights are not kept in the cookie, so a reload changes them at once."""
        if session.proof == "token":
            return Actor(session.name, "console, token", OPERATOR_RIGHTS)
        return self._live.setup.config.http.actor(session.name, "console")

    async def end(self, session: Session) -> None:
        self._ended.add(session.id)
        await self._database.write(logouts.add, session.id, session.expires)

    def csrf(self, session_id: str) -> str:
        return self._links.sign("csrf", session_id)

    def _stamp(self, name: str, proof: Proof) -> str:
        user = self._live.setup.config.http.users.get(name)
        hashed = user.password.get_secret_value() if user else ""
        return self._links.sign(f"credential {proof}", self.token if proof == "token" else hashed)

    async def _read_logouts(self) -> None:
        with suppress(StoreError):
            self._ended.update(await self._database.read(logouts.every))


SESSIONS = web.AppKey("sessions", Sessions)
