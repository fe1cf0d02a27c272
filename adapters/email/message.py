"""Mails in wire form: CRLF line ends, leading dots doubled, and the closing dot.

All that a product's mails share is encoded once, so that each mail is a join of bytes.
"""

import re
from base64 import encodebytes
from binascii import b2a_qp
from collections.abc import Sequence
from email.header import Header
from email.utils import formatdate
from functools import lru_cache
from hashlib import sha256
from urllib.parse import quote

from adapters.email import address
from gateway.contract import Attachment, Delivery, Product

MAILER = "tsunami-gateway"

_FOOTERS = {
    "en": (b"Confirm that you received this message:", b"To change or end your subscription:"),
    "es": (b"Confirme que ha recibido este mensaje:", b"Para cambiar sus datos o darse de baja:"),
}
FOOTER_LINES = tuple(line.decode() for lines in _FOOTERS.values() for line in lines)
_7BIT = b"\t\n" + bytes(range(32, 127))
_LONGEST_LINE = 997  # which leaves room to double a leading dot
_NOT_IN_URL = re.compile(r"[^!#-;=?-~]")
_PLAIN_KEY = re.compile(r"[\w-]{1,100}(\.[\w-]{1,100}){0,5}", re.ASCII)
_PLAIN_NAME = re.compile(r"[\w .-]{1,200}", re.ASCII)
_MEDIA_TYPE = re.compile(
    r"(?!multipart/|message/)[\w.+-]{1,80}/[\w.+-]{1,120}(; charset=utf-8)?", re.ASCII
)


def labelled_text(product: Product, note: str = "") -> str:
    """The bulletin, below its label and any note that says why this recipient gets it."""
    return "\n\n".join(filter(None, (product.label, note, product.text)))


class Letter:
    """One product as mail. With attachments, building it blocks: do that in a thread."""

    def __init__(
        self,
        product: Product,
        sender: str,
        attachments: Sequence[Attachment] = (),
        *,
        text: str | None = None,
    ) -> None:
        shown, domain = address.as_sender(sender)
        self._domain = domain.encode()
        self._footers = _FOOTERS.get(product.bulletin.language, _FOOTERS["en"])
        lines = (text or labelled_text(product)).removesuffix("\n").encode(errors="replace") + b"\n"
        self._quoted = not _is_7bit(lines)
        encoding = b"quoted-printable" if self._quoted else b"7bit"
        part = b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: %b\r\n\r\n"
        body = part % encoding + self._encode(lines)
        self._ending = b".\r\n"
        if attachments:
            boundary = b"=_" + sha256(body).hexdigest()[:32].encode()
            line = b"\r\n--%b\r\n" % boundary
            body = b'Content-Type: multipart/mixed; boundary="%b"\r\n%b%b' % (boundary, line, body)
            parts = b"".join(line + _attached(attachment) for attachment in attachments)
            self._ending = b"%b\r\n--%b--\r\n.\r\n" % (parts, boundary)
        self._shared = _headers(product, shown) + body

    def for_one(self, delivery: Delivery, subject: str) -> bytes:
        headers = b"To: %b\r\n%b" % (
            delivery.address.encode(),
            self._message_id(delivery.envelope_id),
        )
        footer = b""
        if delivery.acknowledge_url:
            footer += b"\n%b\n%b\n" % (self._footers[0], _url(delivery.acknowledge_url))
        if delivery.unsubscribe_url:
            url = _url(delivery.unsubscribe_url)
            footer += b"\n%b\n%b\n" % (self._footers[1], url)
            headers += b"List-Unsubscribe: <%b>\r\n" % url
            headers += b"List-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n"
        return b"".join(
            (headers, _subject(subject), self._shared, self._encode(footer), self._ending)
        )

    def for_many(self, key: str, subject: str) -> bytes:
        """A mail that names none of its recipients."""
        headers = b"To: undisclosed-recipients:;\r\n" + self._message_id(key)
        return b"".join((headers, _subject(subject), self._shared, self._ending))

    def _message_id(self, key: str) -> bytes:
        if not _PLAIN_KEY.fullmatch(key):
            key = sha256(key.encode()).hexdigest()[:32]
        return b"Message-ID: <%b@%b>\r\n" % (key.encode(), self._domain)

    def _encode(self, lines: bytes) -> bytes:
        if self._quoted:
            lines = b"\n".join(_quoted_printable(line) for line in lines.split(b"\n"))
        return (b"\n" + lines).replace(b"\n.", b"\n..")[1:].replace(b"\n", b"\r\n")


def _is_7bit(lines: bytes) -> bool:
    return not lines.translate(None, _7BIT) and max(map(len, lines.split(b"\n"))) <= _LONGEST_LINE


def _quoted_printable(line: bytes) -> bytes:
    # Not as text, which would let a stray CR through bare.
    return b2a_qp(line, istext=False)


@lru_cache(256)
def _subject(subject: str) -> bytes:
    # A reader would decode "=?" in a bare subject into something else.
    if not _is_7bit(f"Subject: {subject}".encode()) or "=?" in subject:
        subject = Header(subject, "utf-8", header_name="Subject").encode(linesep="\r\n")
    return f"Subject: {subject}\r\n".encode()


def _headers(product: Product, sender: str) -> bytes:
    return (
        f"From: {sender}\r\n"
        f"Date: {formatdate(product.received, usegmt=True)}\r\n"
        "Auto-Submitted: auto-generated\r\n"
        "X-Auto-Response-Suppress: OOF, AutoReply\r\n"
        f"X-Mailer: {MAILER}\r\n"
        "MIME-Version: 1.0\r\n"
    ).encode()


def _attached(attachment: Attachment) -> bytes:
    name, media_type = attachment.name, attachment.media_type
    if not _MEDIA_TYPE.fullmatch(media_type):
        media_type = "application/octet-stream"
    if _PLAIN_NAME.fullmatch(name):
        filename = f'filename="{name}"'
    else:
        filename = "filename*=utf-8''" + quote(name[-75:], safe="", errors="replace")
    return (
        f"Content-Type: {media_type}\r\n"
        f"Content-Disposition: attachment; {filename}\r\n"
        "Content-Transfer-Encoding: base64\r\n\r\n"
    ).encode() + encodebytes(attachment.content).replace(b"\n", b"\r\n")


def _url(url: str) -> bytes:
    return _NOT_IN_URL.sub(lambda found: quote(found[0]), url).encode()
