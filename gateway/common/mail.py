"""A mail as it came, with its headers and its text decoded."""

import re
from collections.abc import Iterator
from contextlib import suppress
from email import message_from_bytes
from email.errors import MessageError
from email.header import decode_header, make_header
from email.message import Message

from gateway.common.html_text import html_text
from gateway.common.text import decode, squeeze

MOST_PARTS = 100
_LONGEST_HEADER = 8192
_PART = re.compile(rb"^content-type:|^--[^\s-]|^---*+[^\s-]", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"From |[!-9;-~]+:")
_USUAL_FIELD = re.compile(r"^(?:From|Received|Message-ID|MIME-Version):", re.I | re.M)


def is_mail(data: bytes) -> bool:
    """Whether a file begins with the headers of a mail."""
    start = decode(data[:65536]).replace("\r", "").lstrip()
    return bool(_FIELD.match(start) and _USUAL_FIELD.search(start.partition("\n\n")[0]))


class Mail:
    """Mail is one message, or one part of a message. Reading it never fails.

    A message with more than `MOST_PARTS` parts is not taken apart, and its body is one text.
    """

    def __init__(self, message: Message) -> None:
        self.message = message

    @classmethod
    def parse(cls, data: bytes) -> "Mail":
        if len(_PART.findall(data)) > 3 * MOST_PARTS:  # Each part has a boundary and a type.
            data = re.sub(rb"(?im)^content-type:", b"X-Content-Type:", data)
        return cls(message_from_bytes(data))

    @classmethod
    def saved(cls, data: bytes) -> "Mail":
        """A mail from a file, which an editor may have given a byte order mark or wide letters."""
        is_as_sent = data[:1].isalpha() and 0 not in data[:100]
        return cls.parse(data if is_as_sent else decode(data).lstrip().encode(errors="replace"))

    def header(self, name: str) -> str:
        """The first header of that name as one line of text. It is empty if there is none."""
        return next(iter(self.headers(name)), "")

    def headers(self, name: str) -> list[str]:
        """As they were written, on one line each. Only the subject is decoded."""
        found = (str(value)[:_LONGEST_HEADER] for value in self.message.get_all(name, ()))
        return [squeeze(_decoded(each) if name.lower() == "subject" else each) for each in found]

    @property
    def media_type(self) -> str:
        return self.message.get_content_type()

    @property
    def is_attachment(self) -> bool:
        return self.message.get_content_disposition() == "attachment"

    @property
    def parts(self) -> list["Mail"]:
        """What it holds directly: the parts of a multipart, or a message that was forwarded."""
        payload = self.message.get_payload() if self.message.is_multipart() else ()
        return [Mail(part) for part in payload if isinstance(part, Message)]

    def own_parts(self) -> Iterator["Mail"]:
        """All its parts in order, without going into the messages that it encloses."""
        if self.media_type.startswith("multipart/") and self.parts:
            for part in self.parts:
                yield from part.own_parts()
        else:
            yield self

    @property
    def content(self) -> bytes:
        """The bytes of a part that holds no others, without their transfer encoding."""
        content = self.message.get_payload(decode=True)
        return content if isinstance(content, bytes) else b""

    def text(self, *, keep_breaks: bool = False) -> str:
        """The content as lines of text, whether it is plain, flowed or HTML."""
        text = _in_charset(self.content, self.message.get_content_charset())
        if self.media_type == "text/html":
            return html_text(text, keep_breaks=keep_breaks)
        text = re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\xa0", " ")
        if str(self.message.get_param("format")).lower() == "flowed":
            return _unflowed(text, str(self.message.get_param("delsp")).lower() == "yes")
        return text

    @property
    def body(self) -> str:
        """The text that a reader sees first."""
        shown = (part for part in self.own_parts() if not part.is_attachment)
        texts = (part.text() for part in shown if part.media_type in ("text/plain", "text/html"))
        return next(filter(str.strip, texts), "")


def _decoded(header: str) -> str:
    with suppress(MessageError, LookupError, ValueError):
        return str(make_header(decode_header(header)))
    return header


def _in_charset(content: bytes, charset: str | None) -> str:
    """A label that is missing, unknown or wrong is treated as it is for any file."""
    if charset and charset.startswith(("utf-", "iso-", "windows-")):
        with suppress(LookupError, ValueError):
            return content.decode(charset).removeprefix("\ufeff")
    return decode(content)


def _unflowed(text: str, deletes_space: bool) -> str:
    """Join the lines that the sender's program broke, as RFC 3676 describes."""
    lines: list[list[str]] = []
    continued = None
    for line in text.split("\n"):
        depth = len(line) - len(line := line.lstrip(">"))
        line = line.removeprefix(" ")
        is_broken = line.endswith(" ") and line != "-- " and bool(line.strip())
        if continued != depth or not line:
            lines.append([">" * depth + " " * bool(depth)])
        lines[-1].append(line[:-1] if is_broken and deletes_space else line)
        continued = depth if is_broken else None
    return "\n".join(map("".join, lines))
