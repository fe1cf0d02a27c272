"""Opens a listener: with security headers on every answer, and a cap on connections."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial

import structlog
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from gateway.common.errors import GatewayError
from gateway.config.model import Listener
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Workers
from gateway.web.limits import Connections, keep_open
from gateway.web.responses import error_response

log = structlog.get_logger()

Shortcut = Callable[[web.BaseRequest], web.Response | None]
SHORTCUT: web.AppKey[Shortcut] = web.AppKey("shortcut")
"""Answers the commonest request ahead of the router and the middleware, which cost more than it."""

_NOTHING_RUNS = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
DATA_HEADERS = {
    "Content-Security-Policy": _NOTHING_RUNS,
    "X-Content-Type-Options": "nosniff",
    "Server": "tsunami-gateway",
}
"""What an answer needs even if it is not a page. A shortcut adds them itself."""
_HEADERS = DATA_HEADERS | {
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",  # personal links are secrets
}


_RETRY_SECONDS = 1


class _Port:
    def __init__(
        self, name: str, where: Listener, connections: Connections, alarms: Alarms | None
    ) -> None:
        self._name = name
        self._where = where
        self._connections = connections
        self._alarms = alarms
        self._server: asyncio.Server | None = None

    async def open(self) -> float | None:
        """Listen, or return the seconds after which to try again."""
        if self._server:
            return None
        subject = f"{self._name} listener"
        try:
            self._server = await asyncio.get_running_loop().create_server(
                self._connections.protocol, *self._where, backlog=1024
            )
        except OSError as error:
            message = f"http.{self._name}: cannot listen on {self._where}: {error.strerror}"
            if self._alarms is None:
                raise GatewayError(message) from None
            self._alarms.hold(Kind.CONFIGURATION, subject, f"{message}; it is tried every second")
            return _RETRY_SECONDS
        if self._alarms:
            self._alarms.clear(Kind.CONFIGURATION, subject)
        return None

    def close(self) -> None:
        if self._server:
            self._server.close()


@asynccontextmanager
async def listening(
    app: web.Application,
    name: str,
    where: Listener,
    most: int,
    workers: Workers,
    alarms: Alarms | None,
) -> AsyncIterator[None]:
    """If the port cannot be had, this alarms and keeps trying. Without `alarms`, it raises."""
    app.on_response_prepare.append(_before_answer)
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    # `bodies.read_body` unpacks what is compressed, and stops at the route's limit.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, auto_decompress=False)
    await runner.setup()
    try:
        assert runner.server
        route = runner.server.request_handler
        runner.server.request_handler = partial(_answer, app.get(SHORTCUT), route)
        connections = Connections(most, runner.server)
        port = _Port(name, where, connections, alarms)
        await port.open()
        opener = workers.start(f"{name} port", port.open)
        log.info("listening", listener=name, max_connections=most)
        workers.start(f"{name} listener", connections.close_idle)
        try:
            yield
        finally:
            await opener.stop()
            port.close()
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A request that is not valid HTTP is answered with 400, and needs no traceback in the log."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


async def _answer(
    shortcut: Shortcut | None,
    route: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]],
    request: web.BaseRequest,
) -> web.StreamResponse:
    if shortcut and (response := shortcut(request)) is not None:
        keep_open(request)
        return response
    if not request.headers.get("Expect", "").isascii():  # which aiohttp fails to quote
        return error_response(400, "Expect must be 100-continue, or be left out", **DATA_HEADERS)
    return await route(request)


async def _before_answer(request: web.BaseRequest, response: web.StreamResponse) -> None:
    keep_open(request)
    policy = response.headers.get("Content-Security-Policy", _NOTHING_RUNS)
    response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
