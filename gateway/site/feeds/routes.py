"""What programs fetch: feeds, CAP, bulletin texts and GeoJSON, from any origin."""

import time
from functools import partial

from aiohttp import web

from gateway.runtime.gateway import Gateway
from gateway.site.feeds.filters import filtered_feed
from gateway.site.geojson import alerts_geojson
from gateway.site.serving import (
    FRESH,
    LASTING,
    RENDER_CACHES,
    SNAPSHOTS,
    named,
    serve,
    statuses,
    terms,
    unless_busy,
)
from gateway.web.listener import DATA_HEADERS
from gateway.web.responses import GATEWAY

routes = web.RouteTableDef()

_OPEN_TO_ALL = ("/feeds/", "/cap/", "/products/", "/alerts.geojson", "/stream")
_ANY_ORIGIN = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Expose-Headers": "ETag, Link, Retry-After",
}
_POLLED = FRESH | _ANY_ORIGIN | DATA_HEADERS


def whole_feed(gateway: Gateway, request: web.BaseRequest) -> web.Response | None:
    """The answer to a plain poll of a feed; None for any other request."""
    document = gateway.site.polled.get(request.raw_path)
    if not document or request.method != "GET" or gateway.right_of_way.remaining():
        return None
    return serve(request, document, _POLLED)


@routes.get("/feeds/{name}")
async def feed(request: web.Request) -> web.Response:
    """A channel's Atom or RSS feed; `area` and `level` narrow it."""
    site = request.app[GATEWAY].site
    channel, _, form = request.match_info["name"].rpartition(".")
    if not (document := site.documents.get(request.path)):
        raise web.HTTPNotFound
    whole = site.feeds[channel]
    if request.query_string and any(wish := (terms(request, "area"), terms(request, "level"))):
        snapshot, _ = await request.app[SNAPSHOTS].current()
        cache = request.app[RENDER_CACHES].feeds
        make = partial(cache.build, filtered_feed, whole, form, *wish, snapshot)
        making = cache.get((request.path, wish), (document.etag, snapshot.version), make)
        return serve(request, await unless_busy(making), FRESH)
    if whole.hub:
        links = f'<{whole.hub}>; rel="hub", <{whole.site_url}{request.path}>; rel="self"'
        return serve(request, document, FRESH | {"Link": links})
    return serve(request, document, FRESH)


@routes.get("/cap/{identifier}.xml")
async def cap_message(request: web.Request) -> web.Response:
    """One CAP message, which never changes."""
    making = request.app[GATEWAY].site.cap_xml(named(request, "identifier"))
    return serve(request, await unless_busy(making), LASTING)


@routes.get("/products/{id}.txt")
async def product_text(request: web.Request) -> web.Response:
    """A public bulletin as it was written, which never changes."""
    making = request.app[GATEWAY].site.product_text(named(request, "id"))
    return serve(request, await unless_busy(making), LASTING)


@routes.get("/alerts.geojson")
async def alerts(request: web.Request) -> web.Response:
    """The areas under an alert, as GeoJSON; actual alerts only, unless `status` names others."""
    wanted, cache = statuses(request), request.app[RENDER_CACHES].front
    snapshot, behind = await request.app[SNAPSHOTS].current()
    now = time.time()
    make = partial(cache.build, alerts_geojson, snapshot, wanted, now, behind=behind)
    # Bulletins give their times in whole minutes, so alerts lapse only as a minute begins.
    making = cache.get(wanted, (snapshot.version, behind, now // 60), make)
    return serve(request, await unless_busy(making), FRESH)


@routes.options("/feeds/{name}")
@routes.options("/cap/{identifier}.xml")
@routes.options("/products/{id}.txt")
@routes.options("/alerts.geojson")
@routes.options("/stream")
async def preflight(request: web.Request) -> web.Response:
    """Tell a browser that any site may read this."""
    headers = {
        "Access-Control-Allow-Methods": "GET, HEAD",
        "Access-Control-Allow-Headers": "Cache-Control, If-None-Match, Last-Event-ID",
        "Access-Control-Max-Age": "86400",
    }
    return web.Response(status=204, headers=headers)


async def allow_any_origin(request: web.Request, response: web.StreamResponse) -> None:
    """On errors too, which a script could otherwise not read. Never on personal pages."""
    if request.path.startswith(_OPEN_TO_ALL):
        response.headers.update(_ANY_ORIGIN)
