"""A recipient's personal link. GET only shows a button, so that a mail scanner confirms nothing."""

from collections.abc import Mapping

from aiohttp import web

from gateway.common.errors import GatewayError
from gateway.common.text import one_line
from gateway.operations.acknowledgements import (
    AcknowledgementRequest,
    PathWord,
    by_link,
    first_time_it_was,
)
from gateway.operations.site_requests import SiteRequests
from gateway.site.personal import invalid_link, page, signed_link
from gateway.site.requests import FORMS
from gateway.site.serving import PRODUCT_CACHE
from gateway.web.forms import read_form
from gateway.web.keys import DATABASE, LIVE
from gateway.web.languages import language_of

routes = web.RouteTableDef()


@routes.get("/ack/{token}")
@signed_link("ack")
async def ask(request: web.Request, link: str) -> web.Response:
    """The page on which a primary recipient confirms a product."""
    return _form(request, await _asked(request, link))


@routes.post("/ack/{token}")
@signed_link("ack")
async def record(request: web.Request, link: str) -> web.Response:
    """Acknowledge the product. The body may be empty."""
    form = await read_form(request)
    if not (asked := await _asked(request, link)):
        return invalid_link(request)
    note = one_line(form.get("note", ""))[:500]
    try:
        await request.app[FORMS].call(SiteRequests.acknowledge, asked, _words(form, asked), note)
    except GatewayError as error:
        return _form(request, asked, str(error))
    return _form(request, await _asked(request, link))


async def _asked(request: web.Request, link: str) -> AcknowledgementRequest | None:
    app = request.app
    return await app[DATABASE].read(by_link, app[PRODUCT_CACHE], app[LIVE].setup, link)


def _form(
    request: web.Request, asked: AcknowledgementRequest | None, error: str = ""
) -> web.Response:
    if asked is None:
        return invalid_link(request)
    lang, status = language_of(request, asked.product.bulletin.language), 400 if error else 200
    return page(request, "acknowledge.html", status=status, lang=lang, asked=asked, error=error)


def _words(form: Mapping[str, str], asked: AcknowledgementRequest) -> dict[str, PathWord]:
    words = {}
    for channel in asked.paths:
        if form.get(f"failed-{channel}"):
            words[channel] = PathWord(failed=True)
        elif given := form.get(f"time-{channel}", "").strip():
            words[channel] = PathWord(first_time_it_was(given, asked.product.received))
    return words
