"""Invented mails, and a DKIM key to sign them with."""

import asyncio
from base64 import b64encode
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import make_msgid
from functools import cache

import dkim
import dns.message
import dns.rrset
from cryptography.hazmat.primitives import serialization as form
from cryptography.hazmat.primitives.asymmetric import rsa

CENTRE = "bulletins@centre.example"
ID = "0123456789abcdef0123456789abcdef.17"
KEY_NAME = "one._domainkey.centre.example"


def mail(
    body="", *, author=CENTRE, subject="Tsunami message", subtype="plain", cte=None, **headers
):
    message = EmailMessage(SMTP)
    fields = {"From": author, "To": "alerts@example.org", "Subject": subject}
    for name, value in (
        fields | {"Message-ID": make_msgid(domain="example.org")} | headers
    ).items():
        message[name.replace("_", "-")] = value
    message.set_content(body, subtype=subtype, cte=cte)
    return message


@cache
def _key(_owner):
    return rsa.generate_private_key(65537, 2048)


def record(owner="centre"):
    """What DNS would hold for the owner's key."""
    public = _key(owner).public_key()
    encoded = public.public_bytes(form.Encoding.DER, form.PublicFormat.SubjectPublicKeyInfo)
    return f"v=DKIM1; k=rsa; p={b64encode(encoded).decode()}"


def signed(message, domain="centre.example", owner="centre", selector="one", **options):
    pem = (form.Encoding.PEM, form.PrivateFormat.TraditionalOpenSSL, form.NoEncryption())
    raw = bytes(message)
    key = _key(owner).private_bytes(*pem)
    return dkim.sign(raw, selector.encode(), domain.encode(), key, **options) + raw


def report(*recipients, envelope=f"Original-Envelope-Id: {ID}\n", kind="delivery-status"):
    """A mail server's report, with an action for each recipient."""
    blocks = "".join(
        f"\nFinal-Recipient: rfc822; {who}\nAction: {action}\nStatus: 5.1.1\n"
        "Diagnostic-Code: smtp; 550 No such\n  mailbox\n"
        for who, action in recipients
    )
    return (
        "From: MAILER-DAEMON@relay.example.org\n"
        "Content-Type: multipart/report; report-type=delivery-status; boundary=b\n\n"
        f"--b\n\nSorry.\n--b\nContent-Type: message/{kind}\n\nReporting-MTA: dns; relay\n"
        f"{envelope}{blocks}\n--b\nContent-Type: text/rfc822-headers\n\n"
        f"Message-ID: <{ID}@example.org>\n--b--\n"
    ).encode()


class Nameserver(asyncio.DatagramProtocol):
    """Gives the centre's key for any name, or else the error code in `answer`."""

    def __init__(self):
        self.answer = record()

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, peer):
        reply = dns.message.make_response(dns.message.from_wire(data))
        if isinstance(self.answer, str):
            strings = f'"{self.answer[:200]}" "{self.answer[200:]}"'
            reply.answer.append(
                dns.rrset.from_text(reply.question[0].name, 60, "IN", "TXT", strings)
            )
        else:
            reply.set_rcode(self.answer)
        self.transport.sendto(reply.to_wire(), peer)
