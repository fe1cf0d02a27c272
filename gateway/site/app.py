"""Puts the public listener together. It serves only what was routed to a feed or CAP channel."""

from aiohttp import web

from gateway.common.peer import Remote
from gateway.config.setup import LiveConfig
from gateway.delivery.links import Links
from gateway.site import acknowledge, callbacks, personal, stream, subscribe
from gateway.site.feeds import routes as feeds
from gateway.site.feeds.cache import FeedCache
from gateway.site.pages import routes as pages
from gateway.site.requests import CALLBACKS, FORMS, RequestQueue
from gateway.site.serving import FEEDS, PRODUCT_CACHE, RENDER_CACHES, SNAPSHOTS, RenderCaches
from gateway.site.snapshot import SnapshotKeeper
from gateway.store import Database
from gateway.store.cache import ProductCache
from gateway.web.keys import DATABASE, LINKS, LIVE
from gateway.web.limits import RateLimit

ROUTES = [
    *feeds.routes,
    *stream.routes,
    *pages.routes,
    *callbacks.routes,
    *acknowledge.routes,
    *subscribe.routes,
]


def public_app(
    *,
    database: Database,
    live: LiveConfig,
    links: Links,
    product_cache: ProductCache,
    feed_cache: FeedCache,
    snapshots: SnapshotKeeper,
    daemon: Remote,
) -> web.Application:
    """`database` is for visitors' requests alone, so that a flood cannot hold up the feeds."""
    app = web.Application()
    app[DATABASE], app[LIVE], app[LINKS] = database, live, links
    app[PRODUCT_CACHE], app[FEEDS], app[SNAPSHOTS] = product_cache, feed_cache, snapshots
    app[FORMS] = RequestQueue(daemon, at_once=4)
    app[CALLBACKS] = RequestQueue(
        daemon, at_once=32
    )  # One may wait for its delivery to be recorded.
    app[callbacks.ALARMS] = RateLimit(1, callbacks.ALARM_GAP_SECONDS)
    app[RENDER_CACHES] = RenderCaches()
    app[personal.LINK_POSTS] = RateLimit(personal.POSTS_PER_MINUTE, 60)
    app[subscribe.SIGNUP_LIMITS] = subscribe.SignupLimits()
    app[stream.STREAMS] = streams = stream.Streams()
    app.add_routes(ROUTES)
    app.on_response_prepare.append(feeds.allow_any_origin)
    app.on_shutdown.append(streams.end_all)
    return app
