"""The site process: the public listener, and all rendering of feeds, pages, reports and exports.

It only reads the store. The daemon gives it the setup and the news of each commit, and makes the
changes that visitors ask for.
"""

import asyncio
import gc
import os
import socket
from collections.abc import Collection, Sequence
from contextlib import AsyncExitStack, suppress

import structlog
import uvloop

from gateway.admin import app as admin
from gateway.admin.console.board import BoardRenderer
from gateway.admin.console.renderer import ConsoleRenderer
from gateway.admin.openapi import ApiDescription
from gateway.common.errors import Unavailable
from gateway.common.peer import Peer
from gateway.config import plugins
from gateway.config.database import open_database
from gateway.config.load import SetupCopy
from gateway.config.setup import LiveConfig, Setup
from gateway.delivery.links import Links
from gateway.drills.writer import ReportWriter
from gateway.monitoring.workers import Workers
from gateway.operations.site_requests import SiteRequests
from gateway.runtime import interpreter
from gateway.runtime.logs import logging_to_stdout
from gateway.site import app as site
from gateway.site.feeds.cache import FeedCache
from gateway.site.snapshot import SnapshotKeeper
from gateway.store import Database, StoreError, Topic, products
from gateway.store.cache import ProductCache
from gateway.store.tracker import AlertTracker
from gateway.web.limits import public_connections
from gateway.web.listener import serving

log = structlog.get_logger()


def run(link: socket.socket, *listeners: socket.socket) -> None:
    """Serve until the daemon closes the link."""
    interpreter.tune()
    gc.freeze()
    with logging_to_stdout():
        uvloop.run(SiteServer(listeners).serve(link))
    os._exit(0)  # It has written nothing, so it need not wait for a thread that is still rendering.


class SiteServer:
    """SiteServer makes the parts of the site process, and keeps them in step with the daemon."""

    def __init__(self, listeners: Sequence[socket.socket]) -> None:
        self._listeners = listeners
        self._daemon = Peer("the daemon")
        self._stack = AsyncExitStack()
        self._live: LiveConfig | None = None
        self._databases: list[Database] = []
        self._reporting: set[asyncio.Task[None]] = set()

    async def serve(self, link: socket.socket) -> None:
        self._daemon.offer(self)
        async with self._stack, self._daemon.connected(link) as receiving:
            await asyncio.wait([receiving])

    async def configure(self, copy: SetupCopy, secret: str) -> None:
        """Put the daemon's setup into force. The first call starts the site."""
        if self._live is None:
            await self._start(await asyncio.to_thread(copy.load), secret)
            return
        plugins.forget_installed()
        self._live.setup = await asyncio.to_thread(copy.load)
        self.database.tell(Topic.RECONFIGURED)

    async def hear(self, topics: Collection[Topic], store_failure: str | None) -> None:
        """Take the news of the daemon's commits. Answering also shows that this process lives."""
        self.database.failure = store_failure
        if Topic.RECONNECTED in topics:  # Another server may be the primary now.
            for database in self._databases:
                database.hang_up()
        for topic in topics:
            self.database.tell(topic)

    async def _start(self, setup: Setup, secret: str) -> None:
        self._live = live = LiveConfig(setup)
        # Each has readers of its own, so no flood of visitors and no long report holds up a feed.
        self.database, for_visitors, for_operators = (self._open(setup) for _ in range(3))
        workers = Workers(self.database)
        workers.on_crash = self._report_crash
        self._stack.push_async_callback(workers.stop)
        cache = ProductCache(self.database, lambda: live.setup)
        feed_cache = FeedCache(self.database, live, cache, workers)
        console = ConsoleRenderer(
            for_operators, live, cache, AlertTracker(cache, products.accepted)
        )
        self._daemon.offer(
            feed_cache,
            console,
            BoardRenderer(console),
            ReportWriter(for_operators),
            ApiDescription(live, admin.ROUTES, site.ROUTES),
        )
        with suppress(StoreError):  # The feeds answer 503 until it is back.
            await feed_cache.refresh()
        app = site.public_app(
            database=for_visitors,
            live=live,
            links=Links(secret, live),
            product_cache=cache,
            feed_cache=feed_cache,
            snapshots=SnapshotKeeper(self.database, live, cache, workers),
            daemon=self._daemon,
        )
        most = public_connections(setup.config.http.max_connections)
        await self._stack.enter_async_context(serving(app, "public", self._listeners, most))

    def _open(self, setup: Setup) -> Database:
        database = open_database(setup.config.gateway, read_only=True)
        self._stack.push_async_callback(asyncio.to_thread, database.close)
        self._databases.append(database)
        return database

    def _report_crash(self, worker: str, error: BaseException) -> None:
        async def report() -> None:
            with suppress(Unavailable):
                await self._daemon.call(SiteRequests.note_crash, worker, repr(error))

        task = asyncio.create_task(report())
        self._reporting.add(task)
        task.add_done_callback(self._reporting.discard)
