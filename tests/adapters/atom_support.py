"""A centre's web server and its feeds, for the tests of the `atom` source."""

import asyncio
import hashlib
import re
from collections import Counter
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

from aiohttp import web

from adapters.atom import AtomSettings, AtomSource
from tests.rig import free_port, until
from tests.samples import alert
from tests.servers import FakeInlet

FEED = "/feed.xml"
PORTAL = b"<!DOCTYPE html>\n<html><body>Sign in to use this network.</body></html>"
LONG_AGO = datetime.now(UTC) - timedelta(days=20)


def path_of(number, wmo_id="WEPA41", event="quake"):
    return f"/events/ZZZZ/2031/04/05/{event}/{number}/{wmo_id}/{wmo_id}.txt"


def message(number, **options):
    return re.sub(r"Number \d+", f"Number {number}", alert(**options))


def entry(href, minute=0, more=""):
    return (
        f"<entry><id>urn:same</id><updated>2031-04-05T06:{minute:02}:00Z</updated>{more}"
        f'<link rel="related" href="/alert.xml"/><link rel="alternate" href="{href} "/></entry>'
    )


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


class Centre:
    """A web server. A page is a text, bytes, a status, or a handler."""

    def __init__(self, tls=None):
        self.pages, self.asked, self.unchanged = {FEED: feed()}, Counter(), 0
        self.port, self.tls = free_port(), tls
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    async def __aenter__(self):
        server = web.Server(self.answer, handler_cancellation=True, access_log=None)
        self.runner = web.ServerRunner(server, shutdown_timeout=0.05)
        await self.runner.setup()
        await web.TCPSite(self.runner, "127.0.0.1", self.port, ssl_context=self.tls).start()
        return self

    async def __aexit__(self, *_):
        await self.runner.cleanup()

    async def answer(self, request):
        self.asked[request.path] += 1
        page = self.pages.get(request.path, 404)
        if isinstance(page, int):
            return web.Response(status=page)
        if callable(page):
            return await page(request)
        body = page.encode() if isinstance(page, str) else page
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if request.headers.get("If-None-Match") == tag:
            self.unchanged += 1
            return web.Response(status=304)
        return web.Response(body=body, headers={"ETag": tag})

    def store(self, number, wmo_id="WEPA41", event="quake", **options):
        text = self.pages[path_of(number, wmo_id, event)] = message(
            number, wmo_id=wmo_id, **options
        )
        return text

    def show(self, *place):
        self.pages[FEED] = feed(entry(self.origin + path_of(*place)))

    def publish(self, number, wmo_id="WEPA41", event="quake", **options):
        self.show(number, wmo_id, event)
        return self.store(number, wmo_id, event, **options)

    async def polled(self, times=4):
        enough = self.asked[FEED] + times
        await until(lambda: self.asked[FEED] >= enough)


def answering(body=b"", status=200, **headers):
    async def handler(request):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return web.Response(body=body, status=status, headers=named)

    return handler


async def dripping(request):
    response = web.StreamResponse()
    await response.prepare(request)
    while True:
        await response.write(b" ")
        await asyncio.sleep(0.02)


@asynccontextmanager
async def polling(origin, inlet=None, **keys):
    inlet = inlet or FakeInlet()
    settings = AtomSettings(**{"url": origin + FEED, "poll_seconds": 0.02} | keys)
    task = asyncio.create_task(AtomSource(settings, inlet).run())
    try:
        yield inlet
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def restarted(inlet):
    fresh = FakeInlet()
    fresh.numbers = inlet.numbers
    return fresh
