"""The daemon: starts the gateway and its listeners, and stops them in the right order."""

import asyncio
import ctypes
import gc
import resource
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import structlog
import uvloop

from gateway.admin.app import admin_app
from gateway.common.errors import GatewayError
from gateway.config.database import open_database
from gateway.config.load import load_what_works
from gateway.config.state_folder import locked, made_token, protect_store
from gateway.intake.manager import SourceManager
from gateway.monitoring.workers import Workers
from gateway.operations.heartbeat import Heartbeat
from gateway.operations.maintenance.guard import StoreGuard
from gateway.operations.maintenance.upkeep import start_upkeep
from gateway.runtime import systemd
from gateway.runtime.duties import start_duties
from gateway.runtime.gateway import Gateway
from gateway.runtime.logs import logging_to_stdout
from gateway.site.app import public_app
from gateway.store import StoreError, Topic
from gateway.web.limits import admin_connections, public_connections
from gateway.web.listener import listening

log = structlog.get_logger()

_M_ARENA_MAX = -8
_SECONDS_TO_CLOSE = 10  # on top of the drain


def run(path: Path) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    _tune_interpreter()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(ValueError):  # the usual 1,024 would let the public use up every socket
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    with logging_to_stdout():
        uvloop.run(_serve(path))


def _tune_interpreter() -> None:
    # The longest that the event loop and a busy thread keep each other waiting at each step.
    sys.setswitchinterval(0.0004)
    gc.set_threshold(20_000)  # most of what a send allocates is freed before it could be collected
    with suppress(AttributeError):  # glibc alone has this, and keeps a heap for each thread
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


async def _serve(path: Path) -> None:
    loop = asyncio.get_running_loop()
    signals: asyncio.Queue[int] = asyncio.Queue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        loop.add_signal_handler(number, signals.put_nowait, number)
    async with running(path) as gateway:
        gc.freeze()  # what start-up made stays, so no collection need look at it again
        gateway.fault.add_done_callback(lambda _: signals.put_nowait(signal.SIGTERM))
        gateway.workers.start("systemd watchdog", systemd.feed_watchdog)
        http = gateway.setup.config.http
        log.info("ready", public=http.public.url, admin=http.admin.url)
        systemd.notify("READY=1")
        while await signals.get() == signal.SIGHUP:
            with suppress(GatewayError):  # the operator has been alarmed
                await gateway.reload()
        log.info("stopping")
        systemd.notify("STOPPING=1")
        # The last resort, for a thread that hangs on a dead disk or server: it ends the process.
        signal.alarm(int(gateway.setup.config.gateway.drain_seconds) + _SECONDS_TO_CLOSE)
    if gateway.fault.done():
        raise GatewayError(f"stopped after an internal fault: {gateway.fault.result()!r}")
    log.info("stopped")


@asynccontextmanager
async def running(path: Path) -> AsyncIterator[Gateway]:
    """Intake closes first and the store last, so that whatever was accepted is recorded."""
    setup = load_what_works(path)
    settings = setup.config.gateway
    async with AsyncExitStack() as stack:
        stack.enter_context(locked(settings.state_dir))
        protect_store(settings)
        database = open_database(settings)
        stack.push_async_callback(asyncio.to_thread, database.close)
        guard = StoreGuard(settings, database)
        try:
            await guard.open()
            token = made_token(settings.state_dir)  # only now, as it shows that there was a store
            gateway = await Gateway.open(setup, database)
        except StoreError as error:
            raise GatewayError(f"the store cannot be opened: {error}") from None
        del setup  # or a reload could never free its lists
        stack.push_async_callback(gateway.close)
        await stack.enter_async_context(guard.watching(gateway.alarms, gateway.workers))
        await stack.enter_async_context(_listeners(gateway, token))
        producers = Workers(database)
        producers.on_crash = gateway.workers.on_crash
        stack.push_async_callback(producers.stop)
        await SourceManager(gateway.live, gateway.intake, gateway.alarms, producers).reconcile()
        start_duties(gateway, producers)
        start_upkeep(gateway, producers)
        producers.start("heartbeat", Heartbeat(gateway).beat, Topic.RECONFIGURED)
        await asyncio.sleep(0)  # the spool is being watched before anyone is told "ready"
        yield gateway


@asynccontextmanager
async def _listeners(gateway: Gateway, token: str) -> AsyncIterator[None]:
    """A port that is in use stops the daemon only if no bulletin could come in without it."""
    http, workers, alarms = gateway.setup.config.http, gateway.workers, gateway.alarms
    has_other_way_in = bool(gateway.setup.config.intake.spool or gateway.setup.sources)
    most = public_connections(http.max_connections)
    async with (
        listening(public_app(gateway), "public", http.public, most, workers, alarms),
        listening(
            admin_app(gateway, token),
            "admin",
            http.admin,
            admin_connections(),
            workers,
            alarms if has_other_way_in else None,
        ),
    ):
        yield
