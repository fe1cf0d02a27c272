"""A strict mail relay, on aiosmtpd, that delivers nothing onward."""

import asyncio
import logging
import ssl
from collections import deque
from collections.abc import Iterator
from email import message_from_bytes
from email.header import decode_header, make_header
from email.message import Message
from time import monotonic
from typing import Any, AnyStr, cast

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session

from gateway.mocks.receiver import Arrival, Behaviour, Receiver, reset

_SYNTAX_ERRORS = ("500", "501", "503", "555")

# aiosmtpd logs each command, and warns of its own deprecations at each login.
logging.getLogger("mail.log").setLevel(logging.ERROR)


class SmtpReceiver(Receiver):
    """Records an arrival per recipient. Its `key` is the Message-ID and `raw` the whole mail."""

    kind = "smtp"
    default_port = 2525

    def __init__(
        self,
        *,
        starttls: ssl.SSLContext | None = None,
        tls: ssl.SSLContext | None = None,
        login: tuple[str, str] | None = None,
        pipelining: bool = True,
        most_connections: int = 10_000,
        most_recipients: int = 100,
        most_bytes: int = 50_000_000,
        per_second: int | None = None,
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.refusals: dict[str, str] = {}
        """The reply to give a sender or recipient, such as `550 5.1.1 No such user`."""
        self.recipient_refusal: str | None = None
        """The reply to give every other recipient."""
        self.message_refusal: str | None = None
        """The reply to give at the end of every message."""
        self.per_second = per_second
        """The most messages that it takes in any second. It answers 454 to the rest."""
        self._taken_at: deque[float] = deque()
        self.starttls = starttls
        self.login = login
        self.pipelining = pipelining
        self.most_connections = most_connections
        self.most_recipients = most_recipients
        self.most_bytes = most_bytes
        self._server_tls = tls

    def refusal(self, command: str, address: str) -> str | None:
        """The reply that turns away a `MAIL`, a `RCPT` or the end of `DATA`, or None to take it.

        The address is the sender's, the recipient's, or empty. A subclass may have other rules.
        """
        if command == "DATA":
            return self.message_refusal or self._throttle()
        return self.refusals.get(address, self.recipient_refusal if command == "RCPT" else None)

    def _throttle(self) -> str | None:
        if self.per_second is None:
            return None
        while self._taken_at and self._taken_at[0] <= monotonic() - 1:
            self._taken_at.popleft()
        if len(self._taken_at) >= self.per_second:
            return "454 4.7.0 Sending too fast"
        self._taken_at.append(monotonic())
        return None

    def _protocol(self) -> SMTP:
        return _Connection(self)


class _Connection(SMTP):
    def __init__(self, receiver: SmtpReceiver) -> None:
        super().__init__(
            _Handler(receiver),
            hostname="mock.example.org",
            data_size_limit=receiver.most_bytes,
            tls_context=receiver.starttls,
            require_starttls=True,
            authenticator=self._check_login,
            auth_require_tls=False,
            loop=asyncio.get_running_loop(),
        )
        self._receiver = receiver
        self._tcp: asyncio.Transport | None = None
        self._one_too_many = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        if self._tcp is None:  # STARTTLS calls this a second time.
            self._tcp = cast(asyncio.Transport, transport)
            self._one_too_many = len(self._receiver.connections) >= self._receiver.most_connections
            if not self._one_too_many:
                self._receiver.connected(self._tcp)
        super().connection_made(transport)

    def connection_lost(self, error: Exception | None) -> None:
        assert self._tcp
        self._receiver.disconnected(self._tcp)
        super().connection_lost(error)

    async def push(self, status: AnyStr) -> None:
        """Every reply passes here, the greeting included."""
        receiver = self._receiver
        assert self._tcp
        if receiver.behaviour is Behaviour.STALL:
            await receiver.wait_until(lambda: receiver.behaviour is not Behaviour.STALL, None)
        if receiver.behaviour is Behaviour.REFUSE or self._one_too_many:
            await super().push("421 4.3.2 Not taking mail now")
            self._tcp.close()
        elif receiver.behaviour is Behaviour.HALF_CLOSE and self._tcp.can_write_eof():
            self._tcp.write_eof()
        elif receiver.behaviour is Behaviour.HALF_CLOSE:
            self._tcp.close()
        else:
            if isinstance(status, str) and self._is_breach(status):
                receiver.complain(status)
            await super().push(status)
            return
        await asyncio.Future()  # Until the end of the connection cancels this task.

    def drop(self) -> None:
        assert self._tcp
        reset(self._tcp)

    def _is_breach(self, status: str) -> bool:
        # A pipelining client cannot know that an earlier command of its group was refused.
        out_of_turn = status.startswith(("503 Error: need MAIL", "503 Error: need RCPT"))
        return status.startswith(_SYNTAX_ERRORS) and not (out_of_turn and self._receiver.pipelining)

    def _check_login(
        self, server: SMTP, session: Session, envelope: Envelope, mechanism: str, given: Any
    ) -> AuthResult:
        login = self._receiver.login
        right = login is not None and given == LoginPassword(*map(str.encode, login))
        return AuthResult(success=right, handled=False)


class _Handler:
    def __init__(self, receiver: SmtpReceiver) -> None:
        self._receiver = receiver

    async def handle_EHLO(
        self, server: SMTP, session: Session, envelope: Envelope, name: str, lines: list[str]
    ) -> list[str]:
        session.host_name = name
        return [lines[0], "250-PIPELINING", *lines[1:]] if self._receiver.pipelining else lines

    async def handle_MAIL(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if self._receiver.login and not session.authenticated:
            return "530 5.7.0 Authentication required"
        if refusal := self._receiver.refusal("MAIL", address):
            return refusal
        envelope.mail_from, envelope.mail_options = address, options
        return "250 OK"

    async def handle_RCPT(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if refusal := self._receiver.refusal("RCPT", address):
            return refusal
        if len(envelope.rcpt_tos) >= self._receiver.most_recipients:
            return "452 4.5.3 Too many recipients"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: _Connection, session: Session, envelope: Envelope) -> str:
        receiver, raw = self._receiver, envelope.original_content or b""
        if receiver.behaviour is Behaviour.STALL:
            await receiver.wait_until(lambda: receiver.behaviour is not Behaviour.STALL, None)
        if receiver.behaviour is Behaviour.DROP:
            server.drop()
        if receiver.behaviour is not Behaviour.ACCEPT:
            return "451 4.3.0 Not taken"
        if refusal := receiver.refusal("DATA", ""):
            return refusal
        message = message_from_bytes(raw)
        if faults := "; ".join(_faults(raw, message, envelope)):
            receiver.complain(faults)
            return f"554 5.6.0 {faults}"
        subject = str(make_header(decode_header(message.get("Subject", ""))))
        text, key = _text(message), message.get("Message-ID", "")
        for address in envelope.rcpt_tos:
            receiver.record(Arrival(receiver.kind, address, text, subject, key, raw=raw))
        if receiver.delay:
            await asyncio.sleep(receiver.delay)
        return "250 2.0.0 Queued"


def _faults(raw: bytes, message: Message, envelope: Envelope) -> Iterator[str]:
    if not raw.count(b"\r") == raw.count(b"\n") == raw.count(b"\r\n"):
        yield "a line does not end in CRLF"
    if not raw.isascii() and "BODY=8BITMIME" not in envelope.mail_options:
        yield "8-bit data without BODY=8BITMIME"
    for name in ("From", "Date"):
        if len(message.get_all(name, [])) != 1:
            yield f"not exactly one {name} header"
    for part in message.walk():
        yield from (type(defect).__name__ for defect in part.defects)


def _text(message: Message) -> str:
    for part in message.walk():
        if part.get_content_type() == "text/plain" and not part.get_filename():
            content = cast(bytes, part.get_payload(decode=True))
            text = content.decode(part.get_content_charset("ascii"), "replace")
            return text.replace("\r\n", "\n")
    return ""
