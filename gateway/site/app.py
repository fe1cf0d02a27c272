"""The public listener. It serves only what was routed to a feed or CAP channel."""

from contextlib import suppress
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.contract import Callback, Refused
from gateway.runtime.gateway import Gateway
from gateway.site import acknowledge, stream, subscribe
from gateway.site.feeds import routes as feeds
from gateway.site.pages import routes as pages
from gateway.site.personal import invalid_link
from gateway.site.serving import RENDER_CACHES, SNAPSHOTS, RenderCaches
from gateway.site.snapshot import SnapshotKeeper
from gateway.web.bodies import read_body
from gateway.web.forms import MAX_FORM_BYTES, read_form
from gateway.web.listener import SHORTCUT, Shortcut
from gateway.web.rendering import load_templates
from gateway.web.responses import GATEWAY, explain_errors

routes = web.RouteTableDef()


def public_app(gateway: Gateway) -> web.Application:
    app = web.Application(middlewares=[explain_errors, _take_turns, _guard_links])
    app[GATEWAY] = gateway
    add_to(app)
    app.add_routes([*routes, *acknowledge.routes, *subscribe.routes])
    app[subscribe.SIGNUP_LIMITS] = subscribe.SignupLimits()
    gateway.workers.start("templates", lambda: load_templates(gateway.right_of_way))
    return app


@web.middleware
async def _take_turns(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A new bulletin goes first."""
    if (way := request.app[GATEWAY].right_of_way).remaining():
        await way.given_up()
    return await handler(request)


@web.middleware
async def _guard_links(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Refuse a forged link before its body or the store is read. A true one waits its turn."""
    gateway = request.app[GATEWAY]
    if (token := request.match_info.get("token")) is None:
        return await handler(request)
    purpose = request.path.split("/")[1]
    if not gateway.links.subject(purpose, token):
        return invalid_link(request)
    await read_form(request)  # first, so that a slow sender holds no turn
    async with gateway.site.readers.turn():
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
            body = await read_body(request, MAX_FORM_BYTES)
            await adapter.callback(Callback(url, request.headers, body))
            return web.Response(status=204)
    raise web.HTTPForbidden


def add_to(app: web.Application) -> None:
    app[RENDER_CACHES] = RenderCaches(app[GATEWAY].right_of_way)
    app[stream.STREAMS] = streams = stream.Streams()
    app.add_routes([*feeds.routes, *stream.routes, *pages.routes])
    shortcut: Shortcut = partial(feeds.whole_feed, app[GATEWAY])
    app[SHORTCUT] = shortcut
    app.on_startup.append(_keep_snapshot)
    app.on_response_prepare.append(feeds.allow_any_origin)
    app.on_shutdown.append(streams.end_all)


async def _keep_snapshot(app: web.Application) -> None:
    gateway = app[GATEWAY]
    app[SNAPSHOTS] = SnapshotKeeper(
        gateway.database, gateway.live, gateway.product_cache, gateway.workers
    )
