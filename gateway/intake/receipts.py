"""Turns a GTS receipt, which comes in as a bulletin, into an acknowledgement."""

import re
from datetime import timedelta

from gateway.bulletin import Bulletin
from gateway.common.times import moment
from gateway.config.setup import Setup
from gateway.store import Transaction, acknowledgements, products, routings
from gateway.store.acknowledgements import Acknowledgement

# The WMO manual's template and its example put the office and the time in different orders.
_QSL = re.compile(
    r"^\s*(?P<station>[A-Z][A-Z0-9]{3})\s*\n\s*QSL +(?P<wmo_id>[A-Z]{4}\d\d) +"
    r"(?:(?P<office>[A-Z][A-Z0-9]{3}) +(?P<time>\d{6})|(?P<time2>\d{6}) +(?P<office2>[A-Z]\w{3}))"
    r"(?: +[A-Z]{3}\b)?(?: +(?P<received>\d{6}))?",
    re.MULTILINE,
)


def is_receipt(bulletin: Bulletin) -> bool:
    return bulletin.wmo_id.startswith("BM") and bool(_QSL.search(bulletin.text.upper()))


def take_receipt(tx: Transaction, setup: Setup, receipt: Bulletin, now: float) -> str | None:
    """Say whose receipt it is for what; None if it is for nothing that this gateway sent."""
    found = _QSL.search(receipt.text.upper())
    assert found, "only a receipt is given"
    office, time = found["office"] or found["office2"], found["time"] or found["time2"]
    since = now - acknowledgements.REPLY_WINDOW_SECONDS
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
