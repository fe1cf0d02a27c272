"""The public site: pages for people; feeds, GeoJSON and an event stream for programs."""

from functools import partial

from aiohttp import web

from gateway.publishing.record import RecordKeeper
from gateway.web.common import GATEWAY
from gateway.web.listener import SHORTCUT, Shortcut
from gateway.web.site import people, programs, stream
from gateway.web.site.serving import KEEPER, SHELVES, Shelves


def add_to(app: web.Application) -> None:
    app[SHELVES] = Shelves(app[GATEWAY].right_of_way)
    app[stream.STREAMS] = streams = stream.Streams()
    app.add_routes([*programs.routes, *stream.routes, *people.routes])
    shortcut: Shortcut = partial(programs.whole_feed, app[GATEWAY])
    app[SHORTCUT] = shortcut
    app.on_startup.append(_keep_record)
    app.on_response_prepare.append(programs.allow_any_origin)
    app.on_shutdown.append(streams.end_all)


async def _keep_record(app: web.Application) -> None:
    gateway = app[GATEWAY]
    app[KEEPER] = RecordKeeper(gateway.database, gateway.current, gateway.library, gateway.workers)
