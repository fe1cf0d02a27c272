"""One connection to an IMAP server. It only reads, so people can use the same mailbox."""

import imaplib
import re
import socket
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import NamedTuple

from imap_tools import AND, OR, BaseMailBox, MailBox, MailBoxStartTls, MailBoxUnencrypted
from imap_tools.errors import ImapToolsError, MailboxFolderSelectError, MailboxLoginError

from adapters.ca_file import with_advice
from adapters.imap.settings import ImapSettings

MOST_BYTES = 10 * 1024 * 1024
FAILURES = (OSError, imaplib.IMAP4.error, ImapToolsError)

_ARRIVED = re.compile(rb'INTERNALDATE " ?([^"]+)"')


class LoginRefused(OSError):
    """The server did not take the password or the token."""


class Unreadable(Exception):
    """The server lists a mail, but refuses to give it."""


class Fetched(NamedTuple):
    raw: bytes
    arrived: float
    is_whole: bool


class Mailbox:
    """Mailbox is one folder on a server. All its methods but `hang_up` block."""

    def __init__(self, settings: ImapSettings) -> None:
        self.validity = 0
        """The numbers of the mails hold only for as long as this stays the same."""
        self.last_at_opening = 0
        self.can_wait = False
        """Whether the server says when mail has come."""
        self._settings = settings
        self._box: BaseMailBox | None = None
        self._has_hung_up = False

    def open(self, token: str | None) -> None:
        self._box = box = self._connect()
        if self._has_hung_up:
            return self.hang_up()
        self._log_in(box, token)
        try:
            box.folder.set(self._settings.folder, readonly=True)
        except MailboxFolderSelectError:
            raise OSError(f'there is no folder "{self._settings.folder}"') from None
        self.validity = _number(box, "UIDVALIDITY")
        self.last_at_opening = max(0, _number(box, "UIDNEXT") - 1)
        self.can_wait = b"IDLE" in b" ".join(box.client.capability()[1]).upper().split()
        return None

    def hang_up(self) -> None:
        """Close the connection, which also ends a call that is under way on another thread."""
        self._has_hung_up = True
        if self._box:
            with suppress(OSError):
                socket.socket.shutdown(self._box.client.sock, socket.SHUT_RDWR)

    def since(self, moment: float) -> list[int]:
        """The mails that may have come since then. A server's days are in its own time zone."""
        day: date = datetime.fromtimestamp(moment - 86400, UTC).date()
        return self._search(str(AND(date_gte=day)))

    def after(self, last: int, senders: Sequence[str] = ()) -> list[int]:
        """The numbers of the newer mails: all, or those that claim to be from these senders."""
        assert self._box
        self._box.client.noop()  # Some servers show new mail only after this.
        self._box.client.untagged_responses.clear()  # or they would pile up
        wanted = f" {OR(from_=list(senders))}" if senders else ""
        # The range always includes the last mail, even if its number is lower.
        return [number for number in self._search(f"UID {last + 1}:*{wanted}") if number > last]

    def fetch(self, number: int) -> Fetched | None:
        """The mail as it came, byte for byte. It is None if someone has deleted it meanwhile."""
        assert self._box
        wanted = f"(INTERNALDATE BODY.PEEK[]<0.{MOST_BYTES + 1}>)"
        status, answer = self._box.client.uid("FETCH", str(number), wanted)
        if status != "OK":
            raise Unreadable(_text_of(answer))
        if not (raw := next((part[1] for part in answer if isinstance(part, tuple)), None)):
            return None
        said = b" ".join(part[0] if isinstance(part, tuple) else part for part in answer if part)
        return Fetched(raw[:MOST_BYTES], _arrival(said), len(raw) <= MOST_BYTES)

    def wait(self, seconds: float) -> None:
        """Return when the server has news, or after so long."""
        assert self._box
        self._box.idle.wait(seconds)

    def _connect(self) -> BaseMailBox:
        settings = self._settings
        where = (settings.host, settings.port_in_use, settings.timeout_seconds)
        if settings.tls == "none":
            return MailBoxUnencrypted(*where)
        kind = MailBox if settings.tls == "tls" else MailBoxStartTls
        return kind(*where, ssl_context=ssl.create_default_context(cafile=settings.ca_file))

    def _log_in(self, box: BaseMailBox, token: str | None) -> None:
        user, secret = self._settings.username, self._settings.password
        password = secret.get_secret_value() if secret else ""
        try:
            if token:
                box.xoauth2(user, token, None)
            elif (user + password).isascii() and password.isprintable():
                box.login(user, password, None)
            else:
                box.login_utf8(user, password, None)
        except imaplib.IMAP4.abort:
            raise
        except (MailboxLoginError, imaplib.IMAP4.error):  # Their texts may repeat the secret.
            raise LoginRefused(f"the server refused the login of {user}") from None

    def _search(self, criteria: str) -> list[int]:
        assert self._box
        return sorted(map(int, self._box.uids(criteria, charset=None)))


def explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return with_advice(f"the certificate is not trusted: {error.verify_message}", error)
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed; check `tls` and `port`"
    if isinstance(error, TimeoutError):
        return "the server did not answer in time; check `tls` and `port`"
    return (isinstance(error, OSError) and error.strerror) or str(error)[:200]


def _number(box: BaseMailBox, name: str) -> int:
    """A number that the server gave when the folder was opened."""
    return int(box.client.response(name)[1][-1] or 0)


def _text_of(answer: Sequence[object]) -> str:
    return b" ".join(part for part in answer if isinstance(part, bytes)).decode(errors="replace")


def _arrival(said: bytes) -> float:
    with suppress(ValueError):
        if found := _ARRIVED.search(said):
            return datetime.strptime(found[1].decode(), "%d-%b-%Y %H:%M:%S %z").timestamp()
    return time.time()
