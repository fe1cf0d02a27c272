"""What the adapters that make HTTP requests have in common."""

import asyncio
import os
import re
import ssl
import time
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.parse import quote, urlsplit

import aiohttp
from yarl import URL

from gateway.contract import Context, Inlet, Proxies, is_loopback

LONGEST_WAIT_SECONDS = 300
"""A longer Retry-After is cut to this, since the next warning would wait behind it."""
_MOST_BYTES = 16 * 1024
_SENT_AS_THEY_ARE = "%/?:@!$&'()*+,;=[]"
_LONE_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def web_address(text: str) -> URL:
    """Raises ValueError, which never repeats the text: it may hold a password."""
    try:
        url = URL(text)
        (url.raw_host or "").encode("idna")
    except ValueError:
        raise ValueError("the URL has a bad host or port") from None
    if url.scheme not in ("http", "https") or not url.host:
        raise ValueError("the URL must start with https:// or http:// and name a host")
    if url.user is not None or url.password is not None:
        raise ValueError("the URL must not hold a user or password, because it is logged")
    if " " in text or not text.isprintable():
        raise ValueError("the URL holds a space or an unprintable character")
    return url


def base_address(text: str) -> str:
    """Check the address of a service, and return it ready for a path to be added."""
    url = web_address(text)
    if url.query_string or url.fragment:
        raise ValueError("must not hold a ? or #")
    return text.rstrip("/")


def travels_in_clear(text: str) -> bool:
    """Whether a request to this address leaves the machine without TLS."""
    url = web_address(text)
    return url.scheme == "http" and not is_loopback(url.host or "")


def as_listed(text: str) -> str:
    """Check a URL, and return it as it will be sent. Give that to `URL` with `encoded=True`.

    The path and query keep their spelling, since a receiver may tell `%2F` from `/`, or may have
    signed the URL. Only what cannot be sent as it stands is escaped.
    """
    origin, parts = web_address(text).origin(), urlsplit(text)
    target = f"{parts.path or '/'}?{parts.query}" if parts.query else parts.path
    return f"{origin}{quote(_LONE_PERCENT.sub('%25', target), safe=_SENT_AS_THEY_ARE)}"


def read_proxies(context: Context | Inlet) -> Proxies:
    """Read the environment's proxies, and alarm the operator about any that cannot be used."""
    proxies = Proxies()
    for warning in proxies.warnings:
        context.alarm(warning)
    return proxies


def open_session(connector: aiohttp.TCPConnector | None = None) -> aiohttp.ClientSession:
    """A session that keeps no cookies, unpacks nothing, and leaves time-outs to its caller."""
    return aiohttp.ClientSession(
        connector=connector,
        cookie_jar=aiohttp.DummyCookieJar(),
        auto_decompress=False,
        timeout=aiohttp.ClientTimeout(),
        headers={"User-Agent": "tsunami-gateway", "Accept-Encoding": "identity"},
    )


async def read_some(response: aiohttp.ClientResponse, seconds: float) -> bytes:
    """The start of a body. The status has told the result, so a slow or broken one is no fault."""
    body = b""
    with suppress(aiohttp.ClientError, OSError):  # TimeoutError is an OSError
        async with asyncio.timeout(seconds):
            while len(body) < _MOST_BYTES and not response.content.at_eof():
                body += await response.content.read(_MOST_BYTES - len(body))
    return body


def retry_after(response: aiohttp.ClientResponse) -> float | None:
    """The wait that was asked for, whether in seconds or as a date."""
    value = response.headers.get("Retry-After", "").strip()
    try:
        if value.replace(".", "", 1).isdecimal():
            seconds = float(value)
        else:
            moment = parsedate_to_datetime(value)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return None
    return min(max(seconds, 0), LONGEST_WAIT_SECONDS)


def explain(error: aiohttp.ClientError | OSError) -> str:
    """In our own words, because aiohttp's can repeat the request's headers or a proxy's login."""
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy refused to connect: HTTP {error.status}"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        cause = getattr(error.certificate_error, "verify_message", "not verified")
        return f"the certificate is not trusted: {cause}"
    if isinstance(error, aiohttp.ClientSSLError | ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, aiohttp.ClientConnectorError):
        number = error.errno or 0
        to_proxy = " to the proxy" if isinstance(error, aiohttp.ClientProxyConnectionError) else ""
        return f"cannot connect{to_proxy}: {os.strerror(number) if number > 0 else error.os_error}"
    if isinstance(error, aiohttp.ClientResponseError):
        return "the answer is not valid HTTP"
    return "the connection broke before an answer came"
