"""The pages that look things up: products, held input, reports and who did what."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from aiohttp import web

from gateway.admin.console import views
from gateway.admin.console.board import tally
from gateway.admin.console.renderer import NotFound, Records
from gateway.admin.console.views import HOME, PRIVATE, download, show
from gateway.bulletin import MAX_BYTES, NoHeading, read
from gateway.common.errors import GatewayError
from gateway.common.text import decode, one_line
from gateway.common.times import moment
from gateway.drills.exercises.closing import exercise_report
from gateway.drills.lookup import report_covering
from gateway.drills.report import Report, as_csv, as_html, quarters
from gateway.escalation.progress import progress_for
from gateway.intake import timing
from gateway.intake.approving import outcome_of
from gateway.products.product import Product
from gateway.store import (
    Transaction,
    acknowledgements,
    audit,
    exercises,
    held,
    log,
    overview,
    retractions,
    waits,
)
from gateway.store.outbox import Audience
from gateway.store.overview import Head
from gateway.store.successors import successor_of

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
    """What a held bulletin would become."""
    newer: Head | None
    """A newer bulletin of its event that has gone out."""


def held_view(item_id: str, tx: Transaction, records: Records) -> HeldView | None:
    if not (item := held.get(tx, item_id)):
        return None
    view = HeldView(item, decode(item.text[: 4 * MAX_BYTES]), None, None)
    if not item.is_bulletin:
        return view
    try:
        bulletin = read(view.text, now=moment(item.received), catalogue=records.setup.catalogue)
    except NoHeading:
        return view
    product = records.product_cache.make(bulletin, item.received)
    newer = successor_of(tx, product, records.alerts.history(tx), records.product_cache)
    return replace(view, product=product, newer=newer.head if newer else None)


@routes.get(HOME + "/products/{id}")
async def product_page(request: web.Request) -> web.Response:
    """A product: its text, how it came, its deliveries, and what its recipients said."""
    product_id = one_line(request.match_info["id"])
    return await show(request, "product.html", partial(_product, product_id))


@routes.get(HOME + "/held/{id}")
async def held_page(request: web.Request) -> web.Response:
    """Something that is held, with its text."""
    return await show(request, "held.html", partial(_held, one_line(request.match_info["id"])))


@routes.get(f"{HOME}/reports")
async def report_list(request: web.Request) -> web.Response:
    """The quarters with their tests, the exercises and the latest products."""
    return await show(request, "reports.html", _reports)


@routes.get(HOME + "/reports/{kind:product|event|exercise}/{id}")
async def report(request: web.Request) -> web.Response:
    """The report on a product or its test, on its whole event, or on an exercise."""
    form = request.query.get("format", "html")
    kind, subject = request.match_info["kind"], one_line(request.match_info["id"])
    if form not in _WRITERS:
        raise GatewayError(f"the formats are: {', '.join(_WRITERS)}")
    body = await views.read(request, partial(_written_report, kind, subject, form))
    if form == "html":
        headers = PRIVATE | {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)
    media_type = "text/csv" if form == "csv" else "application/json"
    return web.Response(body=body, headers=download(f"report.{form}", media_type))


@routes.get(f"{HOME}/audit")
async def audit_page(request: web.Request) -> web.Response:
    """Who did what, newest first."""
    product = one_line(request.query.get("product", ""))
    return await show(request, "audit.html", partial(_audit, product), product=product)


def _product(product_id: str, tx: Transaction, records: Records) -> dict[str, object]:
    if not (head := overview.heads(tx, [product_id]).get(product_id)):
        raise NotFound
    return {
        "product": records.product_cache.load(tx, product_id),
        "tally": tally(tx, records, head),
        "ways_in": timing.ways_in(tx, {head.id: head.issued})[head.id],
        "timing": timing,
        "retraction": retractions.of_products(tx, [product_id]).get(product_id),
        "waits": [(wait, outcome_of(wait)) for wait in waits.of_products(tx, [product_id])],
        "done": audit.latest(tx, _MOST_LISTED, product_id)[::-1],
        "escalations": progress_for(tx, [product_id])[:_MOST_LISTED],
        "contacts": log.contacts(tx, product_id, Audience.PRIMARY)[:_MOST_LISTED],
        "replies": acknowledgements.of_product(tx, product_id)[-_MOST_LISTED:],
    }


def _held(item_id: str, tx: Transaction, records: Records) -> dict[str, object]:
    if not (view := held_view(item_id, tx, records)):
        raise NotFound
    return {"held": view}


def _reports(tx: Transaction, _: Records) -> dict[str, object]:
    return {
        "quarters": quarters(tx, time.time())[::-1],
        "exercises": exercises.every(tx)[: -_MOST_REPORTS - 1 : -1],
        "products": overview.latest_products(tx, _MOST_REPORTS),
    }


def _audit(product: str, tx: Transaction, _: Records) -> dict[str, object]:
    done = audit.latest(tx, _MOST_LISTED, product)
    return {"done": done, "cut": len(done) == _MOST_LISTED}


def _written_report(kind: str, subject: str, form: str, tx: Transaction, records: Records) -> bytes:
    text = _WRITERS[form](_report(tx, records, kind, subject))
    return text.encode("utf-8-sig" if form == "csv" else "utf-8")


def _report(tx: Transaction, records: Records, kind: str, subject: str) -> Report:
    now = time.time()
    if kind == "exercise":
        for exercise in exercises.every(tx):
            if str(exercise.id) == subject:
                return exercise_report(tx, exercise, now)
        raise GatewayError(f"there is no exercise {subject}")
    return report_covering(tx, subject, lambda: records.setup, whole_event=kind == "event", now=now)
