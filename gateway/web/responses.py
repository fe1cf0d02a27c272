"""Answers in JSON, and turns the gateway's errors into answers."""

from typing import Any

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.common.errors import GatewayError, Unavailable
from gateway.store import StoreDamaged, StoreError
from gateway.web.bodies import TooLarge


def json_response(body: Any, status: int = 200, **headers: str) -> web.Response:
    return web.Response(
        body=orjson.dumps(body), status=status, content_type="application/json", headers=headers
    )


def error_response(status: int, message: str, **headers: str) -> web.Response:
    return json_response({"error": message}, status, **headers)


def plain(text: str) -> str:
    """One line of text that any store can hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except GatewayError as error:
        message = (
            str(error).encode(errors="replace").decode()
        )  # it may quote bytes that are no text
        return error_response(413 if isinstance(error, TooLarge) else 400, message)
    except StoreDamaged:  # whose own text names files, and this may answer a stranger
        advice = f"the store is damaged, and the log says how. {StoreDamaged.REMEDY}"
        return error_response(503, advice, **{"Retry-After": "1"})
    except StoreError:
        return error_response(503, "the store is unavailable; try again", **{"Retry-After": "1"})
    except Unavailable as error:
        return error_response(503, f"{error}; try again", **{"Retry-After": "1"})
