"""Puts the admin listener together. Every route but health needs credentials."""

from aiohttp import web

from gateway.admin import api, console, decisions
from gateway.admin.console.screen import Screen
from gateway.admin.keys import ACTION_RUNNER, SITE
from gateway.common.peer import Remote
from gateway.config.setup import LiveConfig
from gateway.delivery.links import Links
from gateway.intake.accept import Intake
from gateway.monitoring.metrics import Metrics
from gateway.operations.actions import Actions
from gateway.operations.health import HealthCheck
from gateway.operations.rollcall import RollCallDesk
from gateway.store import Database
from gateway.store.tracker import AlertTracker
from gateway.web.keys import DATABASE, LINKS, LIVE

ROUTES = [*api.routes, *decisions.routes, *console.ROUTES]


def admin_app(
    *,
    database: Database,
    live: LiveConfig,
    links: Links,
    intake: Intake,
    alerts: AlertTracker,
    actions: Actions,
    health: HealthCheck,
    metrics: Metrics,
    roll_calls: RollCallDesk,
    site: Remote,
    made_token: str,
    command_key: str,
) -> web.Application:
    """`made_token` serves while the configuration names none."""
    app = web.Application()
    app[DATABASE], app[LIVE], app[LINKS] = database, live, links
    app[ACTION_RUNNER], app[SITE] = actions, site
    app[api.INTAKE], app[api.ALERTS], app[api.ROLL_CALLS] = intake, alerts, roll_calls
    app[api.HEALTH], app[api.METRICS] = health, metrics
    console.install(app, Screen(database, health, roll_calls, site), made_token, command_key)
    app.add_routes(ROUTES)
    return app
