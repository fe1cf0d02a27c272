"""Answers in JSON, and turns the gateway's errors into answers."""

from typing import Any

import orjson
from aiohttp import web

from gateway.common.errors import GatewayError, Unavailable
from gateway.common.rights import Forbidden
from gateway.store import StoreDamaged, StoreError
from gateway.web.bodies import TooLarge


def json_response(body: Any, status: int = 200, **headers: str) -> web.Response:
    return web.Response(
        body=orjson.dumps(body), status=status, content_type="application/json", headers=headers
    )


def error_response(status: int, message: str, **headers: str) -> web.Response:
    return json_response({"error": message}, status, **headers)


def explain(error: GatewayError | Unavailable) -> web.Response:
    """The answer to a request whose handler raised one of the gateway's own errors."""
    if isinstance(error, StoreDamaged):  # Its own text names files, and this may answer a stranger.
        reason = f"the store is damaged, and the log says how. {StoreDamaged.REMEDY}"
    elif isinstance(error, StoreError):
        reason = "the store is unavailable; try again"
    elif isinstance(error, Unavailable):
        reason = f"{error}; try again"
    else:
        mistake = str(error).encode(errors="replace").decode()  # It may quote stray bytes.
        return error_response(status_of(error), mistake)
    return error_response(503, reason, **{"Retry-After": "1"})


def status_of(error: GatewayError) -> int:
    return 413 if isinstance(error, TooLarge) else 403 if isinstance(error, Forbidden) else 400
