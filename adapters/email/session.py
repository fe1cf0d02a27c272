"""Mail transactions on one open SMTP connection.

aiosmtplib connects, secures and logs in. It then hands the connection over, because it reads one
reply per command, which rules out PIPELINING, and scans the whole message on every send.
"""

import asyncio
import re
from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

from adapters.email.replies import (
    Reply,
    Result,
    TooLarge,
    TurnedAway,
    message_failure,
    recipient_failure,
)
from gateway.contract import Receipt, Retry, Unreachable

_MOST_REPLY_BYTES = 65536
# Postfix delays every reply once it has refused ten commands on a connection. So no more
# commands are sent at once than could safely be refused, and a connection is replaced early.
_SAFE_REFUSALS = 9
_MOST_REFUSALS = 5
# Relays also slow down or cut off a client that sends many commands and no mail.
_MOST_PINGS = 8
_PLAIN_ID = re.compile(r"[\w.-]{1,100}", re.ASCII)


class Envelope(NamedTuple):
    """Envelope is a message in wire form, with the id that a bounce of it should give back."""

    data: bytes
    envelope_id: str


class Interrupted(Retry):
    """The connection broke while recipients were being named, so one of them may be the cause."""

    def __init__(self, reason: str, answers: Mapping[str, Reply]) -> None:
        super().__init__(reason)
        self.answers = answers
        """The relay's replies to the recipients before that."""


class _Closed(Unreachable):
    """The connection ended before the replies that were awaited."""


