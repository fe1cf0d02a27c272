"""The live screen. However many watch it, it is read and rendered once, and off the event loop."""

import asyncio
import math
import secrets
import time
from functools import partial

from aiohttp import web
from markupsafe import Markup

from gateway.admin.console.board import Board, Counts, read_board
from gateway.admin.console.refresher import Refresher
from gateway.admin.console.views import HOME, PRIVATE, csrf_for, show
from gateway.drills.report import Quarter, quarters
from gateway.operations.health import health, store_failure
from gateway.operations.rollcall import open_roll_calls
from gateway.runtime.gateway import Gateway
from gateway.store import StoreError, Topic
from gateway.web.rendering import render
from gateway.web.responses import json_response

routes = web.RouteTableDef()

_QUIET_SECONDS = 10  # between readings when nothing is announced, since time itself moves things
_REST = 5  # times as long as a reading took, so that a busy gateway is read less often
_QUARTER_SECONDS = 600
_TIMEOUT_SECONDS = 3


class Screen:
    def __init__(self, gateway: Gateway) -> None:
        self.board: Board | None = None
        self.quarter: Quarter | None = None
        self.trouble: str | None = None
        """Why the store cannot be used, if it cannot."""
        self.read_at = 0.0
        self.version = ""
        self._gateway = gateway
        self._html = ""
        self._counts = Counts()
        self._csrf_slot = secrets.token_hex(16)  # never sent, so no bulletin can hold it
        self._refresher = Refresher(self._refresh, every=0.5)
        self._began = self._rested = self._quarter_read = -math.inf
        self._changed = True
        for topic in Topic:
            gateway.database.listen(topic, partial(self._note, topic))

    @property
    def age(self) -> float | None:
        return time.monotonic() - self._began if self.board else None

    async def update(self, *, at_once: bool = False) -> None:
        if at_once:
            self._changed, self._rested = True, -math.inf
        await self._refresher.ask(_TIMEOUT_SECONDS, at_once=at_once)

    def html(self, csrf: str) -> str:
        return self._html.replace(self._csrf_slot, csrf)

    def _note(self, topic: Topic, _news: object) -> None:
        self._changed = True
        if topic is Topic.ACCEPTED:  # a new product is shown without delay
            self._rested = -math.inf
        elif topic is Topic.COMMTESTS:
            self._quarter_read = -math.inf

    async def _refresh(self) -> None:
        try:
            trouble, now = await store_failure(self._gateway), time.monotonic()
            if (self._changed and now >= self._rested) or now >= self._began + _QUIET_SECONDS:
                await self._read()
        except StoreError as error:
            trouble, self._changed = error, True
        self.trouble = str(trouble) if trouble else None

    async def _read(self) -> None:
        gateway, database = self._gateway, self._gateway.database
        began, now, self._changed = time.monotonic(), time.time(), False
        if began >= self._quarter_read + _QUARTER_SECONDS:  # this opens every stored report
            self.quarter = (await database.read(quarters, now))[-1]
            self._quarter_read = began if not self._changed else -math.inf
        parts = await health(gateway), await open_roll_calls(gateway)
        board = await database.read(read_board, gateway, *parts, self._counts, now)
        values = {"board": board, "quarter": self.quarter, "csrf": self._csrf_slot, "now": now}
        self._html = await asyncio.to_thread(
            render, "console/board.html", gateway.setup, "en", **values, here=HOME, whole=False
        )
        self.board, self.read_at, self.version = board, now, secrets.token_hex(8)
        self._began, self._rested = began, began + _REST * (time.monotonic() - began)


SCREEN = web.AppKey("screen", Screen)


@routes.get(HOME)
async def live(request: web.Request) -> web.Response:
    """The live screen."""
    screen = request.app[SCREEN]
    await screen.update()
    html, still = Markup(screen.html(csrf_for(request))), "still" in request.query
    return await show(request, "live.html", screen=screen, panels=html, still=still)


@routes.get(f"{HOME}/board")
async def board(request: web.Request) -> web.Response:
    """What the live screen's script asks for. `html` is null if it has that version already."""
    screen = request.app[SCREEN]
    await screen.update()
    known = request.query.get("version") == screen.version
    state = {"version": screen.version, "age": screen.age, "trouble": screen.trouble}
    html = None if known else screen.html(csrf_for(request))
    return json_response(state | {"read_at": screen.read_at, "html": html}, 200, **PRIVATE)


@routes.get(f"{HOME}/waiting")
async def waiting(request: web.Request) -> web.Response:
    """All that waits for the operator, where the live screen shows only the first few."""
    screen = request.app[SCREEN]
    await screen.update()
    if screen.board is None:
        raise StoreError(screen.trouble or "it has not answered yet")
    return await show(request, "waiting.html", screen=screen, board=screen.board, whole=True)
