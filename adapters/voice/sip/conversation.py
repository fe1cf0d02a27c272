"""Requests that share a Call-ID: each is repeated until it is answered, and logs in if asked."""

import asyncio
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote

from aiosipua import (
    Dialog,
    SipDigestAuth,
    SipRequest,
    SipResponse,
    build_credentials,
    parse_auth,
    stringify_auth,
)

from adapters.voice.sip.link import Link, in_uri
from gateway.contract import Unreachable

SILENCE_SECONDS = 4
"""An exchange says at once that it is trying. This long a silence means that it is not there."""
_FIRST_REPEAT_SECONDS = 0.5
_CHALLENGES = {
    401: ("WWW-Authenticate", "Authorization"),
    407: ("Proxy-Authenticate", "Proxy-Authorization"),
}
_MOST_CHALLENGES = 3


@dataclass(slots=True)
class Transaction:
    """Transaction is one request, and what has come back for it."""

    request: SipRequest
    has_reply: asyncio.Event = field(default_factory=asyncio.Event)
    is_over: asyncio.Event = field(default_factory=asyncio.Event)
    final: SipResponse | None = None


class Conversation:
    """Conversation is the calling side of RFC 3261's transactions, for one Call-ID."""

    def __init__(self, link: Link, user: str | None = None) -> None:
        """It is with `user` at the exchange's domain, or else with the exchange itself."""
        settings = link.settings
        domain = in_uri(settings.domain or settings.host)
        if not settings.domain and settings.port != 5060:
            domain += f":{settings.port}"
        self._link = link
        self._caller = quote(settings.caller or settings.username or "tsunami-gateway", safe="+*")
        target = f"sip:{quote(user, safe='+*')}@{domain}" if user else f"sip:{domain}"
        ours = f"sip:{self._caller}@{domain}"
        self.dialog = Dialog(
            call_id=secrets.token_hex(16),
            local_tag=secrets.token_hex(8),
            local_uri=ours,
            remote_uri=target if user else ours,
            remote_target=target,
        )
        self.has_logged_in = False
        """Whether the last request was challenged, and so carried the password's proof."""
        self._transactions: dict[tuple[str | None, str], Transaction] = {}
        self._lost = ""

    async def __aenter__(self) -> Self:
        await self._link.open()
        self._lost = ""
        self._link.listeners[self.dialog.call_id] = self
        return self

    async def __aexit__(self, *_: object) -> None:
        del self._link.listeners[self.dialog.call_id]
        is_silent = not all(each.has_reply.is_set() for each in self._transactions.values())
        self._transactions.clear()
        if is_silent and not self._link.listeners:
            self._link.close()  # The exchange may have moved, or the connection may be dead.

    @property
    def contact(self) -> str:
        link = self._link
        transport = ";transport=tcp" if link.settings.transport == "tcp" else ""
        return f"<sip:{self._caller}@{in_uri(link.public_host)}:{link.local_port}{transport}>"

    async def ask(
        self, method: str, headers: Mapping[str, str] | None = None, body: str = ""
    ) -> SipResponse:
        """The final response. Raises `Unreachable` for silence, or for a login that is refused."""
        logins: dict[str, str] = {}
        for _ in range(_MOST_CHALLENGES + 1):
            request = self._request(method)
            request.text = body
            for name, value in {**(headers or {}), **logins}.items():
                request.set_header(name, value)
            self.has_logged_in = bool(logins)
            response = await self._transact(request)
            if response.status_code not in _CHALLENGES:
                return response
            if not self._log_in(request, response, logins):
                break
        raise Unreachable(f"{self._link.name} refuses the username or password")

    def receive(self, message: SipRequest | SipResponse) -> None:
        if isinstance(message, SipRequest):
            self._serve(message)
        elif transaction := self._transactions.get(_key(message)):
            transaction.has_reply.set()
            self._heard(transaction, message)
            if message.status_code >= 200 and not transaction.final:
                transaction.final = message
                transaction.is_over.set()

    def lose(self, reason: str) -> None:
        self._lost = reason
        for transaction in self._transactions.values():
            transaction.has_reply.set()
            transaction.is_over.set()

    def _serve(self, request: SipRequest) -> None:
        """Answer a request from the far end."""

    def _begun(self, transaction: Transaction) -> None:
        """A request is about to be sent."""

    def _heard(self, transaction: Transaction, response: SipResponse) -> None:
        """A response has come, perhaps not for the first time."""

    def _request(self, method: str) -> SipRequest:
        link = self._link
        request = self.dialog.create_request(
            method,
            via_host=link.public_host,
            via_port=link.local_port,
            via_transport=link.settings.transport.upper(),
        )
        request.set_header("User-Agent", "tsunami-gateway")
        return request

    async def _transact(self, request: SipRequest) -> SipResponse:
        self._transactions[_key(request)] = transaction = Transaction(request)
        self._begun(transaction)
        # Once an INVITE has any reply, the telephone may ring for long.
        enough = transaction.has_reply if request.method == "INVITE" else transaction.is_over
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                await self._repeat(request, enough)
        except TimeoutError:
            raise Unreachable(f"{self._link.name} did not answer in {SILENCE_SECONDS} s") from None
        if not self._lost:
            await transaction.is_over.wait()
        if not transaction.final:
            raise Unreachable(self._lost)
        return transaction.final

    async def _repeat(self, request: SipRequest, enough: asyncio.Event) -> None:
        wait = _FIRST_REPEAT_SECONDS if self._link.settings.transport == "udp" else None
        while not (enough.is_set() or self._lost):
            self._link.send(request)
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await enough.wait()
            wait = wait and 2 * wait

    def _log_in(self, request: SipRequest, response: SipResponse, logins: dict[str, str]) -> bool:
        """Add the answer to a challenge. Return False if it has been answered in vain before."""
        settings = self._link.settings
        if not (settings.username and settings.password):
            raise Unreachable(f"{self._link.name} asks for a username and password")
        account = SipDigestAuth(settings.username, settings.password.get_secret_value())
        asked, given = _CHALLENGES[response.status_code]
        for challenge in map(parse_auth, response.get_header_values(asked)):
            if proof := build_credentials(account, challenge, request.method, request.uri):
                is_new = given not in logins or challenge.params.get("stale", "").lower() == "true"
                logins[given] = stringify_auth(proof)
                return is_new
        raise Unreachable(f"{self._link.name} asks for a login other than MD5 or SHA-256 digest")


def _key(message: SipRequest | SipResponse) -> tuple[str | None, str]:
    vias, sequence = message.via, message.cseq
    return vias[0].params.get("branch") if vias else None, sequence.method if sequence else ""
