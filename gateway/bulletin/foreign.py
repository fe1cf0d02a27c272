"""Bulletins of other centres, whose layouts are not known and so are never taken as harmless."""

import re

from gateway.bulletin.flow import Flow
from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Level, ProductType

_US_CENTRES = ("PAAQ", "PHEB")
_US_PRODUCTS = ("TSU", "TIB", "EQI")
_THREAT = re.compile(
    r"\n# (?:(?:POTENTIAL|CONFIRMED|POSSIBLE) )?TSUNAMI THREAT (?:FOR|TO|IN)\b"
    r"|THERE\sIS\sA\sPOSSIBILITY\sOF\sA\sDESTRUCTIVE"
)
_JMA = "RJTD"
_JMA_ALL_CLEAR = re.compile(r"\n# EVALUATION\nTHERE\sIS\sNO\sPOSSIBILITY\sOF\sA\sTSUNAMI\.?\n")


def is_foreign(office: str, masthead: Masthead, product_type: ProductType | None) -> bool:
    """Whether nothing shows that a bulletin is in a layout of the US warning centres.

    A WMO id of the built-in catalogue is not enough, since Japan's centre also uses `WEPA40`.
    """
    if office in _US_CENTRES or (masthead.awips_id or "").startswith(_US_PRODUCTS):
        return False
    if product_type and product_type.awips_id in (None, masthead.awips_id):
        return False  # an office's own product, which it has put in the catalogue
    return not any(key.startswith("NWS ") for _, key in masthead.lines)


def is_all_clear(office: str, flow: Flow) -> bool:
    """Whether it is the one harmless bulletin that is known: Japan's, with no coast named."""
    names_coasts = "THIS BULLETIN IS FOR" in flow.key or "COASTS OF" in flow.key
    return office == _JMA and not names_coasts and bool(_JMA_ALL_CLEAR.search(flow.key))


def cautious_level(worded: Level, flow: Flow) -> Level:
    """The alert that the wording shows, or else `NONE`: never information or a cancellation."""
    if worded.is_alert:
        return worded
    return Level.THREAT if _THREAT.search(flow.key) else Level.NONE
