"""The form that takes back a product: a reason, then a look at the correction, then a yes."""

from functools import partial

from aiohttp import web

from gateway.admin.console.acting import action_from, perform
from gateway.admin.console.callers import ACTOR
from gateway.admin.console.renderer import NotFound, Records
from gateway.admin.console.views import HOME, form_of, product_path, show
from gateway.admin.keys import ACTION_RUNNER
from gateway.common.errors import GatewayError
from gateway.common.text import one_line
from gateway.operations.actions.retractions import Retract
from gateway.operations.previews import Preview
from gateway.store import Transaction, overview

routes = web.RouteTableDef()

_PATH = HOME + "/retractions/{id}"


@routes.get(_PATH)
async def retraction_form(request: web.Request) -> web.Response:
    """The form that asks why a product is to be retracted."""
    request[ACTOR].require(Retract.right)
    return await _page(request, {})


@routes.post(_PATH)
async def retraction_step(request: web.Request) -> web.Response:
    """Show the correction and who would get it. With `step=send`, retract the product."""
    (actor := request[ACTOR]).require(Retract.right)
    form, product_id = await form_of(request), one_line(request.match_info["id"])
    if form.get("step") == "edit":
        return await _page(request, form)
    given = {"reason": form.get("reason", ""), "alone": bool(form.get("alone"))}
    try:
        action = action_from(Retract, given | {"id": product_id, "confirm": True}).by(actor)
        if form.get("step") == "send":
            return await perform(request, action, product_path(product_id))
        preview = await action.preview(request.app[ACTION_RUNNER].part_for(action))
    except GatewayError as error:
        return await _page(request, form, error=str(error))
    return await _page(request, form, preview)


async def _page(
    request: web.Request, form: dict[str, str], preview: Preview | None = None, error: str = ""
) -> web.Response:
    return await show(
        request,
        "retraction.html",
        partial(_product, one_line(request.match_info["id"])),
        status=400 if error else 200,
        draft={"reason": form.get("reason", ""), "alone": form.get("alone", "")},
        preview=preview,
        here=request.path,
        error=error,
    )


def _product(product_id: str, tx: Transaction, records: Records) -> dict[str, object]:
    if not (product := records.product_cache.load(tx, product_id)):
        raise NotFound
    update = records.alerts.history(tx).add(product)[1]
    twins = {form.product.id for form in update.edition.forms} - {product_id}
    return {
        "head": overview.heads(tx, [product_id])[product_id],
        "twins": list(overview.heads(tx, twins).values()),
    }
