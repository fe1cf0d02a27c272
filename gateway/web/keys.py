"""The parts that the handlers of both listeners find in their application."""

from aiohttp import web

from gateway.config.setup import LiveConfig
from gateway.delivery.links import Links
from gateway.store import Database

DATABASE = web.AppKey("database", Database)
LINKS = web.AppKey("links", Links)
LIVE = web.AppKey("live", LiveConfig)
