"""The watchstander's console, and the credentials that guard the whole admin listener.

Its handlers run in the daemon, where they check sessions and perform actions. They have the site
process read the store and render each page, through `renderer.ConsoleRenderer`.
"""

from aiohttp import web

from gateway.admin.console import (
    access,
    acting,
    approving,
    composing,
    contacts,
    deliveries,
    records,
    retracting,
    screen,
    views,
)
from gateway.admin.console.callers import COMMAND_KEY
from gateway.admin.console.logins import LOGINS, Logins
from gateway.admin.console.sessions import SESSIONS, Sessions
from gateway.admin.keys import SITE
from gateway.web.keys import DATABASE, LINKS, LIVE

_PARTS = access, screen, acting, approving, retracting, composing, contacts, deliveries, records
ROUTES = [route for part in _PARTS for route in part.routes]

__all__ = ["ROUTES", "install"]


def install(
    app: web.Application, live_screen: screen.Screen, made_token: str, command_key: str
) -> None:
    """Give an application what `ROUTES` need, and close all its routes to strangers."""
    app[SESSIONS] = Sessions(app[DATABASE], app[LIVE], app[LINKS], made_token)
    app[LOGINS] = Logins(app[LIVE], app[SITE])
    app[COMMAND_KEY] = command_key
    app[screen.SCREEN] = live_screen
    app.middlewares.extend([views.explain_missing_site, access.guard, views.explain_in_a_page])
