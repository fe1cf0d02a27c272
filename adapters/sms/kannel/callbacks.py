"""What Kannel calls back with: a report on a message, or a recipient's reply.

Kannel signs nothing, so the proof is in the URL. A report's is good for that message alone. A
reply's is the channel's secret, which the operator has written into Kannel's configuration.
"""

import hmac
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from urllib.parse import parse_qsl, quote, urlsplit

from adapters.sms.kannel.settings import KannelSettings
from adapters.telephone import is_same_number
from gateway.contract import (
    Callback,
    Context,
    Declined,
    DeliveryError,
    Refused,
    Retry,
    State,
    Unverified,
)

_MOST_FIELDS = 20
_LONGEST_DETAIL = 200
_NUMBERS_COMPARED = 10_000  # The primary recipients come first, and only their replies count.
_BAD_NUMBER = re.compile(r"0x0000000b\b", re.IGNORECASE)  # SMPP's ESME_RINVDSTADR
_FORBIDDEN = re.compile(r"no SMSC|receiver (not )?in ")
_PASSING = re.compile(r"validity expired|Retries Exceeded")


@dataclass(frozen=True, slots=True)
class Report:
    """Report is what Kannel has learned of one message."""

    reference: str
    state: State
    """`SENT` once the carrier has it. `QUEUED` stands for a failure that can be fixed."""
    detail: str
    refusal: DeliveryError | None = None
    """Set if the carrier never took the message. It is the result of an attempt that waits."""


@dataclass(frozen=True, slots=True)
class Reply:
    sender: str
    """As the carrier wrote it."""
    text: str

    def number_among(self, listed: Iterable[str]) -> str:
        """The sender as the lists have it. A carrier may leave out the + or the country code."""
        known = islice(listed, _NUMBERS_COMPARED)
        matches = {number for number in known if is_same_number(self.sender, number)}
        return matches.pop() if len(matches) == 1 else self.sender


def report_url(settings: KannelSettings, context: Context, reference: str) -> str:
    """Kannel puts the kind of report in place of %d, and the carrier's words in place of %A."""
    address = f"{settings.gateway_url or context.public_url}/callbacks/{quote(context.channel)}"
    query = f"id={reference}&secret={_proof(settings, reference)}&kind=%d&said=%A"
    return f"{address.replace('%', '%%')}?{query}"


def read(request: Callback, settings: KannelSettings) -> Report | Reply:
    """Raises `Refused` unless the callback holds the right secret."""
    try:
        # Latin-1 keeps every byte, for a reply that is not in UTF-8.
        query = urlsplit(request.url).query
        pairs = parse_qsl(query, encoding="latin-1", max_num_fields=_MOST_FIELDS)
    except ValueError:
        raise Refused("the callback's query cannot be read") from None
    fields = dict(pairs)
    reference = fields.get("id", "")
    wanted = _proof(settings, reference) if reference else settings.secret
    if not hmac.compare_digest(_bytes(fields.get("secret", "")), wanted.encode()):
        if not (reference or "from" in fields):
            raise Refused("the callback is neither a report nor a reply")
        if reference:
            raise Unverified("a receipt has a wrong secret; has the password or secret changed?")
        raise Unverified("a reply has a wrong secret; compare get-url in kannel.conf with the docs")
    if reference:
        return _report(reference, fields.get("kind", ""), fields.get("said", ""))
    encoding = "utf-16-be" if fields.get("coding") == "2" else "utf-8"
    text = _bytes(fields.get("text", "")).decode(encoding, errors="replace")
    return Reply(fields.get("from", "").strip(), text.replace("\0", ""))


def _report(reference: str, kind: str, said: str) -> Report:
    # An SMPP receipt ends with the start of our own text, which says nothing of its fate.
    said = re.split(r"\btext:", said.removeprefix("NACK/"), flags=re.IGNORECASE)[0]
    said = " ".join(re.sub(r"[^ -~]", " ", said[:_LONGEST_DETAIL]).split())
    words = f" ({said})" if said else ""
    if kind == "1":
        return Report(reference, State.DELIVERED, "the carrier reports delivered")
    if kind == "16":
        return _refusal(reference, said, f"the carrier did not take it{words}")
    if kind == "34" or (kind == "2" and "stat:EXPIRED" in said):
        return Report(reference, State.QUEUED, f"the carrier reports expired{words}")
    if kind in ("2", "66"):
        return Report(reference, State.FAILED, f"the carrier reports undelivered{words}")
    if kind in ("4", "8"):
        return Report(reference, State.SENT, "the carrier took it")
    raise Refused("the report is of no known kind")


def _refusal(reference: str, said: str, detail: str) -> Report:
    """As with Twilio, a cause that is not known to be the number's may be fixed."""
    if _BAD_NUMBER.match(said):
        return Report(reference, State.FAILED, detail, Refused(detail))
    if _FORBIDDEN.match(said):
        return Report(reference, State.FAILED, detail, Declined(detail))
    failure = Retry(detail) if _PASSING.match(said) else Declined(detail)
    return Report(reference, State.QUEUED, detail, failure)


def _proof(settings: KannelSettings, reference: str) -> str:
    return hmac.digest(settings.secret.encode(), _bytes(reference), "sha256")[:16].hex()


def _bytes(field: str) -> bytes:
    return field.encode("latin-1", errors="replace")
