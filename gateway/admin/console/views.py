"""What the console's pages share: rendering, forms and messages."""

import time
from collections.abc import Mapping
from typing import Any, TypeVar
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.admin.console.callers import ACTOR
from gateway.admin.console.renderer import ConsoleRenderer, LookUp, NotFound
from gateway.admin.console.sessions import SESSIONS
from gateway.admin.keys import SITE
from gateway.common.errors import GatewayError, Unavailable
from gateway.store import StoreError
from gateway.web.forms import read_form
from gateway.web.keys import LINKS
from gateway.web.rendering import CONTENT_POLICY
from gateway.web.responses import status_of

T = TypeVar("T")

HOME = "/console"
PRIVATE = {"Cache-Control": "no-store"}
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


def product_path(product_id: str) -> str:
    return f"{HOME}/products/{quote(product_id, safe='')}"


async def read(request: web.Request, look_up: LookUp[T]) -> T:
    """Have the site process run a look-up."""
    found: T = await request.app[SITE].call(ConsoleRenderer.read, look_up)
    return found


async def show(
    request: web.Request,
    template: str,
    look_up: LookUp[Mapping[str, Any]] | None = None,
    *,
    status: int = 200,
    **values: Any,
) -> web.Response:
    """Answer with a page, which the site process renders from the values and the look-up."""
    values = frame_of(request) | values
    html = await request.app[SITE].call(ConsoleRenderer.page, template, values, look_up)
    return as_page(request, html, status)


def frame_of(request: web.Request) -> dict[str, Any]:
    """The values that every page of the console uses."""
    note = request.app[LINKS].subject("note", request.cookies.get(_NOTE, ""))
    return {
        "session": request.app[SESSIONS].carried_by(request),
        "rights": request[ACTOR].rights if ACTOR in request else frozenset(),
        "csrf": csrf_for(request),
        "here": request.raw_path if request.method == "GET" else HOME,
        "note": note and note.split(" ", 1),
        "now": time.time(),
    }


def as_page(request: web.Request, html: str, status: int = 200) -> web.Response:
    headers = PRIVATE | {"Content-Security-Policy": CONTENT_POLICY}
    response = web.Response(text=html, status=status, content_type="text/html", headers=headers)
    if _NOTE in request.cookies:
        response.del_cookie(_NOTE, path=HOME)
    return response


def go_to(request: web.Request, wish: str, note: str = "", *, done: bool = True) -> web.Response:
    """Send the browser on to a page, which will show the note once."""
    response = web.Response(status=303, headers=PRIVATE | {"Location": way_back(wish)})
    if note:
        text = f"{'done' if done else 'mistake'} {note[:_LONGEST_NOTE]}"
        sealed = request.app[LINKS].token("note", text)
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
        try:
            return await handler(request)
        except NotFound:
            raise web.HTTPNotFound from None
    try:
        return await handler(request)
    except (web.HTTPNotFound, NotFound):
        status, heading, text = 404, "Not found", "It never existed, or it is gone."
    except GatewayError as error:
        status, heading, text = status_of(error), "That cannot be done", str(error)
    except StoreError as error:
        status, heading, text = 503, "The store is away", f"Try again in a moment: {error}"
    return await show(request, "problem.html", status=status, heading=heading, text=text)


@web.middleware
async def explain_missing_site(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Without the site process no page can be rendered, so this answer is plain text."""
    try:
        return await handler(request)
    except Unavailable as error:
        if isinstance(error, StoreError) or not wants_page(request):
            raise
        note = frame_of(request)["note"]  # It says what became of the action that led here.
        text = (f"{note[1]}\n\n" if note else "") + (
            f"The console cannot be shown, because {error}. The daemon will start a new one, and"
            " this page will reload.\n\nBulletins are still taken and sent. Until the console is"
            " back, use `tsunami-gateway status` and the other commands.\n"
        )
        return web.Response(status=503, text=text, headers=PRIVATE | {"Refresh": "3"})
