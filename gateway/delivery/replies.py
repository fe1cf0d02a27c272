"""Turns a recipient's reply on a channel into an acknowledgement, or shows it to the operator."""

import re

from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.store import Transaction, acknowledgements, log
from gateway.store.acknowledgements import Acknowledgement

_YES = re.compile(r"\W*(OK|OKAY|YES|ACK\w*|QSL|ROGER|COPY|RECEIVED|CONFIRM\w*|S[IÍ]|RECIBID[OA])\b")
_NO = re.compile(r"\b(NO|NOT|NEVER|FAIL\w*)\b|N'T")


def take_reply(tx: Transaction, channel: str, address: str, text: str, now: float) -> None:
    """Only a plain yes acknowledges, since a telephone may answer by itself."""
    asked = log.last_asked(tx, channel, address, now - acknowledgements.REPLY_WINDOW_SECONDS)
    if asked is None:
        return
    product_id, contact = asked
    words = text.upper()
    if _YES.match(words) and not _NO.search(words):
        said = Acknowledgement(product_id, contact, channel, now, "reply", note=text[:200])
        acknowledgements.add(tx, said)
    else:
        raise_alarm(tx, Kind.REPLY, contact, f"{contact} replied on {channel}: {text[:200]}")
