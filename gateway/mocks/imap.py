"""A mailbox that shows each file in a folder as a mail from a warning centre.

It speaks only as much IMAP as the `imap` source needs, and takes any login.
"""

import asyncio
import re
import time
from contextlib import suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from imaplib import Time2Internaldate
from pathlib import Path
from typing import Any, NamedTuple

from gateway.common.text import decode
from gateway.mocks.receiver import Arrival, Breach
from gateway.mocks.tcp import Connection, TcpReceiver

CENTRE = "bulletins@centre.example"
SERVER = "mock.invalid"
"""The name under which the mailbox vouches for the centre's mail."""
FOLDER = Path("mock-inbox")

_LOOK_SECONDS = 0.2
_LONGEST_LINE = 8192
_MOST_BYTES = 1_000_000

_Version = tuple[Path, int, int]
"""A file, with its time and size."""


class _Mail(NamedTuple):
    raw: bytes
    arrived: float


class ImapMailbox(TcpReceiver):
    """ImapMailbox records an arrival for each file that comes into its folder, or changes there."""

    kind = "imap"
    default_port = 1143

    def __init__(self, folder: Path = FOLDER, **common: Any) -> None:
        super().__init__(**common)
        self.folder = folder
        self.mails: list[_Mail] = []
        self.validity = time.time_ns() // 1_000_000 % 2**32  # Each start numbers the mails anew.
        self._seen: set[_Version] = set()
        self._taken: set[_Version] = set()
        self._timer: asyncio.TimerHandle | None = None

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> "ImapMailbox":
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot make the folder {self.folder}: {error.strerror}") from None
        await super().start(host, port)
        self._look()
        return self

    async def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        await super().close()

    def _protocol(self) -> Connection:
        return _Session(self)

    def _look(self) -> None:
        """A file is taken once it is the same at two looks, so that half a copy is not mailed."""
        self._timer = asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)
        before, self._seen = self._seen, set()
        for path in self.folder.glob("[!.]*"):
            with suppress(OSError):
                if path.is_file() and (stat := path.stat()).st_size:
                    self._seen.add((path, stat.st_mtime_ns, stat.st_size))
        for version in sorted((before & self._seen) - self._taken, key=lambda each: each[1]):
            self._taken.add(version)
            self._post(version[0], version[2])

    def _post(self, path: Path, size: int) -> None:
        if size > _MOST_BYTES:
            return self.complain(f"{path} is over {_MOST_BYTES:,} bytes, so it was not mailed")
        try:
            text = decode(path.read_bytes())
        except OSError as error:
            return self.complain(f"{path}: {error.strerror}")
        self.mails.append(_Mail(_as_mail(text), time.time()))
        self.record(Arrival(self.kind, CENTRE, text, f"mailed {path.name}", str(len(self.mails))))
        for transport in self.connections:
            if isinstance(session := transport.get_protocol(), _Session):
                session.announce()
        return None


def _as_mail(text: str) -> bytes:
    mail = EmailMessage(SMTP)
    mail["Authentication-Results"] = f"{SERVER}; spf=pass smtp.mailfrom={CENTRE}"
    mail["From"] = f"Mock warning centre <{CENTRE}>"
    mail["Subject"] = "Bulletin"
    mail["Date"] = formatdate()
    mail["Message-ID"] = make_msgid(domain=SERVER)
    mail.set_content(text)
    return mail.as_bytes()


class _Session(Connection):
    def __init__(self, mailbox: ImapMailbox) -> None:
        super().__init__(mailbox)
        self._mailbox = mailbox
        self._unread = b""
        self._idle_tag = ""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._say("* OK The mock mailbox is ready")

    def hear(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\r\n")
        if len(self._unread) > _LONGEST_LINE:
            raise Breach(f"a line is longer than {_LONGEST_LINE} bytes")
        for line in lines:
            tag, _, command = line.decode(errors="replace").partition(" ")
            if self._idle_tag:
                self._say(f"{self._idle_tag} OK")
                self._idle_tag = ""
            elif command.upper() == "IDLE":
                self._idle_tag = tag
                self._say("+ Waiting")
            else:
                self._say(f"{tag} {self._answer(command.upper())}")

    def announce(self) -> None:
        if self._idle_tag:
            self._say(f"* {len(self._mailbox.mails)} EXISTS")

    def _answer(self, command: str) -> str:
        """Send what the command asks for, and return the status that ends the answer."""
        mails = self._mailbox.mails
        match command.split():
            case ["CAPABILITY"]:
                self._say("* CAPABILITY IMAP4rev1 IDLE")
            case ["EXAMINE" | "SELECT", "INBOX" | '"INBOX"']:
                self._say(f"* {len(mails)} EXISTS")
                self._say(f"* OK [UIDVALIDITY {self._mailbox.validity}]")
                self._say(f"* OK [UIDNEXT {len(mails) + 1}]")
            case ["UID", "SEARCH", *_]:
                # Every mail is recent and is the centre's, so only a range can leave any out.
                first = int(found[1]) if (found := re.search(r"(\d{1,10}):\*", command)) else 1
                self._say(" ".join(["* SEARCH", *map(str, range(first, len(mails) + 1))]))
            case ["UID", "FETCH", number, *_] if re.fullmatch(r"[1-9][0-9]{0,9}", number):
                for raw, arrived in mails[int(number) - 1 : int(number)]:
                    facts = f"UID {number} INTERNALDATE {Time2Internaldate(arrived)}"
                    self._say(f"* {number} FETCH ({facts} BODY[]<0> {{{len(raw)}}}")
                    self.write(raw + b")\r\n")
            case ["LOGOUT"]:
                self._say("* BYE")
            case ["LOGIN" | "NOOP", *_]:
                pass
            case _:
                return "NO The mock mailbox cannot do that"
        return "OK Done"

    def _say(self, line: str) -> None:
        self.write(f"{line}\r\n".encode())
