"""Answers with a document that was built once."""

import re
from collections.abc import Awaitable
from functools import lru_cache

import orjson
from aiohttp import web

from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.site.document import Document
from gateway.site.feeds.cache import FeedCache
from gateway.site.render_cache import Busy, RenderCache
from gateway.site.snapshot import SnapshotKeeper
from gateway.store.cache import ProductCache
from gateway.web.rendering import CONTENT_POLICY

FRESH = {"Cache-Control": "public, max-age=2"}
LASTING = {"Cache-Control": "public, max-age=31536000, immutable"}

# A 304 carries the policy too, since its headers replace those that the browser has kept.
PAGE = FRESH | {
    "Content-Security-Policy": CONTENT_POLICY,
    "Vary": "Accept-Encoding, Accept-Language",
}
_NAME = re.compile(r"[\w-]{1,100}", re.ASCII)
_LONGEST_TERMS = 1000


class RenderCaches:
    """RenderCaches has a cache for each kind of document, so no flood holds up the front page."""

    def __init__(self) -> None:
        self.front = RenderCache()
        self.coasts = RenderCache()
        self.archive = RenderCache()
        self.feeds = RenderCache()
        self.texts = RenderCache()
        self.forms = RenderCache()


FEEDS = web.AppKey("feeds", FeedCache)
PRODUCT_CACHE = web.AppKey("product_cache", ProductCache)
RENDER_CACHES = web.AppKey("render_caches", RenderCaches)
SNAPSHOTS = web.AppKey("snapshots", SnapshotKeeper)


def serve(
    request: web.BaseRequest, document: Document | None, headers: dict[str, str]
) -> web.Response:
    if document is None:
        raise web.HTTPNotFound
    headers = {"ETag": document.etag, "Vary": "Accept-Encoding", **headers}
    if document.etag.removeprefix("W/") in request.headers.get("If-None-Match", ""):
        return web.Response(status=304, headers=headers)
    headers["Content-Type"] = document.media_type
    if _takes_gzip(request.headers.get("Accept-Encoding", "")):
        headers["Content-Encoding"] = "gzip"
        return web.Response(body=document.gzipped, headers=headers)
    return web.Response(body=document.body, headers=headers)


@lru_cache(64)
def _takes_gzip(accepted: str) -> bool:
    _, found, rest = accepted.lower().partition("gzip")
    weight = rest.partition(",")[0].partition("q=")[2].strip()
    return bool(found) and (not weight or bool(weight.strip("0.")))


async def unless_busy(making: Awaitable[Document | None]) -> Document | None:
    try:
        return await making
    except Busy:
        raise too_busy("too many requests are waiting; try again") from None


def too_busy(reason: str) -> web.HTTPException:
    return web.HTTPServiceUnavailable(
        text=orjson.dumps({"error": reason}).decode(),
        content_type="application/json",
        headers={"Retry-After": "5"},
    )


def named(request: web.Request, part: str) -> str:
    """An id from the path. What cannot be one never reaches the store."""
    if not _NAME.fullmatch(name := request.match_info[part]):
        raise web.HTTPNotFound
    return name


def terms(request: web.Request, name: str) -> tuple[str, ...]:
    """The values of a parameter, whether it is repeated or has commas."""
    text = ",".join(request.query.getall(name, ()))
    if len(text) > _LONGEST_TERMS:
        raise GatewayError(f"{name}: is longer than {_LONGEST_TERMS} characters")
    return tuple(sorted({term.strip() for term in text.split(",")} - {""}))


def statuses(request: web.Request) -> frozenset[Status]:
    """Tests and exercises are only for those who ask for them."""
    try:
        return frozenset(Status(term.lower()) for term in terms(request, "status") or ["actual"])
    except ValueError:
        raise GatewayError(f"status: must be one or more of {', '.join(Status)}") from None
