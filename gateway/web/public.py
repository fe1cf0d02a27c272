"""The public listener. It serves only what was routed to a feed or CAP channel."""

from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.contract import Callback, Refused
from gateway.core import Gateway
from gateway.web import acknowledge, site, subscribe
from gateway.web.common import GATEWAY, explain_errors
from gateway.web.pages import load_templates

routes = web.RouteTableDef()


def public_app(gateway: Gateway) -> web.Application:
    app = web.Application(middlewares=[explain_errors, _take_turns], client_max_size=64 * 1024)
    app[GATEWAY] = gateway
    site.add_to(app)
    app.add_routes([*routes, *acknowledge.routes, *subscribe.routes])
    app[subscribe.SIGNUP_LIMITS] = subscribe.SignupLimits()
    gateway.workers.start("templates", lambda: load_templates(gateway.right_of_way))
    return app


@web.middleware
async def _take_turns(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A new bulletin goes first. Personal links read the store, so they count as readers."""
    if (way := request.app[GATEWAY].right_of_way).remaining():
        await way.given_up()
    if "token" not in request.match_info:
        return await handler(request)
    await request.post()  # first, so that a slow sender holds no turn
    async with request.app[GATEWAY].site.readers.turn():
        return await handler(request)


@routes.post("/callbacks/{channel}")
async def callback(request: web.Request) -> web.Response:
    """Take a delivery report or a reply from a channel's provider."""
    gateway = request.app[GATEWAY]
    adapter = gateway.dispatcher.adapter(request.match_info["channel"])
    # The far end signs the address that it called, which a proxy in front of us hides.
    url = gateway.setup.config.http.base_url + request.raw_path
    with suppress(Refused):
        if adapter:
            await adapter.callback(Callback(url, request.headers, await request.read()))
            return web.Response(status=204)
    raise web.HTTPForbidden
