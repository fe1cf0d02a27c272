"""What programs fetch: feeds, CAP, bulletin texts and GeoJSON, from any origin."""

import time
from functools import partial

from aiohttp import web

from gateway.site.document import Document
from gateway.site.feeds.filters import filtered_feed
from gateway.site.feeds.writer import CAP_TYPE
from gateway.site.geojson import alerts_geojson
from gateway.site.serving import (
    FEEDS,
    FRESH,
    LASTING,
    PRODUCT_CACHE,
    RENDER_CACHES,
    SNAPSHOTS,
    named,
    serve,
    statuses,
    terms,
    unless_busy,
)
from gateway.store import StoreError, Transaction, cap, routings
from gateway.web.keys import DATABASE

routes = web.RouteTableDef()

_OPEN_TO_ALL = ("/feeds/", "/cap/", "/products/", "/alerts.geojson", "/stream")
_ANY_ORIGIN = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Expose-Headers": "ETag, Link, Retry-After",
}


@routes.get("/feeds/{name}")
async def feed(request: web.Request) -> web.Response:
    """A channel's Atom or RSS feed; `area` and `level` narrow it."""
    feeds = request.app[FEEDS]
    channel, _, form = request.match_info["name"].rpartition(".")
    if not (document := feeds.documents.get(request.path)):
        raise web.HTTPNotFound if feeds.is_built else StoreError("it has not been read yet")
    whole = feeds.feeds[channel]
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
    identifier, cache = named(request, "identifier"), request.app[RENDER_CACHES].texts

    async def make() -> Document | None:
        xml = await request.app[DATABASE].read(cap.public_xml, identifier)
        return await cache.build(Document.of, xml, CAP_TYPE) if xml else None

    in_force = request.app[FEEDS].documents.get(f"/cap/{identifier}.xml")
    document = in_force or await unless_busy(cache.get(("cap", identifier), None, make))
    return serve(request, document, LASTING)


@routes.get("/products/{id}.txt")
async def product_text(request: web.Request) -> web.Response:
    """A public bulletin as it was written, which never changes."""
    app, product_id = request.app, named(request, "id")
    cache = app[RENDER_CACHES].texts

    def stored_text(tx: Transaction) -> str | None:
        is_public = routings.is_public(tx, product_id)
        product = app[PRODUCT_CACHE].load(tx, product_id) if is_public else None
        return product.bulletin.text if product else None

    async def make() -> Document | None:
        text = app[FEEDS].bulletin_text(product_id) or await app[DATABASE].read(stored_text)
        return await cache.build(Document.of, text.encode(), "text/plain") if text else None

    return serve(request, await unless_busy(cache.get(("text", product_id), None, make)), LASTING)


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
