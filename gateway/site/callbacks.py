"""Takes what a channel's provider sends back, such as the fate of an SMS or a reply to it."""

from aiohttp import web

from gateway.contract import Callback, Refused, Unverified
from gateway.operations.site_requests import SiteRequests
from gateway.site.requests import CALLBACKS
from gateway.web.bodies import read_body
from gateway.web.forms import MAX_FORM_BYTES
from gateway.web.keys import LIVE
from gateway.web.limits import RateLimit

ALARM_GAP_SECONDS = 600
ALARMS = web.AppKey("callback alarms", RateLimit)
"""By channel. Anyone can send a wrong secret, so the daemon seldom hears of one."""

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
        try:
            channel.adapter.check_callback(channel.settings, posted)
            if await request.app[CALLBACKS].call(SiteRequests.take_callback, channel.name, posted):
                return
        except Refused as error:
            if isinstance(error, Unverified) and request.app[ALARMS].allows(channel.name):
                daemon = request.app[CALLBACKS]
                await daemon.call(SiteRequests.note_unverified, channel.name, str(error))
    raise web.HTTPForbidden
