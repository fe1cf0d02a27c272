"""The API's routes for someone who is about to approve, retract or issue. They change nothing."""

import time

from aiohttp import web
from pydantic import ValidationError

from gateway.admin.api import ALERTS
from gateway.admin.console.callers import actor_with
from gateway.admin.keys import ACTION_RUNNER
from gateway.operations.actions import ACTIONS
from gateway.operations.actions.base import mistakes
from gateway.operations.previews import Previewable
from gateway.operations.waiting import waiting as read_waiting
from gateway.web.bodies import read_body
from gateway.web.keys import DATABASE, LIVE
from gateway.web.responses import error_response, json_response

routes = web.RouteTableDef()

_MAX_BYTES = 64 * 1024


@routes.get("/api/waiting")
async def waiting(request: web.Request) -> web.Response:
    """The products that wait for approval, the most urgent first."""
    app, now = request.app, time.time()
    setup, alerts = app[LIVE].setup, app[ALERTS]
    found = await app[DATABASE].read(
        lambda tx: read_waiting(tx, setup, alerts.product_cache, alerts.history(tx), now)
    )
    return json_response({"waiting": found})


@routes.post("/api/previews/{name}")
async def preview(request: web.Request) -> web.Response:
    """What an action would send, and to how many. It takes the action's body and right."""
    known = {name: model for name, model in ACTIONS.items() if hasattr(model, "preview")}
    if (model := known.get(request.match_info["name"])) is None:
        return error_response(404, f"the actions with a preview are: {', '.join(sorted(known))}")
    actor = actor_with(model.right, request)
    try:
        action = model.model_validate_json(await read_body(request, _MAX_BYTES) or b"{}").by(actor)
    except ValidationError as failure:
        return error_response(400, mistakes(failure))
    part = request.app[ACTION_RUNNER].part_for(action)
    assert isinstance(action, Previewable)
    return json_response(await action.preview(part))
