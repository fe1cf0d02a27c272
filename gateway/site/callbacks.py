"""Takes what a channel's provider sends back, such as the fate of an SMS or a reply to it."""

from contextlib import suppress

from aiohttp import web

from gateway.contract import Callback, Refused
from gateway.operations.site_requests import SiteRequests
from gateway.site.requests import CALLBACKS
from gateway.web.bodies import read_body
from gateway.web.forms import MAX_FORM_BYTES
from gateway.web.keys import LIVE

routes = web.RouteTableDef()


@routes.post("/callbacks/{channel}")
async def callback(request: web.Request) -> web.Response:
    """Take a delivery report or a reply from a channel's provider."""
    await _take(request)
    return web.Response(status=204)


@routes.get("/callbacks/{channel}", allow_head=False)
async def callback_in_query(request: web.Request) -> web.Response:
    """Take a delivery report or a reply that is in the query, as Kannel sends them."""
    await _take(request)
    # Kannel takes 204 for a failure, and calls again.
    return web.Response(text="", headers={"Cache-Control": "no-store"})


async def _take(request: web.Request) -> None:
    setup = request.app[LIVE].setup
    if channel := setup.working_channels.get(request.match_info["channel"]):
        # The far end signs the address that it called, which a proxy in front of us hides.
        url = setup.config.http.base_url + request.raw_path
        posted = Callback(url, request.headers.copy(), await read_body(request, MAX_FORM_BYTES))
        with suppress(Refused):
            channel.adapter.check_callback(channel.settings, posted)
            if await request.app[CALLBACKS].call(SiteRequests.take_callback, channel.name, posted):
                return
    raise web.HTTPForbidden
