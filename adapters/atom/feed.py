"""Reads the entries of an Atom feed."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree
from yarl import URL

from adapters.atom.failures import FetchError
from adapters.atom.links import Link

_ATOM = "{http://www.w3.org/2005/Atom}"
_HTML = re.compile(rb"<(?:!doctype\s+html|html|head|body)\b", re.IGNORECASE)
_UNDATED = datetime.min.replace(tzinfo=UTC)
_LONGEST_LINK = 2000


@dataclass(frozen=True)
class Entry:
    link: Link | None
    version: int
    """It changes with any of the entry's words or its link. An `id` alone is not unique."""
    updated: datetime


@dataclass(frozen=True)
class Feed:
    entries: list[Entry]
    """The newest comes first."""
    fault: str | None
    """What is wrong with a feed whose entries could still be read."""


def is_web_page(body: bytes) -> bool:
    return bool(_HTML.search(body, 0, 1024))


def read_feed(body: bytes, url: URL) -> Feed:
    """Raises `FetchError` if it is no Atom feed. A long one takes time, so call it in a thread."""
    # A stray `&` in a summary must not hold back a warning, so the parser goes on after errors.
    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    try:
        root = etree.fromstring(body.lstrip(), parser, base_url=str(url))
    except etree.XMLSyntaxError:
        root = None
    if root is None or root.tag != f"{_ATOM}feed":
        what = "an HTML page, and not" if is_web_page(body) else "not"
        raise FetchError(f"the answer is {what} an Atom feed")
    if root.getroottree().docinfo.doctype:
        raise FetchError("the feed has a DOCTYPE, which is refused because it can define entities")
    entries = [_entry(element, url) for element in root.iterfind(f"{_ATOM}entry")]
    entries.sort(key=lambda entry: entry.updated, reverse=True)
    fault = None
    if errors := list(parser.error_log.filter_from_errors()):
        fault = f"its XML is damaged at line {errors[0].line}: {errors[0].message.strip()[:200]}"
    elif entries and not entries[0].link:
        fault = "its newest entry has no link to a text"
    return Feed(entries, fault)


def _entry(element: etree._Element, url: URL) -> Entry:
    link = _link(element, url)
    date = element.findtext(f"{_ATOM}updated") or element.findtext(f"{_ATOM}published") or ""
    try:
        updated = datetime.fromisoformat(date.strip())
    except ValueError:
        updated = _UNDATED
    version = hash((link, *element.itertext()))
    return Entry(link, version, updated.replace(tzinfo=updated.tzinfo or UTC))


def _link(entry: etree._Element, url: URL) -> Link | None:
    """A link to plain text, or else the `alternate`, whose `type` the centres give wrongly."""
    candidates = []
    for element in entry.iterfind(f"{_ATOM}link"):
        href, is_alternate = (
            element.get("href", "").strip(),
            element.get("rel") in (None, "alternate"),
        )
        is_text = element.get("type", "").startswith("text/plain") or href.endswith(".txt")
        base = element.base or ""
        if href and len(href) + len(base) <= _LONGEST_LINK and (is_alternate or is_text):
            candidates.append((is_text, is_alternate, base, href))
    if not candidates:
        return None
    _, _, base, href = max(candidates, key=lambda candidate: candidate[:2])
    try:
        return Link.of(url.join(URL(base)).join(URL(href)), url)
    except ValueError:
        return None
