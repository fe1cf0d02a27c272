"""What the console's pages share: rendering, forms and messages."""

import asyncio
import time
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.admin.console.sessions import SESSIONS
from gateway.common.errors import GatewayError
from gateway.readers import Readers
from gateway.store import StoreError
from gateway.web.forms import read_form
from gateway.web.rendering import CONTENT_POLICY, render
from gateway.web.responses import GATEWAY

HOME = "/console"
PRIVATE = {"Cache-Control": "no-store"}
READERS = web.AppKey("readers", Readers)
"""For searches, exports and reports, which take turns."""
_NOTE = "console-note"
_LONGEST_NOTE = 700  # so that it fits in a cookie, in any alphabet


def in_console(request: web.Request) -> bool:
    return request.path == HOME or request.path.startswith(f"{HOME}/")


def wants_page(request: web.Request) -> bool:
    return "text/html" in request.headers.get("Accept", "")


def csrf_for(request: web.Request) -> str:
    session = request.app[SESSIONS].carried_by(request)
    return request.app[SESSIONS].csrf(session.id) if session else ""


async def form_of(request: web.Request) -> dict[str, str]:
    """The posted form, with one value for each name."""
    return dict((await read_form(request)).items())


def way_back(wish: str) -> str:
    """Only ever a page of the console."""
    ours = wish.startswith((f"{HOME}/", f"{HOME}?")) and wish.isascii() and wish.isprintable()
    return wish if ours and ".." not in wish.partition("?")[0] else HOME


async def show(
    request: web.Request, template: str, *, status: int = 200, **values: Any
) -> web.Response:
    gateway = request.app[GATEWAY]
    note = gateway.links.subject("note", request.cookies.get(_NOTE, ""))
    usual = {
        "session": request.app[SESSIONS].carried_by(request),
        "csrf": csrf_for(request),
        "here": request.raw_path if request.method == "GET" else HOME,
        "note": note and note.split(" ", 1),
        "now": time.time(),
    }
    html = await asyncio.to_thread(
        render, f"console/{template}", gateway.setup, "en", **usual | values
    )
    headers = PRIVATE | {"Content-Security-Policy": CONTENT_POLICY}
    response = web.Response(text=html, status=status, content_type="text/html", headers=headers)
    if note:
        response.del_cookie(_NOTE, path=HOME)
    return response


def go_to(request: web.Request, wish: str, note: str = "", *, done: bool = True) -> web.Response:
    """Send the browser on to a page, which will show the note once."""
    response = web.Response(status=303, headers=PRIVATE | {"Location": way_back(wish)})
    if note:
        text = f"{'done' if done else 'mistake'} {note[:_LONGEST_NOTE]}"
        sealed = request.app[GATEWAY].links.token("note", text)
        response.set_cookie(_NOTE, sealed, path=HOME, max_age=60, httponly=True, samesite="Strict")
    return response


def download(name: str, media_type: str) -> dict[str, str]:
    """The headers of a file to be saved."""
    return PRIVATE | {
        "Content-Type": f"{media_type}; charset=utf-8",
        "Content-Disposition": f'attachment; filename="{name}"',
    }


@web.middleware
async def explain_in_a_page(request: web.Request, handler: Handler) -> web.StreamResponse:
    if not (in_console(request) and wants_page(request)):
        return await handler(request)
    try:
        return await handler(request)
    except web.HTTPNotFound:
        status, heading, text = 404, "Not found", "It never existed, or it is gone."
    except GatewayError as error:
        status, heading, text = 400, "That cannot be done", str(error)
    except StoreError as error:
        status, heading, text = 503, "The store is away", f"Try again in a moment: {error}"
    return await show(request, "problem.html", status=status, heading=heading, text=text)
