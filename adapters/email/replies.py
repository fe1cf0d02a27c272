"""What a relay's reply means, judged by its codes and never by its words."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

from gateway.contract import Declined, DeliveryError, Receipt, Refused, Retry, Unreachable

Result = Receipt | DeliveryError

_LONGEST_TEXT = 1000
_ENHANCED_STATUS = re.compile(r"[245]\.\d{1,3}\.\d{1,3}\b")
# These statuses (RFC 3463 and RFC 7505) can be about nothing but the recipient's own address.
_ABOUT_THE_MAILBOX = {"5.1.1", "5.1.2", "5.1.3", "5.1.4", "5.1.6", "5.1.10", "5.2.1"}
_TOO_LARGE = {"5.2.3", "5.3.4"}


class TooLarge(Retry):
    """The relay takes no message of this size."""


class TurnedAway(Unreachable):
    """The relay answers, but will not work for this gateway."""


class Reply(NamedTuple):
    """A relay's answer to one command, with the text of all its lines."""

    code: int
    text: str

    @classmethod
    def of(cls, code: int, lines: Sequence[str]) -> Self:
        """Join the lines into one, which gives their enhanced status only once."""
        text, *more = lines
        if more:
            status = cls(code, text).status
            text = " ".join([text, *(line.removeprefix(status).strip() for line in more)])
        if not text.isprintable():
            text = "".join(letter if letter.isprintable() else " " for letter in text)
        return cls(code, text[:_LONGEST_TEXT])

    def __str__(self) -> str:
        return f"{self.code} {self.text}"

    @property
    def ok(self) -> bool:
        return 200 <= self.code < 300

    @property
    def status(self) -> str:
        """The enhanced status, such as `5.1.1`. It is empty if the relay gave none."""
        found = _ENHANCED_STATUS.match(self.text)
        return found[0] if found else ""

    @property
    def may_be_full(self) -> bool:
        """Whether this answer to RCPT can mean that the mail has too many recipients."""
        return self.code in (452, 552)


def recipient_failure(reply: Reply) -> DeliveryError:
    """What it means that RCPT was refused.

    Many relays hold back their verdict on the client and the sender until RCPT, so a refusal
    here need not be about the recipient.
    """
    if reply.code < 500 or reply.may_be_full:
        return Retry(str(reply))
    return Refused(str(reply)) if reply.status in _ABOUT_THE_MAILBOX else Declined(str(reply))


def message_failure(reply: Reply) -> DeliveryError:
    """What it means that DATA, or the message itself, was refused."""
    if reply.code < 500:
        return Retry(str(reply))
    if reply.code == 552 or reply.status in _TOO_LARGE:
        return TooLarge(str(reply))
    return Declined(str(reply))


def blames_mailbox(result: Result) -> bool:
    return isinstance(result, Refused) and not isinstance(result, Declined)
