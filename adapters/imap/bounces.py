"""Reads the reports in which a mail server says what became of a mail."""

import re
from collections.abc import Iterator
from email import message_from_string

from adapters.imap.trust import author_of
from gateway.contract import Bounce, Mail

_STATUS_TYPES = ("message/delivery-status", "message/global-delivery-status")
_SERVER = re.compile(r"(?:mailer-daemon|postmaster)(?:@|$)")
_MESSAGE_ID = re.compile(rb"^[> ]{0,4}Message-ID:\s{0,9}<([\w.-]{1,100})@", re.I | re.M)
_RETURNED_COPY = re.compile(r"^(?:Return-Path|Received|Message-ID):", re.I | re.M)
_PERMANENT = re.compile(r"^.{0,300}?\b(?:5\d\d[ -]|5\.\d{1,3}\.\d{1,3}\b).*", re.MULTILINE)
_STILL_TRYING = re.compile(
    r"delay|not yet been|(?:keep|still|continue) (?:to )?try|will be retried", re.I
)
_ADDRESS = re.compile(r"<([^\s<>@]{1,64}@[^\s<>@]{1,200})>:")
_MOST_RECIPIENTS = 1000


def is_report(mail: Mail) -> bool:
    """Whether a mail server wrote it. So is a read receipt, which no person's reply is."""
    has_status = any(part.media_type in _STATUS_TYPES for part in mail.own_parts())
    is_from_a_server = _SERVER.match(author_of(mail)[1]) or mail.header("X-Failed-Recipients")
    return has_status or mail.media_type == "multipart/report" or bool(is_from_a_server)


def bounces_in(mail: Mail, raw: bytes) -> list[Bounce]:
    """The failures in a report. A delay, a success and a read receipt give none.

    A server that does not pass the envelope id on still returns the Message-ID, which is the same.
    """
    ids = [found.decode() for found in _MESSAGE_ID.findall(raw)]
    blocks = [
        block
        for part in mail.own_parts()
        if part.media_type in _STATUS_TYPES
        for block in _blocks(part)
    ]
    if not blocks:
        return [] if mail.media_type == "multipart/report" else _in_plain_words(mail, ids)
    ids[:0] = filter(None, (block.header("Original-Envelope-Id") for block in blocks))
    failed = (block for block in blocks if block.header("Action").lower().startswith("failed"))
    return [_failure(block, ids) for block in failed][:_MOST_RECIPIENTS]


def _blocks(status: Mail) -> Iterator[Mail]:
    """The fields about the mail, and then those about each recipient, as RFC 3464 lays them out."""
    for block in status.parts:
        yield block
        rest = block.text()  # The parser takes apart only the type that is not "global".
        yield from (Mail(message_from_string(each.strip())) for each in rest.split("\n\n") if each)


def _failure(block: Mail, ids: list[str]) -> Bounce:
    def typed(name: str) -> str:
        """These fields begin with a type, as in "rfc822; desk@example.org"."""
        return block.header(name).split(";", 1)[-1].strip()

    final = typed("Final-Recipient").strip("<>").lower()
    addresses = [each for each in (typed("Original-Recipient").strip("<>").lower(), final) if each]
    status, said = block.header("Status"), typed("Diagnostic-Code")
    reason = said if status in said else f"{status} {said}".strip()
    where = f" (at {final})" if final and final != addresses[0] else ""
    return Bounce(ids, addresses, (reason or "no reason was given") + where)


def _in_plain_words(mail: Mail, ids: list[str]) -> list[Bounce]:
    """Older servers, such as qmail and Exim, write their report for a person."""
    words = _RETURNED_COPY.split(mail.body[:20_000], 1)[0]
    named = [each.strip() for each in mail.header("X-Failed-Recipients").lower().split(",") if each]
    if not named and _STILL_TRYING.search(f"{mail.header('Subject')} {words}"):
        return []
    reason = found[0].strip() if (found := _PERMANENT.search(words)) else mail.header("Subject")
    addresses = named or _ADDRESS.findall(words.lower())
    return [Bounce(ids, [each], reason) for each in addresses] or [Bounce(ids, [], reason)]
