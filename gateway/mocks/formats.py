"""Strict reading of what several protocols carry: the WMO envelope and text, CAP, and an SMS."""

import re

from lxml import etree

from gateway.mocks.receiver import Breach

_START = re.compile(rb"\x01\r\r\n(\d{5}|\d{3})\r\r\n")
_HEADING = re.compile(r"[A-Z]{4}\d\d [A-Z][A-Z0-9]{3} \d{6}( [A-Z]{3})? *")
_CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
_GSM = re.compile(r"[\n\r -_a-~¡£¤¥§¿ÄÅÆÇÉÑÖØÜßàäåæèéìñòöøùüΓΔΘΛΞΠΣΦΨΩ€]+")
_ESCAPED = re.compile(r"[\[\\\]^{|}~€]")


def open_envelope(envelope: bytes) -> tuple[str, str]:
    """Its sequence number and its text."""
    if not (start := _START.match(envelope)):
        raise Breach("no sequence number of three or five digits after SOH")
    if not envelope.endswith(b"\r\r\n\x03"):
        raise Breach("the frame does not end in CR CR LF ETX where its length says")
    return start[1].decode(), read_lines(envelope[start.end() : -1])


def read_lines(text: bytes) -> str:
    if re.search(rb"[\x01\x03\r\n]", text.replace(b"\r\r\n", b"")):
        raise Breach("the text holds SOH, ETX or a line end other than CR CR LF")
    return text.replace(b"\r\r\n", b"\n").decode(errors="replace")


def wmo_heading(text: str) -> str:
    heading = text.partition("\n")[0]
    if not _HEADING.fullmatch(heading):
        raise Breach(f"the text starts with {heading[:40]!r}, not a WMO heading")
    return heading


def cap_headline(xml: bytes) -> str:
    try:
        alert = etree.fromstring(xml, etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError as error:
        raise Breach(f"the XML is not well-formed: {error}") from None
    if alert.tag != f"{_CAP}alert":
        raise Breach("the XML is not a CAP 1.2 alert")
    if not alert.findtext(f"{_CAP}identifier"):
        raise Breach("the CAP alert has no identifier")
    return alert.findtext(f"{_CAP}info/{_CAP}headline", "")


def sms_fault(field: str, text: str) -> str | None:
    """Why the text of this field is not one GSM-7 segment, if it is not."""
    if not _GSM.fullmatch(text):
        return f"{field} is empty or not GSM-7"
    if len(text) + len(_ESCAPED.findall(text)) > 160:
        return f"{field} is over one segment"
    return None
