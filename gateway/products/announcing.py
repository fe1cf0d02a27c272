"""Writes an announcement as a text that circuits can carry, and makes a product of it."""

import re
import textwrap
from collections.abc import Iterator

from gateway.bulletin import Bulletin, Level, Status, read
from gateway.common.text import one_line
from gateway.common.times import moment
from gateway.products.announcement import MESSAGE_ID, RETRACTION_ID, Announcement, Kind, Version
from gateway.products.product import Product, product_id, status_label

_WIDTH = 69  # of a circuit's line
_MARGIN = "> "
_WORDS = {
    "en": {"from": "From", "reason": "Reason", "rehearsal": "This is not an actual alert."},
    "es": {"from": "De", "reason": "Motivo", "rehearsal": "Esto no es una alerta real."},
}
# Programs look for these anywhere in a line, and a circuit may fold a line at any space.
_VTEC = re.compile(r"\b[OTEX]\.[A-Z]{3}\.\S+", re.IGNORECASE)
_HEADING = re.compile(r"\b([A-Z]{4}\d\d)(?= [A-Z][A-Z0-9]{3} \d{6})", re.IGNORECASE)
_SIGNAL = re.compile(r"\$(?=\$)|&(?=&)|ZC(?=ZC)|NN(?=NN)", re.IGNORECASE)


def make_announced(
    announcement: Announcement, status: Status, office: str, number: int, now: float
) -> Product:
    """`number` tells it from an earlier one with the same words."""
    is_retraction, time = announcement.kind is Kind.RETRACTION, moment(now)
    title = f"{'RETRACTION' if is_retraction else 'OFFICIAL MESSAGE'} NUMBER {number}"
    label = status_label(status, "en")
    top = (
        f"{RETRACTION_ID if is_retraction else MESSAGE_ID} {office} {time:%d%H%M}\n\n"
        + (f"{label}...{title}...{label}" if label else title)
        + f"\n{time:%H%M UTC %a %b %d %Y}".upper()
    )
    body = (part for each in announcement.versions for part in _parts(announcement, each, status))
    text = "\n\n".join([top, *body, "$$\n"])
    bulletin = announced_bulletin(text, now // 60 * 60, status, announcement)
    return Product(
        id=product_id(bulletin), bulletin=bulletin, received=now, announcement=announcement
    )


def announced_bulletin(
    text: str, issued: float, status: Status, announcement: Announcement
) -> Bulletin:
    """Nothing in the text can give it a level, a place or a status.

    It is read only for its heading and its fingerprint, by which its echo is a duplicate.
    """
    as_read = read(text, now=moment(issued))
    return Bulletin(
        text=text,
        fingerprint=as_read.fingerprint,
        heading=as_read.heading,
        wmo_id=as_read.wmo_id,
        office=as_read.office,
        issued=moment(issued),
        status=status,
        level=Level.NONE,
        language=announcement.versions[0].language,
        title=announcement.versions[0].headline,
    )


def reason_word(language: str) -> str:
    return _WORDS[language]["reason"]


def _parts(announcement: Announcement, version: Version, status: Status) -> Iterator[str]:
    words, label = _WORDS[version.language], status_label(status, version.language)
    rehearsal = [f"{label}. {words['rehearsal']}"] if label else []
    yield from rehearsal
    yield _paragraph(f"{words['from']} {announcement.sender}")
    yield _paragraph(f"{label} - {version.headline}" if label else version.headline)
    if version.advice:
        yield _paragraph(f"{label} - {version.advice}" if label else version.advice)
    if version.text:
        lead = f"{words['reason']}:\n" if announcement.kind is Kind.RETRACTION else ""
        yield lead + _paragraph(version.text, _MARGIN)
    yield from rehearsal


def _paragraph(text: str, margin: str = "") -> str:
    """Behind a margin, no typed line can pass for a heading, a UGC line, a headline or an end."""
    text = _VTEC.sub(lambda code: code[0].replace(".", " "), one_line(text))
    text = _SIGNAL.sub(r"\g<0> ", _HEADING.sub(r"\1,", text))
    lines = textwrap.wrap(text, _WIDTH - len(margin), break_on_hyphens=False)
    return "\n".join(margin + line for line in lines)
