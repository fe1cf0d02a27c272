"""Bulletins of other centres. What is not understood in them is never taken as harmless."""

import re
from dataclasses import replace
from datetime import datetime

from gateway.bulletin.centres import CENTRES, Centre, Reading
from gateway.bulletin.contradiction import report_contradiction
from gateway.bulletin.flow import Flow
from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Level, ProductType
from gateway.bulletin.page import Page

US_CENTRES = ("PAAQ", "PHEB")
_US_PRODUCTS = ("TSU", "TIB", "EQI")
_OTHER_CENTRES = {kind.office for centre in CENTRES for kind in centre.products}
_THREAT = re.compile(
    r"\n# (?:(?:POTENTIAL|CONFIRMED|POSSIBLE) )?TSUNAMI THREAT (?:FOR|TO|IN)\b"
    r"|THERE\sIS\sA\sPOSSIBILITY\sOF\sA\sDESTRUCTIVE"
)


def is_foreign(office: str, masthead: Masthead, product_type: ProductType | None) -> bool:
    """Whether nothing shows that a bulletin is in a layout of the US warning centres.

    A WMO id of the built-in catalogue is not enough, since any office may use it.
    """
    if _has_us_marks(office, masthead):
        return False
    is_own = product_type and product_type.awips_id in (None, masthead.awips_id)
    return office in _OTHER_CENTRES or not is_own  # An office may catalogue its own products.


def centre_of(office: str, masthead: Masthead, product_type: ProductType | None) -> Centre | None:
    """The other centre in whose layout a bulletin is, if that layout is known."""
    if masthead.reply or _has_us_marks(office, masthead):
        return None
    return next((centre for centre in CENTRES if centre.wrote(masthead, product_type)), None)


def _has_us_marks(office: str, masthead: Masthead) -> bool:
    if office in US_CENTRES or (masthead.awips_id or "").startswith(_US_PRODUCTS):
        return True
    return any(key.startswith("NWS ") for _, key in masthead.lines)


def read_as(centre: Centre, page: Page, masthead: Masthead, issued: datetime) -> Reading:
    """The centre's reading. One that leaves a doubt is never information or a cancellation."""
    reading = centre.read(page, masthead, issued)
    if reading.level is Level.CANCELLATION or reading.finds_no_threat:
        report_contradiction(page)
    if page.incomplete and not reading.level.is_alert:
        return replace(reading, level=Level.NONE, areas=(), evaluating=False, finds_no_threat=False)
    return reading


def cautious_level(worded: Level, flow: Flow) -> Level:
    """The alert that an unknown layout shows, or else `NONE`."""
    if worded.is_alert:
        return worded
    return Level.THREAT if _THREAT.search(flow.key) else Level.NONE
