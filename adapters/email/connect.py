"""Opens a secured, logged-in connection to a relay."""

import asyncio
import re
import socket
import ssl
import time
from collections.abc import Callable
from typing import cast

import aiosmtplib

from adapters.ca_file import with_advice
from adapters.email.oauth import Tokens
from adapters.email.replies import Reply, TurnedAway
from adapters.email.session import Session
from adapters.email.settings import RelaySettings
from gateway.contract import Unreachable

_EXPIRY_NOTICE_DAYS = 21
_CREDENTIALS_INVALID = 535
_FULL_NAME = re.compile(r"([a-z0-9-]+\.)+(?!(local|localdomain|localhost)$)[a-z][a-z0-9-]*", re.I)


class Connector:
    """Connector makes new sessions with one relay."""

    def __init__(
        self, settings: RelaySettings, ehlo_name: str | None, timeout_seconds: float
    ) -> None:
        self._settings = settings
        self._ehlo_name = ehlo_name
        self._timeout_seconds = timeout_seconds
        self._tls: ssl.SSLContext | None = None
        self._tls_lock = asyncio.Lock()
        self._tokens = Tokens(settings.oauth, timeout_seconds) if settings.oauth else None

    async def close(self) -> None:
        if self._tokens:
            await self._tokens.close()

    async def connect(self, on_end: Callable[[Session], None]) -> Session:
        settings = self._settings
        try:
            client = aiosmtplib.SMTP(
                hostname=settings.host,
                port=settings.port_in_use,
                local_hostname="localhost",  # Never sent. Without one, aiosmtplib asks the DNS.
                use_tls=settings.tls == "tls",
                start_tls=False,
                tls_context=await self._tls_context(),
                timeout=None,
            )
            async with asyncio.timeout(self._timeout_seconds):
                await self._introduce(client)
        except TimeoutError:
            raise Unreachable(f"not ready for mail after {self._timeout_seconds:.3g} s") from None
        except aiosmtplib.SMTPAuthenticationError as error:
            # The reply's text is left out: a relay may quote what it was sent.
            keys = "`username` and `oauth`" if self._tokens else "`username` and `password`"
            raise TurnedAway(f"the login was refused ({error.code}); check {keys}") from None
        except aiosmtplib.SMTPHeloError as error:
            raise TurnedAway(
                f"the greeting was refused: {_reply(error)}; check `ehlo_name`"
            ) from None
        except aiosmtplib.SMTPResponseException as error:
            raise Unreachable(str(_reply(error))) from None
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            cause = error.__cause__ or error
            raise Unreachable(with_advice(str(cause), cause)) from None
        if not client.is_connected:
            raise Unreachable("the relay closed the connection")
        return Session(cast(asyncio.Transport, client.transport), client.esmtp_extensions, on_end)

    async def _introduce(self, client: aiosmtplib.SMTP) -> None:
        try:
            await client.connect()
            name = self._ehlo_name or _own_name(client.get_transport_info("sockname")[0])
            await _greet(client, name)
            if self._settings.tls == "starttls":
                await client.starttls()
                await _greet(client, name)
            await self._log_in(client)
        except BaseException:
            client.close()
            raise

    async def _log_in(self, client: aiosmtplib.SMTP) -> None:
        username, password = self._settings.username, self._settings.password
        if username is not None and password is not None:
            await client.login(username, password.get_secret_value())
        elif username is not None and self._tokens:
            if "xoauth2" not in client.server_auth_methods:
                raise TurnedAway("the relay does not offer XOAUTH2; check `tls` and `port`")
            token = await self._tokens.current()
            try:
                await client.auth_xoauth2(username, token)
            except aiosmtplib.SMTPAuthenticationError as error:
                if error.code != _CREDENTIALS_INVALID:
                    raise
                self._tokens.discard(token)  # It may have been revoked before its time.
                await client.auth_xoauth2(username, await self._tokens.current())

    async def _tls_context(self) -> ssl.SSLContext | None:
        async with self._tls_lock:
            if self._tls is None and self._settings.tls != "none":
                ca_file = self._settings.ca_file
                self._tls = await asyncio.to_thread(ssl.create_default_context, cafile=ca_file)
        return self._tls


async def _greet(client: aiosmtplib.SMTP, name: str) -> None:
    try:
        await client.ehlo(hostname=name)
    except aiosmtplib.SMTPHeloError:
        if not client.is_connected:
            raise
        await client.helo(hostname=name)


def _own_name(local_address: str) -> str:
    """The host's name if it is a full one, or else its address, as RFC 5321 asks of EHLO."""
    if _FULL_NAME.fullmatch(name := socket.gethostname()):
        return name
    address = local_address.partition("%")[0]
    return f"[IPv6:{address}]" if ":" in address else f"[{address}]"


def _reply(error: aiosmtplib.SMTPResponseException) -> Reply:
    return Reply.of(error.code, error.message.split("\n"))


def describe_security(session: Session) -> str:
    certificate = session.transport.get_extra_info("peercert")
    if not certificate:
        return "without TLS"
    days = int((ssl.cert_time_to_seconds(certificate["notAfter"]) - time.time()) / 86400)
    if days < _EXPIRY_NOTICE_DAYS:
        return f"over TLS, but its certificate expires in {days} days"
    return f"over TLS (certificate valid for {days} days)"
