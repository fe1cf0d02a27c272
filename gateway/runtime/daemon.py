"""The daemon: starts the gateway and its listeners, and stops them in the right order."""

import asyncio
import gc
import signal
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import structlog
import uvloop

from gateway.admin.app import admin_app
from gateway.common.errors import GatewayError, Unavailable
from gateway.config.database import open_database
from gateway.config.load import load_what_works
from gateway.config.state_folder import command_key, locked, made_token, protect_store
from gateway.intake.manager import SourceManager
from gateway.monitoring.workers import Workers
from gateway.operations.heartbeat import Heartbeat
from gateway.operations.maintenance.guard import StoreGuard
from gateway.operations.maintenance.upkeep import start_upkeep
from gateway.runtime import child, interpreter, systemd
from gateway.runtime.duties import Duties
from gateway.runtime.gateway import Gateway
from gateway.runtime.logs import logging_to_stdout
from gateway.store import StoreError, Topic, schema
from gateway.web.limits import admin_connections
from gateway.web.listener import serving
from gateway.web.ports import RETRY_SECONDS, open_port

log = structlog.get_logger()

_SECONDS_TO_CLOSE = 10  # on top of the drain


def run(path: Path, *, site_only: bool = False) -> None:
    """Run until stopped. A node that is `site_only` takes in no bulletins and delivers none."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    interpreter.tune()
    with logging_to_stdout():
        uvloop.run(_serve(path, site_only))


async def _serve(path: Path, site_only: bool) -> None:
    loop = asyncio.get_running_loop()
    signals: asyncio.Queue[int] = asyncio.Queue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        loop.add_signal_handler(number, signals.put_nowait, number)
    async with running(path, site_only=site_only) as gateway:
        gc.freeze()  # what start-up made stays, so no collection need look at it again
        gateway.fault.add_done_callback(lambda _: signals.put_nowait(signal.SIGTERM))
        with suppress(Unavailable):  # It has an alarm, and bulletins already flow without it.
            await gateway.site.ready()
        http = gateway.setup.config.http
        log.info("ready", public=http.public.url, admin=http.admin.url)
        systemd.notify("READY=1")
        gateway.workers.start("systemd watchdog", systemd.feed_watchdog)
        while await signals.get() == signal.SIGHUP:
            with suppress(GatewayError):  # the operator has been alarmed
                await gateway.reloader.reload()
        log.info("stopping")
        systemd.notify("STOPPING=1")
        # The last resort, for a thread that hangs on a dead disk or server: it ends the process.
        signal.alarm(int(gateway.setup.config.gateway.drain_seconds) + _SECONDS_TO_CLOSE)
    if gateway.fault.done():
        raise GatewayError(f"stopped after an internal fault: {gateway.fault.result()!r}")
    log.info("stopped")


@asynccontextmanager
async def running(
    path: Path, *, site_only: bool = False, launch: child.Launch = child.launch
) -> AsyncIterator[Gateway]:
    """Intake closes first and the store last, so that whatever was accepted is recorded."""
    setup = load_what_works(path)
    settings = setup.config.gateway
    if site_only and settings.database is None:
        raise GatewayError(
            f"{path}: gateway.database: is required for --site-only, since the site must read"
            " the PostgreSQL store of the nodes that deliver"
        )
    async with AsyncExitStack() as stack:
        stack.enter_context(locked(settings.state_dir))
        protect_store(settings)
        database = open_database(settings)
        stack.push_async_callback(asyncio.to_thread, database.close)
        guard = StoreGuard(settings, database)
        try:
            await guard.open()
            token = made_token(settings.state_dir)  # only now, as it shows that there was a store
            secret = await database.write(schema.secret, schema.LINKS_SECRET)
            gateway = Gateway(setup, database, secret, launch, site_only=site_only)
            stack.push_async_callback(gateway.close)
            await gateway.start()
        except StoreError as error:
            raise GatewayError(f"the store cannot be opened: {error}") from None
        del setup  # or a reload could never free its lists
        await stack.enter_async_context(guard.watching(gateway.alarms, gateway.workers))
        await stack.enter_async_context(_admin_listener(gateway, token, site_only))
        if not site_only:
            await stack.enter_async_context(_producing(gateway))
        beat = Heartbeat(gateway.live, gateway.health, gateway.alarms).beat
        stack.push_async_callback(gateway.workers.start("heartbeat", beat, Topic.RECONFIGURED).stop)
        yield gateway


@asynccontextmanager
async def _producing(gateway: Gateway) -> AsyncIterator[None]:
    """Run all that makes new deliveries. It stops before the channels drain."""
    database, live, alarms = gateway.database, gateway.live, gateway.alarms
    gateway.fanouts.start(gateway.workers)
    producers = Workers(database)
    producers.on_crash = gateway.workers.on_crash
    try:
        sources = SourceManager(live, gateway.source_services, producers)
        await sources.reconcile()
        Duties(gateway).start(producers, sources.spool_is_read)
        start_upkeep(producers, database, live, alarms)
        await asyncio.sleep(0)  # the spool is being watched before anyone is told "ready"
        yield
    finally:
        await producers.stop()


@asynccontextmanager
async def _admin_listener(gateway: Gateway, token: str, site_only: bool) -> AsyncIterator[None]:
    """A port that is in use stops the daemon only if no bulletin could come in without it."""
    where = gateway.setup.config.http.admin
    can_wait = site_only or gateway.setup.config.intake.spool or gateway.setup.sources
    alarms = gateway.alarms if can_wait else None
    app = admin_app(
        database=gateway.database,
        live=gateway.live,
        links=gateway.links,
        intake=gateway.intake,
        alerts=gateway.alerts,
        actions=gateway.actions,
        health=gateway.health,
        metrics=gateway.metrics,
        roll_calls=gateway.roll_calls,
        site=gateway.site,
        made_token=token,
        command_key=command_key(gateway.setup.config.gateway.state_dir),
    )
    async with AsyncExitStack() as stack:

        async def listen() -> float | None:
            if not (sockets := await open_port("admin", where, alarms)):
                return RETRY_SECONDS
            await listening.enter_async_context(serving(app, "admin", sockets, admin_connections()))
            return None

        listening = await stack.enter_async_context(AsyncExitStack())
        if await listen():
            stack.push_async_callback(gateway.workers.start("admin port", listen).stop)
        yield
