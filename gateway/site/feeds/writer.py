"""Writes Atom and RSS. The same feed always gives the same bytes."""

import html
import re
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from feedgen.ext.base import BaseEntryExtension, BaseExtension
from feedgen.feed import FeedGenerator
from lxml import etree

from gateway.cap import Message

MEDIA_TYPES = {"atom": "application/atom+xml", "rss": "application/rss+xml"}
CAP_TYPE = "application/cap+xml"

_ATOM = "http://www.w3.org/2005/Atom"
_CAP = "urn:oasis:names:tc:emergency:cap:1.2"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_START = {"atom": b"<entry>", "rss": b"<item>"}
_END = {"atom": b"</feed>", "rss": b"</channel>"}
_ENTRIES_KEPT = 2048
_NEVER = datetime(2000, 1, 1, tzinfo=UTC)


class Link(NamedTuple):
    rel: str
    type: str
    href: str
    title: str


@dataclass(frozen=True, slots=True, kw_only=True)
class FeedEntry:
    """FeedEntry is one bulletin or CAP message in a feed, before it is written as Atom or RSS."""

    name: str
    """Unique and lasting; the entry's id is derived from it."""
    product: str
    bulletin_text: str
    message: Message | None = None
    """What an entry of a CAP feed stands for."""
    title: str
    author: str
    summary: str
    published: datetime
    updated: datetime
    links: tuple[Link, ...]
    """The first is the one that a reader opens."""
    categories: tuple[str, ...]
    text: str = ""
    point: tuple[float, float] | None = None
    cap_fields: tuple[tuple[str, str], ...] = ()
    """These save an aggregator the download of a message that it knows."""

    @property
    def cap_links(self) -> list[Link]:
        return [link for link in self.links if link.type == CAP_TYPE]


@dataclass(frozen=True, slots=True, kw_only=True)
class Feed:
    name: str
    title: str
    site_url: str
    entries: tuple[FeedEntry, ...]
    hub: str | None = None


def write_feed(feed: Feed, form: str, self_url: str) -> bytes:
    """`form` is "atom" or "rss"."""
    head, closing, tail = _written(_generator(feed, form, self_url), form).rpartition(_END[form])
    return b"".join([head, *(_entry(entry, form) for entry in feed.entries), closing, tail])


@lru_cache(_ENTRIES_KEPT)
def _entry(entry: FeedEntry, form: str) -> bytes:
    """Written once, in a feed of its own, so that a new bulletin does not cost the others again."""
    generator = _generator(Feed(name="-", title="-", site_url="-", entries=()), form, "-")
    _fill(generator.add_entry(), entry, form)
    written = _written(generator, form)
    return written[written.index(_START[form]) : written.rindex(_END[form])]


def _written(generator: FeedGenerator, form: str) -> bytes:
    return bytes(generator.atom_str() if form == "atom" else generator.rss_str())


def _generator(feed: Feed, form: str, self_url: str) -> FeedGenerator:
    """Without the entries."""
    generator = FeedGenerator()
    generator.load_extension("geo")
    generator.register_extension("typed", _Namespaces, _TypedLinks)
    generator.id(_urn(f"{feed.site_url} {feed.name}"))
    generator.title(feed.title)
    generator.subtitle(feed.title)
    generator.generator("tsunami-gateway")
    generator.updated(max((entry.updated for entry in feed.entries), default=_NEVER))
    generator.ttl(1)
    generator.link(href=self_url, rel="self", type=MEDIA_TYPES[form])
    if feed.hub:
        generator.register_extension("hub", _Hub, BaseEntryExtension)
        generator.hub.url = feed.hub
    generator.link(href=f"{feed.site_url}/", rel="alternate")  # RSS takes the last one
    return generator


def _fill(item: Any, entry: FeedEntry, form: str) -> None:
    item.guid(_urn(entry.name), permalink=False)
    item.title(_xml_safe(entry.title))
    item.author(name=entry.author)
    item.published(entry.published)
    item.updated(entry.updated)
    item.link(href=entry.links[0].href)
    item.category([{"term": term} for term in entry.categories])
    summary = _xml_safe(entry.summary)
    item.summary(summary if form == "atom" else html.escape(summary))  # readers take RSS for HTML
    if entry.text:
        item.content(f"<pre>{html.escape(_xml_safe(entry.text))}</pre>", type="html")
    if entry.point:
        item.geo.point("{} {}".format(*entry.point))
    item.typed.entry = entry


class _Namespaces(BaseExtension):  # type: ignore[misc]
    def extend_ns(self) -> dict[str, str]:
        return {"cap": _CAP}


class _Hub(BaseExtension):  # type: ignore[misc]
    """Names the WebSub hub, which feedgen 1.0 leaves out of RSS."""

    url: str

    def extend_atom(self, feed: etree._Element) -> etree._Element:
        etree.SubElement(feed, "link", rel="hub", href=self.url)
        return feed

    def extend_rss(self, rss: etree._Element) -> etree._Element:
        etree.SubElement(rss[0], f"{{{_ATOM}}}link", rel="hub", href=self.url)
        return rss


class _TypedLinks(BaseEntryExtension):  # type: ignore[misc]
    """Writes an entry's links itself, because feedgen 1.0 drops their `rel` and `type`."""

    entry: FeedEntry

    def extend_atom(self, element: etree._Element) -> etree._Element:
        for untyped in element.findall("link"):
            element.remove(untyped)
        return self._extend(element, "link")

    def extend_rss(self, element: etree._Element) -> etree._Element:
        for link in self.entry.cap_links[:1]:
            etree.SubElement(element, "enclosure", url=link.href, type=link.type, length="0")
        return self._extend(element, f"{{{_ATOM}}}link")

    def _extend(self, element: etree._Element, link_tag: str) -> etree._Element:
        for link in self.entry.links:
            etree.SubElement(
                element, link_tag, link._replace(title=_xml_safe(link.title))._asdict()
            )
        for name, value in self.entry.cap_fields:
            etree.SubElement(element, f"{{{_CAP}}}{name}").text = _xml_safe(value)
        return element


def _urn(name: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"tsunami-gateway:{name}").urn


def _xml_safe(text: str) -> str:
    return _NOT_XML.sub("", text)
