"""The API: it takes bulletins and actions, and says how the gateway is doing."""

import time
from dataclasses import asdict

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import ValidationError

from gateway.admin.console.callers import actor_with
from gateway.admin.keys import ACTION_RUNNER, SITE
from gateway.admin.openapi import ApiDescription
from gateway.admin.uploads import read_upload
from gateway.common.rights import Right
from gateway.intake.accept import Intake
from gateway.intake.outcome import Verdict
from gateway.monitoring.metrics import Metrics
from gateway.operations.actions import ACTIONS
from gateway.operations.actions.base import mistakes
from gateway.operations.calls import unacknowledged
from gateway.operations.gauges import scrape
from gateway.operations.health import HealthCheck
from gateway.operations.overview import open_alerts
from gateway.operations.rollcall import RollCallDesk
from gateway.store.audit import api_source
from gateway.store.tracker import AlertTracker
from gateway.web.bodies import read_body
from gateway.web.keys import DATABASE, LIVE
from gateway.web.limits import trusted_upload
from gateway.web.responses import error_response, json_response

routes = web.RouteTableDef()

_MAX_ACTION_BYTES = 3 * 1024 * 1024  # an action can carry a whole scenario
_STATUS_OF = {
    Verdict.ACCEPTED: 202,
    Verdict.HELD: 202,
    Verdict.DUPLICATE: 200,
    Verdict.QUARANTINED: 422,
}

INTAKE = web.AppKey("intake", Intake)
ALERTS = web.AppKey("alerts", AlertTracker)
HEALTH = web.AppKey("health", HealthCheck)
METRICS = web.AppKey("metrics", Metrics)
ROLL_CALLS = web.AppKey("roll_calls", RollCallDesk)


@routes.post("/api/products")
async def submit(request: web.Request) -> web.Response:
    """Submit a bulletin, alone or as the part `bulletin` among its attachments.

    202 means that it is on disk: `accepted`, or `held` if it is stale. 200 is a duplicate, and
    422 is input that went into quarantine. After a 503 it is safe to send it again.
    """
    source = api_source(request.remote, actor_with(Right.SUBMIT, request).who)
    if request.app[HEALTH].site_only:
        return error_response(409, "this node runs the site alone; submit to one that delivers")
    with trusted_upload(request):
        data, attachments = await read_upload(request)
    if not data.strip():
        return error_response(400, "the body is empty; it should be the bulletin")
    outcomes = await request.app[INTAKE].take(data, source, attachments)
    # The answer leads with what fared best, since that is what must not be sent again.
    best = min(outcomes, key=lambda outcome: list(_STATUS_OF).index(outcome.state))
    body = asdict(best) | {"products": [asdict(outcome) for outcome in outcomes]}
    return json_response(body, _STATUS_OF[best.state])


@routes.post("/api/actions/{name}")
async def act(request: web.Request) -> web.Response:
    """Perform an operator's action, and record who did."""
    model = ACTIONS.get(request.match_info["name"])
    if model is None:
        return error_response(404, f"the actions are: {', '.join(sorted(ACTIONS))}")
    actor = actor_with(model.right, request)
    with trusted_upload(request):
        body = await read_body(request, _MAX_ACTION_BYTES)
    try:
        action = model.model_validate_json(body or b"{}")
    except ValidationError as failure:
        return error_response(400, mistakes(failure))
    return json_response({"message": await request.app[ACTION_RUNNER].perform(action, actor)})


@routes.get("/api/status")
async def status(request: web.Request) -> web.Response:
    """Whether all is well and why not, each channel's state and queue, and the open alarms."""
    return json_response(await request.app[HEALTH].report())


@routes.get("/api/roll-calls")
async def roll_calls(request: web.Request) -> web.Response:
    """The roll calls with a station still to be called, newest first."""
    return json_response({"roll_calls": await request.app[ROLL_CALLS].open()})


@routes.get("/api/alerts")
async def alerts(request: web.Request) -> web.Response:
    """The actual alerts that are in force or uncertain, the gravest first."""
    history = await request.app[DATABASE].read(request.app[ALERTS].history)
    return json_response({"alerts": open_alerts(history, time.time())})


@routes.get("/api/calls")
async def calls(request: web.Request) -> web.Response:
    """Who has not acknowledged an actual alert: `calls` are due now, and `later` are not yet."""
    app, now = request.app, time.time()
    silent = await app[DATABASE].read(
        lambda tx: unacknowledged(tx, app[ALERTS].history(tx), app[LIVE].setup, now)
    )
    due = [call for call in silent if call.due <= now]
    return json_response({"calls": due, "later": [call for call in silent if call.due > now]})


@routes.get("/api/openapi.json")
async def openapi_json(request: web.Request) -> web.Response:
    """This description."""
    return json_response(await request.app[SITE].call(ApiDescription.read))


@routes.get("/healthz")
async def healthz(request: web.Request) -> web.Response:
    """Whether intake would take a bulletin now."""
    if await request.app[HEALTH].store_failure():
        return json_response({"status": "store unavailable"}, 503)
    return json_response({"status": "ok"})


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    """Metrics for Prometheus."""
    body = await scrape(request.app[METRICS], request.app[HEALTH])
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})
