"""Where a text is asked for, and what its path says about its message number."""

import re
from dataclasses import dataclass
from typing import Self

from yarl import URL

WMO_ID = re.compile(r"[A-Z]{4}[0-9]{2}")
_NUMBERED = re.compile(rf"(/.*/|/)([1-9][0-9]{{0,2}})/({WMO_ID.pattern})/\3\.txt")


def on_origin(url: URL, path: str) -> URL:
    """The address of an encoded path at the scheme, host and port of `url`, whatever it holds."""
    return URL(f"{url.origin()}/{path.removeprefix('/')}", encoded=True)


def shown(url: URL) -> str:
    """An address for an alarm. Its query is left out, since it may hold a key."""
    return f"{url.origin()}{url.raw_path}"[:300]


@dataclass(frozen=True)
class Series:
    """Series is the messages of one product about one event, which are numbered from 1.

    The centres keep each at `<folder of the event>/<number>/<WMO id>/<WMO id>.txt`.
    """

    folder: str
    wmo_id: str

    def __str__(self) -> str:
        return f"{self.wmo_id} in {self.folder}"


@dataclass(frozen=True)
class Link:
    """Link is the address of a text, which is always on the feed's own host."""

    url: URL
    other_host: str = ""
    """The host that the entry named, if that was not the feed's. It is never asked."""
    series: Series | None = None
    number: int = 0

    @classmethod
    def of(cls, target: URL, feed: URL) -> Self:
        """Raises ValueError unless `target` is a web address."""
        if target.scheme not in ("http", "https") or not target.host:
            raise ValueError("it is not a web address")
        is_same = target.host == feed.host and (
            target.port == feed.port or (target.is_default_port() and feed.is_default_port())
        )
        url = on_origin(feed, target.raw_path_qs)
        other_host = "" if is_same else str(target.origin())
        if found := _NUMBERED.fullmatch(url.raw_path):
            return cls(url, other_host, Series(found[1], found[3]), int(found[2]))
        return cls(url, other_host)

    def beside(self, series: Series, number: int) -> "Link":
        """The link to another message on the same host."""
        path = f"{series.folder}{number}/{series.wmo_id}/{series.wmo_id}.txt"
        return Link(on_origin(self.url, path), "", series, number)

    def explain(self, reason: str) -> str:
        """A sentence about a failure to get the text."""
        sentence = f"the text at {shown(self.url)} cannot be taken: {reason}"
        if self.other_host:
            sentence += (
                f". The entry's link names another host, {self.other_host}, which is never asked;"
                " the feed's own host must serve the text under the same path"
            )
        return sentence
