"""The pages that people read."""

import time
from collections.abc import Callable
from functools import partial

from aiohttp import web

from gateway.common.errors import GatewayError
from gateway.site.document import Document
from gateway.site.pages import views
from gateway.site.pages.views import Dossier, Visit
from gateway.site.serving import KEEPER, PAGE, SHELVES, named, serve, unless_busy
from gateway.site.snapshot import Record, load
from gateway.store import StoreError, Transaction, cap, routings
from gateway.store.cache import Library
from gateway.web.rendering import language_of, message
from gateway.web.responses import GATEWAY

routes = web.RouteTableDef()

_LONGEST_AREA = 100
_MOST_LISTED = 300
_MOST_READ = 6


@routes.get("/")
async def front(request: web.Request) -> web.Response:
    """The alerts in force; with `area`, whether there is one for that coast."""
    visit, shelves = await _visit(request), request.app[SHELVES]
    area = request.query.get("area", "").strip()[:_LONGEST_AREA]
    shelf = shelves.coasts if area else shelves.front
    make = partial(shelf.build, views.front_page, visit, area)
    try:
        document = await unless_busy(shelf.get((visit.lang, area), visit.version, make))
    except GatewayError:
        text = "Choose a coast from the list on the front page."
        return message(request, "That coast is not known here", text, status=400)
    return serve(request, document, PAGE)


@routes.get("/products/{id}")
async def product(request: web.Request) -> web.Response:
    """The page of a public product."""
    return await _from_dossier(request, views.product_page)


@routes.get("/events/{id}")
async def event(request: web.Request) -> web.Response:
    """The page of an event, by the id of any of its public products."""
    return await _from_dossier(request, views.event_page)


async def _visit(request: web.Request) -> Visit:
    record, behind = await request.app[KEEPER].current()
    return Visit(record, behind, language_of(request), time.time())


async def _from_dossier(
    request: web.Request, view: Callable[[Visit, Dossier], Document]
) -> web.Response:
    gateway, shelf = request.app[GATEWAY], request.app[SHELVES].archive
    product_id, visit = named(request, "id"), await _visit(request)

    async def make() -> Document | None:
        try:
            dossier = await gateway.site.readers.read(
                _read_dossier, gateway.library, visit.record, product_id, view is views.event_page
            )
        except StoreError:
            if not (dossier := _remembered_dossier(visit.record, product_id)):
                raise
        return await shelf.build(view, visit, dossier) if dossier else None

    making = shelf.get((view, product_id, visit.lang), visit.version, make)
    if document := await unless_busy(making):
        return serve(request, document, PAGE)
    text = "Nothing has been published at this address."
    return message(request, "There is no such bulletin", text, status=404)


def _read_dossier(
    tx: Transaction, library: Library, record: Record, product_id: str, of_event: bool
) -> Dossier | None:
    """Of a long event that is no longer in memory, only a few bulletins are read."""
    if not (listings := routings.of_same_event(tx, product_id, _MOST_LISTED)):
        return None
    own = next(listing for listing in listings if listing.id == product_id)
    nearest = listings if of_event else sorted(listings, key=lambda o: abs(o.issued - own.issued))
    wanted = {product_id, *(listing.id for listing in nearest[:_MOST_READ]), listings[0].id}
    found = {o.id: record.products[o.id] for o in listings if o.id in record.products}
    found |= {product.id: product for product in load(tx, library, wanted - found.keys())}
    kin = [found[listing.id] for listing in reversed(listings) if listing.id in found]
    links = [(identifier, title) for _, identifier, title in cap.public_links(tx, [product_id])]
    return Dossier(found[product_id], listings, kin, links)


def _remembered_dossier(record: Record, product_id: str) -> Dossier | None:
    """So that the front page's links work while the store is away."""
    if not (own := record.products.get(product_id)):
        return None
    kin = {p.id: p for p in record.products.values() if p.event_id == own.event_id}
    listings = [listing for listing in reversed(record.latest) if listing.id in kin]
    if not any(listing.id == product_id for listing in listings):
        return None
    return Dossier(own, listings, list(kin.values()))
