"""The page on which someone reads a product that waits, and approves or declines it."""

import asyncio
import time
from functools import partial

import structlog
from aiohttp import web

from gateway.admin.console.callers import ACTOR
from gateway.admin.console.renderer import Records
from gateway.admin.console.views import HOME, go_to, product_path, read, show
from gateway.admin.keys import ACTION_RUNNER
from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.common.text import one_line
from gateway.operations.actions.approvals import Approve
from gateway.operations.previews import Preview
from gateway.operations.waiting import Waiting, waiting
from gateway.store import Transaction

log = structlog.get_logger()
routes = web.RouteTableDef()

_PREVIEW_SECONDS = 5


@routes.get(HOME + "/approvals/{id}")
async def approval_page(request: web.Request) -> web.Response:
    """A product that waits: who has approved it, what it would say, and how many would get it."""
    product_id, actor = one_line(request.match_info["id"]), request[ACTOR]
    wait = await read(request, partial(_wait_of, product_id))
    if wait is None:  # Its page says what became of it, and which product took its place.
        note = "That no longer waits for approval."
        return go_to(request, product_path(product_id), note, done=False)
    has_approved = any(each.person == actor.person for each in wait.approvals if each.person)
    may_approve = Right.APPROVE in actor.rights and not (wait.obstacle or wait.hold or has_approved)
    return await show(
        request,
        "approval.html",
        partial(_product, product_id),
        wait=wait,
        has_approved=has_approved,
        may_approve=may_approve,
        preview=await _preview(request, product_id) if may_approve else None,
    )


def _wait_of(product_id: str, tx: Transaction, records: Records) -> Waiting | None:
    history = records.alerts.history(tx)
    waits = waiting(tx, records.setup, records.product_cache, history, time.time())
    return next((wait for wait in waits if wait.id == product_id), None)


def _product(product_id: str, tx: Transaction, records: Records) -> dict[str, object]:
    return {"product": records.product_cache.load(tx, product_id)}


async def _preview(request: web.Request, product_id: str) -> Preview | None:
    """A preview that is slow or fails must not stand in the way of an approval."""
    action = Approve(id=product_id)
    try:
        async with asyncio.timeout(_PREVIEW_SECONDS):
            return await action.preview(request.app[ACTION_RUNNER].part_for(action))
    except (GatewayError, TimeoutError):
        return None
    except Exception:
        log.exception("preview failed", product=product_id)
        return None
