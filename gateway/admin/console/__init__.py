"""The watchstander's console, and the credentials that guard the whole admin listener."""

from aiohttp import web

from gateway.admin.console import access, acting, deliveries, records, screen, views
from gateway.admin.console.sessions import SESSIONS, Sessions
from gateway.readers import Readers
from gateway.runtime.gateway import Gateway

ROUTES = [*access.routes, *screen.routes, *acting.routes, *deliveries.routes, *records.routes]

__all__ = ["ROUTES", "install"]


def install(app: web.Application, gateway: Gateway, made_token: str) -> None:
    """Give an application what `ROUTES` need, and close all its routes to strangers."""
    app[SESSIONS] = Sessions(gateway, made_token)
    app[access.LOGINS] = access.Logins()
    app[screen.SCREEN] = screen.Screen(gateway)
    app[views.READERS] = Readers(
        gateway.database, gateway.right_of_way, at_once=1, timeout_seconds=20
    )
    app.middlewares.extend([access.guard, views.explain_in_a_page])
