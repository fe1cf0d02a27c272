"""The parts that the admin listener's handlers find in their application."""

from aiohttp import web

from gateway.common.peer import Remote
from gateway.operations.actions import Actions

ACTION_RUNNER = web.AppKey("actions", Actions)
SITE: web.AppKey[Remote] = web.AppKey("site")
