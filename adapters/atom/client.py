"""Fetches from the feed's host and from no other, within limits of size and time."""

import asyncio
import ssl
import time
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime

import aiohttp
from yarl import URL

from adapters.atom.failures import FetchError
from adapters.atom.links import on_origin
from adapters.atom.settings import AtomSettings
from adapters.posting import explain, open_session
from gateway.contract import Proxies

_MOST_BYTES = 1024 * 1024
_MOST_REDIRECTS = 5
_REDIRECTS = {301, 302, 303, 307, 308}
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_TRUST_SECONDS = 600
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


@dataclass(frozen=True)
class Page:
    """Page is a whole answer, with the headers that ask whether it has changed since."""

    url: URL
    """Where it was found, after any redirects."""
    body: bytes
    conditions: dict[str, str] = field(default_factory=dict)
    trusted_until: float = 0
    """When to stop using `conditions`, on the monotonic clock, since a 304 can be wrong."""


class Client:
    """Client makes the requests of one source."""

    def __init__(self, session: aiohttp.ClientSession, proxies: Proxies, seconds: float) -> None:
        self._session = session
        self._proxies = proxies
        self._seconds = seconds

    async def get(self, url: URL, known: Page | None = None) -> Page:
        """Return `known` itself if the server says that it still stands. Raise `FetchError`."""
        if known and (not known.conditions or time.monotonic() > known.trusted_until):
            known = None
        try:
            async with asyncio.timeout(self._seconds):
                return await self._follow(url, known)
        except TimeoutError:
            raise FetchError(f"no whole answer came within {self._seconds:g} s") from None
        except aiohttp.ClientPayloadError:
            raise FetchError("the answer was cut short") from None
        except (aiohttp.ClientError, OSError) as error:
            raise FetchError(explain(error)) from None

    async def _follow(self, url: URL, known: Page | None) -> Page:
        # A cache on the way must ask the centre, or it could hide a warning for its `max-age`.
        headers = {"Cache-Control": "max-age=0"} | (known.conditions if known else {})
        for _ in range(_MOST_REDIRECTS + 1):
            proxy = self._proxies.for_url(str(url))
            async with self._session.get(
                url, headers=headers, proxy=proxy, allow_redirects=False
            ) as response:
                if response.status == 304 and known:
                    return known
                if response.status == 200:
                    return _page(url, await _read(response), response)
                if response.status not in _REDIRECTS or "Location" not in response.headers:
                    raise FetchError(f"the server answered HTTP {response.status}")
                url = _redirected(url, response.headers["Location"])
        raise FetchError(f"it redirects more than {_MOST_REDIRECTS} times")


@asynccontextmanager
async def open_client(settings: AtomSettings, proxies: Proxies) -> AsyncIterator[Client]:
    tls: ssl.SSLContext | bool = True
    if settings.ca_file:
        try:
            tls = await asyncio.to_thread(ssl.create_default_context, cafile=settings.ca_file)
        except OSError as error:
            raise OSError(f"cannot read the ca_file {settings.ca_file}: {error}") from None
    # The source limits its own requests, so that the newest text never waits for a connection.
    async with open_session(aiohttp.TCPConnector(ssl=tls, limit=0)) as session:
        yield Client(session, proxies, settings.timeout_seconds)


def _redirected(url: URL, location: str) -> URL:
    try:
        target = url.join(URL(location))
        origin, host = target.origin(), target.host
    except ValueError:
        raise FetchError("it redirects to something that is not a web address") from None
    if (url.scheme, target.scheme) == ("https", "http"):
        raise FetchError("it redirects from https to http, which is never followed")
    is_upgrade = (url.scheme, target.scheme) == ("http", "https")
    if host != url.host or not (
        is_upgrade or (target.scheme, target.port) == (url.scheme, url.port)
    ):
        raise FetchError(f"it redirects to another host, {origin}, which is never followed")
    return on_origin(target, target.raw_path_qs)


async def _read(response: aiohttp.ClientResponse) -> bytes:
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        _require_small(body)
    # No compression is asked for, but a server that stores its files compressed sends them so.
    if response.headers.get("Content-Encoding", "").lower() in ("", "identity"):
        return bytes(body)
    unpacker = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        unpacked = unpacker.decompress(body, _MOST_BYTES + 1)
    except zlib.error:
        raise FetchError("the answer is compressed, but is not valid gzip or deflate") from None
    _require_small(unpacked)
    if not unpacker.eof:
        raise FetchError("the compressed answer was cut short")
    return unpacked


def _require_small(body: bytes | bytearray) -> None:
    if len(body) > _MOST_BYTES:
        raise FetchError(f"the answer is longer than the limit of {_MOST_BYTES // 1024:,} KB")


def _page(url: URL, body: bytes, response: aiohttp.ClientResponse) -> Page:
    conditions = {
        condition: value
        for header, condition in _CONDITIONS.items()
        if (value := response.headers.get(header)) and value.isascii() and value.isprintable()
    }
    seconds = 1 if _is_just_written(response) else _TRUST_SECONDS
    return Page(url, body, conditions, time.monotonic() + seconds)


def _is_just_written(response: aiohttp.ClientResponse) -> bool:
    """Such a file may be written again within the same second.

    That leaves `Last-Modified` as it is, and nginx's `ETag` too if the length is the same.
    """
    try:
        sent, written = (response.headers[name] for name in ("Date", "Last-Modified"))
        return (
            abs((parsedate_to_datetime(sent) - parsedate_to_datetime(written)).total_seconds()) < 2
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        return False
