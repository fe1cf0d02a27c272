"""Runs a listener: with security headers, errors that are explained, and a cap on connections."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

import structlog
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from gateway.common.errors import GatewayError, Unavailable
from gateway.web.limits import Connections, keep_open
from gateway.web.ports import BACKLOG
from gateway.web.responses import error_response, explain

log = structlog.get_logger()

_NOTHING_RUNS = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Server": "tsunami-gateway",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",  # personal links are secrets
}


@asynccontextmanager
async def serving(
    app: web.Application, name: str, sockets: Sequence[socket.socket], most: int
) -> AsyncIterator[None]:
    """Answer requests on sockets that are already listening, and close them at the end."""
    app.on_response_prepare.append(_before_answer)
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    # `bodies.read_body` unpacks what is compressed, and stops at the route's limit.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, auto_decompress=False)
    async with AsyncExitStack() as stack:
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        assert runner.server
        runner.server.request_handler = partial(_answer, runner.server.request_handler)
        connections, loop = Connections(most, runner.server), asyncio.get_running_loop()
        stack.callback(asyncio.create_task(connections.close_idle()).cancel)
        for each in sockets:
            server = await loop.create_server(connections.protocol, sock=each, backlog=BACKLOG)
            stack.callback(server.close)
        log.info("listening", listener=name, max_connections=most)
        yield


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A request that is not valid HTTP is answered with 400, and needs no traceback in the log."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


async def _answer(
    route: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]], request: web.BaseRequest
) -> web.StreamResponse:
    """This is no middleware, since aiohttp fails before those on an `Expect` that is not ASCII."""
    if not request.headers.get("Expect", "").isascii():
        return error_response(400, "Expect must be 100-continue, or be left out", **_HEADERS)
    try:
        return await route(request)
    except (GatewayError, Unavailable) as error:
        return explain(error)


async def _before_answer(request: web.BaseRequest, response: web.StreamResponse) -> None:
    keep_open(request)
    response.headers.update(_HEADERS)
    response.headers.setdefault("Content-Security-Policy", _NOTHING_RUNS)