class Session(asyncio.Protocol):
    """Session is one connection that is ready for mail. It does one thing at a time."""

    def __init__(
        self,
        transport: asyncio.Transport,
        extensions: Mapping[str, str],
        on_end: Callable[["Session"], None],
    ) -> None:
        self.transport = transport
        self.open = True
        self.silent = False
        """It ended because the relay stopped answering."""
        self.idle_since: float | None = None
        """None until it has been used or has waited, so until it could have gone stale."""
        self._pings = self._refusals = 0
        self._pipelining = "pipelining" in extensions
        self._reports_failures = "dsn" in extensions
        size = extensions.get("size", "")
        self._most_bytes = int(size) if size.isdecimal() else 0
        self._on_end = on_end
        self._loop = asyncio.get_running_loop()
        self._unread = b""
        self._lines: list[str] = []
        self._replies: list[Reply] = []
        """All replies since the transaction began, in the order of its commands."""
        self._expected = 0
        self._answered: asyncio.Future[Reply] | None = None
        self._end_reason = "the relay closed the connection"
        self._timeout_seconds: float | None = None
        self._deadline: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = 0.0
        transport.set_protocol(self)

    @property
    def spent(self) -> bool:
        """Whether the relay may soon slow this connection down."""
        return self._refusals >= _MOST_REFUSALS or self._pings >= _MOST_PINGS

    async def send(
        self,
        sender: bytes,
        recipients: Sequence[str],
        mail: Envelope,
        timeout_seconds: float,
        hurry: bool,
    ) -> dict[str, Result]:
        """Make one transaction. Recipients that are left out of the result need another.

        A connection that may be stale has `timeout_seconds` seconds to show life, and so has each
        recipient of a shared mail. In a `hurry`, because another relay could take the mail, every
        reply has such a limit.
        """
        if 0 < self._most_bytes < len(mail.data):
            too_large = TooLarge(f"the relay takes {self._most_bytes} bytes at most")
            return dict.fromkeys(recipients, too_large)
        limited = hurry or self.idle_since is not None or len(recipients) > 1
        opening = _mail_from(sender, mail.envelope_id if self._reports_failures else "")
        answers = await self._address(opening, recipients, timeout_seconds if limited else None)
        taken = [recipient for recipient, reply in answers.items() if reply.ok]
        results: dict[str, Result] = {
            recipient: recipient_failure(reply)
            for recipient, reply in answers.items()
            if not (reply.ok or (taken and reply.may_be_full))
        }
        last = self._replies[-1]
        if taken and last.code == 354:
            # Giving up at this step makes duplicates, so it gets longer.
            result = await self._hand_over(mail.data, 2 * timeout_seconds if hurry else None)
        else:
            result = message_failure(last)
            await self._reset(timeout_seconds)
        return results | dict.fromkeys(taken, result)

    async def check(
        self,
        sender: bytes,
        recipients: Sequence[str],
        timeout_seconds: float,
        is_enough: Callable[[dict[str, Reply]], bool],
    ) -> dict[str, Reply]:
        """Offer the sender, then recipients until it `is_enough`, and withdraw. Nothing is sent."""
        self._pings += 1
        self._replies = []
        _check_sender(await self._ask(_mail_from(sender), timeout_seconds))
        answers = {}
        for recipient in recipients:
            try:
                answers[recipient] = await self._ask(_rcpt_to(recipient), timeout_seconds)
            except _Closed:
                if not answers:
                    raise
                break
            if is_enough(answers):
                break
        await self._reset(timeout_seconds)
        return answers

    async def ping(self, timeout_seconds: float) -> None:
        self._pings += 1
        await self._ask(b"NOOP\r\n", timeout_seconds)

    def quit(self) -> None:
        if self.open and not self.transport.is_closing():
            self.transport.write(b"QUIT\r\n")
        self.abort()

    def abort(self, reason: str = "the connection was closed") -> None:
        if not self.open:
            return
        self.open = False
        self._end_reason = reason
        self.transport.abort()
        if self._timer:
            self._timer.cancel()
        if self._answered and not self._answered.done():
            self._answered.set_exception(_Closed(reason))
        self._on_end(self)

    def data_received(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            if not line[:3].isdigit():
                return self.abort("the reply is not SMTP")
            self._lines.append(line[4:].decode(errors="replace").strip())
            if line[3:4] != b"-":
                reply, self._lines = Reply.of(int(line[:3]), self._lines), []
                self._take(reply)
        if len(self._unread) + len(self._lines) + sum(map(len, self._lines)) > _MOST_REPLY_BYTES:
            self.abort("the reply is too long")
        return None

    def eof_received(self) -> None:
        self.abort("the relay closed the connection")

    def connection_lost(self, exc: Exception | None) -> None:
        self.abort("the connection was lost")

    async def _address(
        self, opening: bytes, recipients: Sequence[str], timeout_seconds: float | None
    ) -> dict[str, Reply]:
        """Name the sender and as many recipients as is safe, and ask to send the message."""
        self._replies = []
        commands = [opening, *map(_rcpt_to, recipients)]
        named, asked_to_send = 0, False
        try:
            while named < len(commands) and not (named > 1 and self.spent):
                room = _SAFE_REFUSALS - self._refusals if self._pipelining else 1
                group = commands[named : named + room]
                named += len(group)
                if asked_to_send := self._pipelining and named == len(commands):
                    group.append(b"DATA\r\n")
                await self._ask(b"".join(group), timeout_seconds, len(group))
                _check_sender(self._replies[0])
            if not asked_to_send and any(reply.ok for reply in self._replies[1:]):
                await self._ask(b"DATA\r\n", timeout_seconds)
        except _Closed as error:
            if not self._replies:
                raise
            _check_sender(self._replies[0])
            answers = dict(zip(recipients, self._replies[1:named], strict=False))
            raise Interrupted(str(error), answers) from None
        return dict(zip(recipients, self._replies[1:named], strict=False))

    async def _hand_over(self, data: bytes, timeout_seconds: float | None) -> Result:
        try:
            reply = await self._ask(data, timeout_seconds)
        except _Closed as error:
            return Retry(str(error))
        return Receipt(detail=str(reply)) if reply.ok else message_failure(reply)

    async def _reset(self, timeout_seconds: float) -> None:
        """End a transaction that carried nothing. Its results stand even if this fails."""
        if self._replies[-1].code == 354:
            return self.abort()
        try:
            if self.spent or not (await self._ask(b"RSET\r\n", timeout_seconds)).ok:
                self.quit()
        except _Closed:
            self.abort()
        return None

    def _ask(
        self, commands: bytes, timeout_seconds: float | None, replies: int = 1
    ) -> asyncio.Future[Reply]:
        """Send commands and wait for the last reply. Each reply has `timeout_seconds` seconds."""
        if not self.open or self.transport.is_closing():
            raise _Closed(self._end_reason)
        self._expected, self._timeout_seconds = replies, timeout_seconds
        self._answered = self._loop.create_future()
        if timeout_seconds:
            self._deadline = monotonic() + timeout_seconds
            if not self._timer or self._timer_due > self._deadline:
                self._watch()
        self.transport.write(commands)
        return self._answered

    def _take(self, reply: Reply) -> None:
        if reply.code == 421 or not self._answered or self._answered.done():
            return self.abort(str(reply))
        self._replies.append(reply)
        self._refusals += reply.code >= 400
        self._expected -= 1
        self._deadline = (
            monotonic() + self._timeout_seconds
            if self._expected and self._timeout_seconds
            else None
        )
        if not self._expected:
            self._answered.set_result(reply)
        return None

    def _watch(self) -> None:
        """One timer follows the moving deadline, which is cheaper than a timer per command."""
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self._deadline is None:
            return
        if (left := self._deadline - monotonic()) > 0:
            self._timer, self._timer_due = self._loop.call_later(left, self._watch), self._deadline
        else:
            self.silent = True
            self.abort("the relay stopped answering")


def _mail_from(sender: bytes, envelope_id: str = "") -> bytes:
    if _PLAIN_ID.fullmatch(envelope_id):
        return b"MAIL FROM:<%b> RET=HDRS ENVID=%b\r\n" % (sender, envelope_id.encode())
    return b"MAIL FROM:<%b>\r\n" % sender


def _rcpt_to(recipient: str) -> bytes:
    return b"RCPT TO:<%b>\r\n" % recipient.encode()


def _check_sender(reply: Reply) -> None:
    if not reply.ok:
        raise TurnedAway(f"the sender was refused: {reply}")
