"""The pages that look things up: products, held input, reports and who did what."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from aiohttp import web

from gateway.admin.console.board import tally
from gateway.admin.console.views import HOME, PRIVATE, READERS, download, show
from gateway.bulletin import MAX_BYTES, NoHeading, read
from gateway.common.errors import GatewayError
from gateway.common.text import decode
from gateway.common.times import moment
from gateway.drills.exercises.closing import exercise_report
from gateway.drills.lookup import report_covering
from gateway.drills.report import Report, as_csv, as_html, quarters
from gateway.products.product import Product
from gateway.runtime.gateway import Gateway
from gateway.store import (
    Transaction,
    acknowledgements,
    alarms,
    exercises,
    held,
    log,
    overview,
)
from gateway.store.outbox import Audience
from gateway.store.overview import Head
from gateway.store.successors import successor_of
from gateway.web.responses import GATEWAY, plain

routes = web.RouteTableDef()

_MOST_REPORTS = 50
_MOST_LISTED = 500
_WRITERS: dict[str, Callable[[Report], str]] = {
    "html": as_html,
    "csv": as_csv,
    "json": Report.to_json,
}
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none';"
    " frame-ancestors 'none'"
)


@dataclass(frozen=True, slots=True)
class HeldView:
    item: held.Held
    text: str
    product: Product | None
    """What a stale bulletin would become."""
    newer: Head | None
    """A newer bulletin of its event that has gone out."""


def held_view(tx: Transaction, gateway: Gateway, item_id: str) -> HeldView | None:
    if not (item := held.get(tx, item_id)):
        return None
    view = HeldView(item, decode(item.text[: 4 * MAX_BYTES]), None, None)
    if item.kind != "stale":
        return view
    try:
        bulletin = read(view.text, now=moment(item.received), catalogue=gateway.setup.catalogue)
    except NoHeading:
        return view
    product = gateway.product_cache.make(bulletin, item.received)
    newer = successor_of(tx, product, gateway.alerts.history(tx), gateway.product_cache)
    return replace(view, product=product, newer=newer.head if newer else None)


@routes.get(HOME + "/products/{id}")
async def product_page(request: web.Request) -> web.Response:
    """A product: its text, its deliveries, and what its recipients said."""
    gateway, product_id = request.app[GATEWAY], plain(request.match_info["id"])

    def gather(tx: Transaction) -> dict[str, object] | None:
        if not (head := overview.heads(tx, [product_id]).get(product_id)):
            return None
        return {
            "product": gateway.product_cache.load(tx, product_id),
            "tally": tally(tx, gateway, head, overview.counts(tx, product_id)),
            "contacts": log.contacts(tx, product_id, Audience.PRIMARY)[:_MOST_LISTED],
            "replies": acknowledgements.of_product(tx, product_id)[-_MOST_LISTED:],
        }

    if not (found := await request.app[READERS].read(gather)):
        raise web.HTTPNotFound
    return await show(request, "product.html", status=200, **found)


@routes.get(HOME + "/held/{id}")
async def held_page(request: web.Request) -> web.Response:
    """Something that is held, with its text."""
    gateway, item_id = request.app[GATEWAY], plain(request.match_info["id"])
    if not (view := await request.app[READERS].read(held_view, gateway, item_id)):
        raise web.HTTPNotFound
    return await show(request, "held.html", held=view)


@routes.get(f"{HOME}/reports")
async def report_list(request: web.Request) -> web.Response:
    """The quarters with their tests, the exercises and the latest products."""
    reader = request.app[READERS]
    return await show(
        request,
        "reports.html",
        quarters=(await reader.read(quarters, time.time()))[::-1],
        exercises=(await reader.read(exercises.every))[: -_MOST_REPORTS - 1 : -1],
        products=await reader.read(overview.latest_products, _MOST_REPORTS),
    )


@routes.get(HOME + "/reports/{kind:product|event|exercise}/{id}")
async def report(request: web.Request) -> web.Response:
    """The report on a product or its test, on its whole event, or on an exercise."""
    gateway, form = request.app[GATEWAY], request.query.get("format", "html")
    kind, subject = request.match_info["kind"], plain(request.match_info["id"])
    if form not in _WRITERS:
        raise GatewayError(f"the formats are: {', '.join(_WRITERS)}")

    def write(tx: Transaction) -> bytes:
        text = _WRITERS[form](_report(tx, gateway, kind, subject))
        return text.encode("utf-8-sig" if form == "csv" else "utf-8")

    body = await request.app[READERS].read(write)
    if form == "html":
        headers = PRIVATE | {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)
    media_type = "text/csv" if form == "csv" else "application/json"
    return web.Response(body=body, headers=download(f"report.{form}", media_type))


@routes.get(f"{HOME}/audit")
async def audit(request: web.Request) -> web.Response:
    """Who did what, newest first."""
    done = await request.app[READERS].read(alarms.actions, _MOST_LISTED)
    return await show(request, "audit.html", done=done, cut=len(done) == _MOST_LISTED)


def _report(tx: Transaction, gateway: Gateway, kind: str, subject: str) -> Report:
    now = time.time()
    if kind == "exercise":
        for exercise in exercises.every(tx):
            if str(exercise.id) == subject:
                return exercise_report(tx, exercise, now)
        raise GatewayError(f"there is no exercise {subject}")
    return report_covering(tx, subject, lambda: gateway.setup, whole_event=kind == "event", now=now)
