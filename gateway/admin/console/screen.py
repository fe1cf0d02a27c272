"""The live screen. However many watch it, it is read and rendered once for all of them."""

import math
import secrets
import time
from dataclasses import asdict, dataclass
from functools import partial

from aiohttp import web
from markupsafe import Markup

from gateway.admin.console.board import BoardRenderer
from gateway.admin.console.refresher import Refresher
from gateway.admin.console.signals import Signal
from gateway.admin.console.views import HOME, PRIVATE, as_page, csrf_for, frame_of, show
from gateway.admin.keys import SITE
from gateway.common.errors import Unavailable
from gateway.common.peer import Remote
from gateway.operations.health import HealthCheck
from gateway.operations.rollcall import RollCallDesk
from gateway.store import Database, StoreError, Topic
from gateway.web.responses import json_response

routes = web.RouteTableDef()

_QUIET_SECONDS = 10  # between readings when nothing is announced, since time itself moves things
_TIMEOUT_SECONDS = 3
_BEHIND_SECONDS = 2.5
_STALE_SECONDS = 20


@dataclass(frozen=True, slots=True)
class Freshness:
    """Freshness says which reading the screen shows, and whether it can be trusted."""

    version: str
    age: float | None
    """In seconds. It is None until there has been a reading."""
    trouble: str | None
    """Why the store cannot be used, if it cannot."""
    read_at: float
    behind: bool
    """A bulletin was accepted a while ago, and the reading does not show it yet."""

    @property
    def is_stale(self) -> bool:
        return self.age is None or self.age > _STALE_SECONDS or self.behind


@dataclass(frozen=True, slots=True)
class Sounding:
    """Sounding is what every page of the console asks for, so that it can sound."""

    signals: list[Signal]
    fresh: bool
    """The reading is recent, and the store can be used."""


class Screen:
    """Screen holds the last rendering of the live screen, and asks for another when that is old."""

    def __init__(
        self, database: Database, health: HealthCheck, roll_calls: RollCallDesk, site: Remote
    ) -> None:
        self._health = health
        self._roll_calls = roll_calls
        self._site = site
        self._html = self._version = ""
        self.signals: list[Signal] = []
        self._trouble: str | None = None
        self._read_at, self._began = 0.0, -math.inf
        self._csrf_slot = secrets.token_hex(16)  # never sent, so no bulletin can hold it
        self._refresher = Refresher(self._refresh, every=0.5)
        self._changes = set(Topic)
        self._is_wanted = False
        self._unshown: list[float] = []  # when the first and the last such bulletin came
        for topic in Topic:
            database.listen(topic, partial(self._note, topic))

    @property
    def freshness(self) -> Freshness:
        age = time.monotonic() - self._began if self._html else None
        behind = any(time.monotonic() - came > _BEHIND_SECONDS for came in self._unshown)
        return Freshness(self._version, age, self._trouble, self._read_at, behind)

    async def update(self, *, at_once: bool = False) -> None:
        self._is_wanted |= at_once
        await self._refresher.ask(_TIMEOUT_SECONDS, at_once=at_once)

    def html(self, csrf: str) -> str:
        return self._html.replace(self._csrf_slot, csrf)

    def _note(self, topic: Topic, _news: object) -> None:
        self._changes.add(topic)
        if topic is Topic.ACCEPTED:
            self._unshown[1:] = [time.monotonic()]

    async def _refresh(self) -> None:
        trouble = await self._health.store_failure()
        if self._is_wanted or self._changes or time.monotonic() >= self._began + _QUIET_SECONDS:
            changes, self._changes, self._is_wanted = self._changes, set(), False
            try:
                await self._read(new_test=Topic.COMMTESTS in changes)
            except Unavailable as error:  # The reading grows old, which the screen shows.
                self._changes |= changes
                trouble = error if isinstance(error, StoreError) else trouble
        self._trouble = str(trouble) if trouble else None

    async def _read(self, *, new_test: bool) -> None:
        began, now = time.monotonic(), time.time()
        health, roll_calls = await self._health.report(), await self._roll_calls.open()
        values = {"csrf": self._csrf_slot, "here": HOME}
        self._html, self.signals = await self._site.call(
            BoardRenderer.panels, health, roll_calls, values, new_test
        )
        self._began, self._read_at, self._version = began, now, secrets.token_hex(8)
        self._unshown = [came for came in self._unshown if came >= began]


SCREEN = web.AppKey("screen", Screen)


@routes.get(HOME)
async def live(request: web.Request) -> web.Response:
    """The live screen."""
    screen = request.app[SCREEN]
    await screen.update()
    html, still = Markup(screen.html(csrf_for(request))), "still" in request.query
    return await show(request, "live.html", screen=screen.freshness, panels=html, still=still)


@routes.get(f"{HOME}/board")
async def board(request: web.Request) -> web.Response:
    """What the live screen's script asks for. `html` is null if it has that version already."""
    screen = request.app[SCREEN]
    await screen.update()
    known = request.query.get("version") == screen.freshness.version
    html = None if known else screen.html(csrf_for(request))
    return json_response(asdict(screen.freshness) | {"html": html}, 200, **PRIVATE)


@routes.get(f"{HOME}/signals")
async def signals(request: web.Request) -> web.Response:
    """The alerts and alarms that nobody has silenced."""
    screen = request.app[SCREEN]
    await screen.update()
    fresh = not (screen.freshness.is_stale or screen.freshness.trouble)
    return json_response(Sounding(screen.signals, fresh), 200, **PRIVATE)


@routes.get(f"{HOME}/waiting")
async def waiting(request: web.Request) -> web.Response:
    """All that waits for the operator, where the live screen shows only the first few."""
    screen = request.app[SCREEN]
    await screen.update(at_once=True)
    values = frame_of(request) | {"screen": screen.freshness}
    return as_page(request, await request.app[SITE].call(BoardRenderer.all_that_waits, values))
