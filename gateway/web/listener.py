"""Opens a listener: with security headers on every answer, and a cap on connections."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial

from aiohttp import web

from gateway.config.model import Listener
from gateway.errors import GatewayError
from gateway.web.limits import Connections, keep_open
from gateway.workers import Workers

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
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        assert runner.server
        if shortcut := app.get(SHORTCUT):
            runner.server.request_handler = partial(
                _answer, shortcut, runner.server.request_handler
            )
        connections = Connections(most, runner.server)
        try:
            server = await asyncio.get_running_loop().create_server(
                connections.protocol, *where, backlog=1024
            )
        except OSError as error:
            raise GatewayError(f"http.{name}: cannot listen on {where}: {error.strerror}") from None
        workers.start(f"{name} listener", connections.close_idle)
        try:
            yield
        finally:
            server.close()
    finally:
        await runner.cleanup()


async def _answer(
    shortcut: Shortcut,
    route: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]],
    request: web.BaseRequest,
) -> web.StreamResponse:
    if (response := shortcut(request)) is None:
        return await route(request)
    keep_open(request)
    return response


async def _before_answer(request: web.BaseRequest, response: web.StreamResponse) -> None:
    keep_open(request)
    policy = response.headers.get("Content-Security-Policy", _NOTHING_RUNS)
    response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
