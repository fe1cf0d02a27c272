"""Keeps the site process running, and in step with the daemon. No delivery waits for it."""

import asyncio
import signal
import socket
import time
from collections import deque
from collections.abc import Awaitable
from contextlib import suppress
from functools import partial
from typing import ParamSpec, TypeVar

import structlog

from gateway.common.errors import Unavailable
from gateway.common.peer import Method, Peer, RemoteFault
from gateway.config.load import SetupCopy
from gateway.config.setup import LiveConfig, Setup
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Workers
from gateway.runtime.child import Child, Launch
from gateway.runtime.site import SiteServer
from gateway.site.feeds.cache import FeedCache
from gateway.store import Database, Topic
from gateway.web.ports import open_port

log = structlog.get_logger()

P = ParamSpec("P")
T = TypeVar("T")

_TOPICS = (Topic.PUBLISHED, Topic.CLOSED, Topic.WAITS, Topic.RETRACTED, Topic.RECONNECTED)
_LOOK_SECONDS = 1
_LOOKS_BEFORE_ALARM = 5
_LOOKS_BEFORE_KILL = 10
_LOOKS_AT_A_START = 60  # It then reads two days of bulletins, perhaps on a busy machine.
_READY_SECONDS = 5
_ENDINGS, _ENDINGS_SECONDS = 3, 3600
_DOWN, _UNSTEADY = "down", "unsteady"


class _Silent(Unavailable):
    """The site process was killed because it did not answer."""


class SiteSupervisor:
    """SiteSupervisor starts the site process, and starts it again if it ends or stops answering.

    The daemon opens the public port and hands it over, so requests wait while the site starts.
    """

    def __init__(
        self, database: Database, live: LiveConfig, alarms: Alarms, secret: str, launch: Launch
    ) -> None:
        self._database = database
        self._live = live
        self._alarms = alarms
        self._secret = secret
        self._launch = launch
        self._name = "the site process" + (f" of node {database.node}" if database.node else "")
        self._peer = Peer("the site process")
        self._listeners: list[socket.socket] = []
        self._has_port = False
        self._is_ready = asyncio.Event()
        self._has_news = asyncio.Event()
        self._topics: set[Topic] = set()
        self._maybe_alarmed = True  # An earlier run may have left the alarm open.
        self._endings: deque[float] = deque(maxlen=_ENDINGS)
        for topic in _TOPICS:
            database.listen(topic, partial(self._note, topic))
        database.listen(Topic.RECONFIGURED, self._note_setup)

    @property
    def has_answered(self) -> bool:
        """Whether the site has answered since the start, and since it was last found down."""
        return not self._maybe_alarmed

    def offer(self, part: object) -> None:
        """Let the site process call the public methods of one of the daemon's parts."""
        self._peer.offer(part)

    async def start(self, workers: Workers) -> None:
        await self._open_port()
        workers.start("site process", self._run_once)

    async def ready(self) -> None:
        """Wait until the site runs with the setup in force. Raise `Unavailable` if it is slow."""
        try:
            async with asyncio.timeout(_READY_SECONDS):
                await self._is_ready.wait()
        except TimeoutError:
            raise Unavailable("the site process is not answering") from None

    async def call(self, method: Method[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        if not self._is_ready.is_set():
            await self.ready()
        return await self._peer.call(method, *args, **kwargs)

    async def served(self, sequence: int) -> None:
        """Wait until the public can fetch all that is published, up to a sequence number."""
        await self.call(FeedCache.catch_up, sequence)
        if not self._has_port:
            raise Unavailable(f"the public port {self._live.setup.config.http.public} is not open")

    def _note(self, topic: Topic, _news: object) -> None:
        self._topics.add(topic)
        self._has_news.set()

    def _note_setup(self, _news: object) -> None:
        self._is_ready.clear()
        self._has_news.set()

    async def _open_port(self) -> None:
        self._listeners = await open_port(
            "public", self._live.setup.config.http.public, self._alarms
        )

    async def _run_once(self) -> float:
        """Run one site process to its end, and return the seconds to wait before the next."""
        if not self._listeners:
            await self._open_port()
        listeners, self._listeners = self._listeners, []
        self._has_port, began = bool(listeners), time.monotonic()
        ours, theirs = socket.socketpair()
        trouble = None
        async with self._launch(theirs, listeners) as child, self._peer.connected(ours) as ended:
            ended.add_done_callback(lambda _: self._has_news.set())
            try:
                await self._keep_in_step(child)
            except (Unavailable, RemoteFault) as error:
                trouble = error
            finally:
                self._is_ready.clear()
        if trouble:
            self._ended(child.returncode, trouble)
        return max(0, began + _LOOK_SECONDS - time.monotonic())

    async def _keep_in_step(self, child: Child) -> None:
        """Return if the public port was in use and has come free, so that a new site gets it."""
        given: Setup | None = None
        while not self._listeners:
            self._has_news.clear()
            if given is not (setup := self._live.setup):
                call = self._peer.call(SiteServer.configure, SetupCopy.of(setup), self._secret)
                await self._answer_to(
                    call, child, _LOOKS_BEFORE_KILL if given else _LOOKS_AT_A_START
                )
                given = setup
                continue
            self._is_ready.set()
            topics, self._topics = self._topics, set()
            call = self._peer.call(SiteServer.hear, topics, self._database.failure)
            await self._answer_to(call, child, _LOOKS_BEFORE_KILL)
            if self._maybe_alarmed:
                self._maybe_alarmed = False
                self._alarms.clear(Kind.SITE, _DOWN)
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._has_news.wait()
            if not self._has_port:
                await self._open_port()

    async def _answer_to(self, call: Awaitable[None], child: Child, looks: int) -> None:
        """Looks are counted, and not seconds, since the daemon itself may have been frozen."""
        answer = asyncio.ensure_future(call)
        try:
            for look in range(1, looks + 1):
                if (await asyncio.wait([answer], timeout=_LOOK_SECONDS))[0]:
                    return answer.result()
                if look == _LOOKS_BEFORE_ALARM:
                    self._alarm(f"has not answered for {look * _LOOK_SECONDS:g} s")
        finally:
            answer.cancel()
        child.kill()
        raise _Silent(f"it gave no answer for {looks * _LOOK_SECONDS:g} s")

    def _ended(self, code: int | None, trouble: Exception) -> None:
        how = f"by signal {-code}" if code and code < 0 else f"with status {code}"
        log.error("site process ended", how=how, reason=str(trouble))
        # A service manager may send this signal to both processes, when it stops the daemon.
        if isinstance(trouble, _Silent):
            self._alarm(f"was stopped because {trouble}, and is being started again")
        elif code != -signal.SIGTERM:
            self._alarm(f"ended {how}, and is being started again")
        self._endings.append(now := time.monotonic())
        if len(self._endings) == _ENDINGS and now - self._endings[0] < _ENDINGS_SECONDS:
            message = f"{self._name} has ended {_ENDINGS} times in an hour; see the log"
            self._alarms.raise_alarm(Kind.SITE, _UNSTEADY, message)

    def _alarm(self, what: str) -> None:
        self._maybe_alarmed = True
        lost = "Feeds, public pages, personal links and the console wait for it"
        self._alarms.hold(Kind.SITE, _DOWN, f"{self._name} {what}. {lost}")
