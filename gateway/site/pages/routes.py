"""The pages that people read."""

import time
from collections.abc import Callable
from functools import partial

from aiohttp import web

from gateway.common.errors import GatewayError
from gateway.site.document import Document
from gateway.site.pages import views
from gateway.site.pages.views import PageContext, ProductContext
from gateway.site.personal import message
from gateway.site.serving import (
    PAGE,
    PRODUCT_CACHE,
    RENDER_CACHES,
    SNAPSHOTS,
    named,
    serve,
    unless_busy,
)
from gateway.site.snapshot import PublicSnapshot, load
from gateway.store import StoreError, Transaction, cap, routings
from gateway.store.cache import ProductCache
from gateway.web.keys import DATABASE
from gateway.web.languages import language_of

routes = web.RouteTableDef()

_LONGEST_AREA = 100
_MOST_LISTED = 300
_MOST_READ = 6


@routes.get("/")
async def front(request: web.Request) -> web.Response:
    """The alerts in force; with `area`, whether there is one for that coast."""
    page, caches = await _page_context(request), request.app[RENDER_CACHES]
    area = request.query.get("area", "").strip()[:_LONGEST_AREA]
    cache = caches.coasts if area else caches.front
    make = partial(cache.build, views.front_page, page, area)
    try:
        document = await unless_busy(cache.get((page.lang, area), page.version, make))
    except GatewayError:
        text = "Choose a coast from the list on the front page."
        return message(request, "That coast is not known here", text, status=400)
    return serve(request, document, PAGE)


@routes.get("/products/{id}")
async def product(request: web.Request) -> web.Response:
    """The page of a public product."""
    return await _page_about(request, views.product_page)


@routes.get("/events/{id}")
async def event(request: web.Request) -> web.Response:
    """The page of an event, by the id of any of its public products."""
    return await _page_about(request, views.event_page)


async def _page_context(request: web.Request) -> PageContext:
    snapshot, behind = await request.app[SNAPSHOTS].current()
    return PageContext(snapshot, behind, language_of(request), time.time())


async def _page_about(
    request: web.Request, view: Callable[[PageContext, ProductContext], Document]
) -> web.Response:
    product_cache, cache = request.app[PRODUCT_CACHE], request.app[RENDER_CACHES].archive
    product_id, page = named(request, "id"), await _page_context(request)

    async def make() -> Document | None:
        try:
            context = await request.app[DATABASE].read(
                _read_context,
                product_cache,
                page.snapshot,
                product_id,
                view is views.event_page,
            )
        except StoreError:
            if not (context := _remembered_context(page.snapshot, product_id)):
                raise
        return await cache.build(view, page, context) if context else None

    making = cache.get((view, product_id, page.lang), page.version, make)
    if document := await unless_busy(making):
        return serve(request, document, PAGE)
    text = "Nothing has been published at this address."
    return message(request, "There is no such bulletin", text, status=404)


def _read_context(
    tx: Transaction,
    product_cache: ProductCache,
    snapshot: PublicSnapshot,
    product_id: str,
    of_event: bool,
) -> ProductContext | None:
    """Of a long event that is no longer in memory, only a few bulletins are read."""
    if not (listings := routings.of_same_event(tx, product_id, _MOST_LISTED)):
        return None
    own = next(listing for listing in listings if listing.id == product_id)
    nearest = listings if of_event else sorted(listings, key=lambda o: abs(o.issued - own.issued))
    wanted = {product_id, *(listing.id for listing in nearest[:_MOST_READ]), listings[0].id}
    found = {o.id: snapshot.products[o.id] for o in listings if o.id in snapshot.products}
    found |= {product.id: product for product in load(tx, product_cache, wanted - found.keys())}
    kin = [found[listing.id] for listing in reversed(listings) if listing.id in found]
    links = [(identifier, title) for _, identifier, title in cap.public_links(tx, [product_id])]
    return ProductContext(found[product_id], listings, kin, links)


def _remembered_context(snapshot: PublicSnapshot, product_id: str) -> ProductContext | None:
    """So that the front page's links work while the store is away."""
    if not (own := snapshot.products.get(product_id)):
        return None
    kin = {p.id: p for p in snapshot.products.values() if p.event_id == own.event_id}
    listings = [listing for listing in reversed(snapshot.latest) if listing.id in kin]
    if not any(listing.id == product_id for listing in listings):
        return None
    return ProductContext(own, listings, list(kin.values()))
