"""Opens a listener: with security headers on every answer, and a cap on connections."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial

import structlog
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from gateway.config.model import Listener
from gateway.errors import GatewayError
from gateway.web.common import error_response
from gateway.web.limits import Connections, keep_open
from gateway.workers import Workers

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


@asynccontextmanager
async def listening(
    app: web.Application, name: str, where: Listener, most: int, workers: Workers
) -> AsyncIterator[None]:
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
        try:
            server = await asyncio.get_running_loop().create_server(
                connections.protocol, *where, backlog=1024
            )
        except OSError as error:
            raise GatewayError(f"http.{name}: cannot listen on {where}: {error.strerror}") from None
        log.info("listening", listener=name, max_connections=most)
        workers.start(f"{name} listener", connections.close_idle)
        try:
            yield
        finally:
            server.close()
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
