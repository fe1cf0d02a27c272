"""Turns what recipients send back, a short message or a GTS receipt, into acknowledgements."""

import re
from datetime import timedelta

from gateway.bulletin import Bulletin
from gateway.common.times import moment
from gateway.config.load import Setup
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.store import Transaction, acknowledgements, log, products, routings
from gateway.store.acknowledgements import Acknowledgement

_REPLY_WINDOW_SECONDS = 14 * 86400
_YES = re.compile(r"\W*(OK|OKAY|YES|ACK\w*|QSL|ROGER|COPY|RECEIVED|CONFIRM\w*|S[IÍ]|RECIBID[OA])\b")
_NO = re.compile(r"\b(NO|NOT|NEVER|FAIL\w*)\b|N'T")
# The WMO manual's template and its example put the office and the time in different orders.
_QSL = re.compile(
    r"^\s*(?P<station>[A-Z][A-Z0-9]{3})\s*\n\s*QSL +(?P<wmo_id>[A-Z]{4}\d\d) +"
    r"(?:(?P<office>[A-Z][A-Z0-9]{3}) +(?P<time>\d{6})|(?P<time2>\d{6}) +(?P<office2>[A-Z]\w{3}))"
    r"(?: +[A-Z]{3}\b)?(?: +(?P<received>\d{6}))?",
    re.MULTILINE,
)


def take_reply(tx: Transaction, channel: str, address: str, text: str, now: float) -> None:
    """Only a plain yes acknowledges, since a telephone may answer by itself."""
    asked = log.last_asked(tx, channel, address, now - _REPLY_WINDOW_SECONDS)
    if asked is None:
        return
    product_id, contact = asked
    words = text.upper()
    if _YES.match(words) and not _NO.search(words):
        said = Acknowledgement(product_id, contact, channel, now, "reply", note=text[:200])
        acknowledgements.add(tx, said)
    else:
        raise_alarm(tx, Kind.REPLY, contact, f"{contact} replied on {channel}: {text[:200]}")


def is_receipt(bulletin: Bulletin) -> bool:
    return bulletin.wmo_id.startswith("BM") and bool(_QSL.search(bulletin.text.upper()))


def take_receipt(tx: Transaction, setup: Setup, receipt: Bulletin, now: float) -> str | None:
    """Say whose receipt it is for what; None if it is for nothing that this gateway sent."""
    found = _QSL.search(receipt.text.upper())
    assert found, "only a receipt is given"
    office, time = found["office"] or found["office2"], found["time"] or found["time2"]
    since = now - _REPLY_WINDOW_SECONDS
    for product_id, issued in products.under_heading(tx, found["wmo_id"], office, since):
        if f"{moment(issued):%d%H%M}" == time:
            contact = setup.router.stations.get(found["station"], found["station"])
            circuits = (name for name, c in setup.channels.items() if c.adapter_name == "gts")
            channel = next((c for c in circuits if routings.is_routed(tx, product_id, [c])), "")
            received = _time_of_receipt(found["received"], issued)
            acknowledgements.add(
                tx, Acknowledgement(product_id, contact, channel, now, "QSL", received)
            )
            return f"a receipt from {contact} for {product_id}"
    return None


def _time_of_receipt(day_and_time: str | None, issued: float) -> float | None:
    minutes = (moment(issued) + timedelta(minutes=n) for n in range(48 * 60 if day_and_time else 0))
    return next((m.timestamp() for m in minutes if f"{m:%d%H%M}" == day_and_time), None)
