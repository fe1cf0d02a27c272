"""Logging in and out, and the guard in front of every admin route."""

import asyncio
import re
import secrets
from contextlib import suppress
from urllib.parse import urlsplit

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.admin.console.renderer import ConsoleRenderer
from gateway.admin.console.sessions import SESSIONS, Proof, Session, same
from gateway.admin.console.views import HOME, form_of, go_to, in_console, show, wants_page
from gateway.admin.keys import SITE
from gateway.config import passwords
from gateway.store import StoreError, alarms
from gateway.web.keys import DATABASE, LIVE
from gateway.web.limits import RateLimit, client_of
from gateway.web.responses import error_response

log = structlog.get_logger()
routes = web.RouteTableDef()

_LOGIN = f"{HOME}/login"
_VISITOR = "console-visitor"
_FAILURES, _MINUTES = 10, 5
_HASHING_SECONDS = 20


class Logins(RateLimit):
    """By client and not by name, so that nobody can lock an operator out from elsewhere."""

    def __init__(self) -> None:
        super().__init__(_FAILURES, 60 * _MINUTES)
        self.hashing = asyncio.Lock()

    def succeeded(self, client: str) -> None:
        """Each attempt is counted first, since many may come at once."""
        if window := self._windows.get(client):
            self._windows[client] = window[0], window[1] - 1


LOGINS = web.AppKey("logins", Logins)


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """The token opens the API. A session may read, but acts only through the console's forms."""
    sessions, reads = request.app[SESSIONS], request.method in ("GET", "HEAD")
    if request.path == "/healthz" or (request.path, request.method) == (_LOGIN, "POST"):
        return await handler(request)
    if request.path == "/metrics" and _bears_metrics_token(request):
        return await handler(request)
    posts_form = in_console(request) and not reads
    if posts_form or not sessions.bears_token(request):
        session = await sessions.valid(request) if reads or posts_form else None
        if session is None:
            return await _refuse(request)
        if posts_form and not await _from_our_page(request, session.id):
            return await _forbid(request)
    return go_to(request, HOME) if reads and request.path == "/" else await handler(request)


def _bears_metrics_token(request: web.Request) -> bool:
    token = request.app[LIVE].setup.config.http.metrics_token
    given = request.headers.get("Authorization", "")
    return token is not None and same(given, f"Bearer {token.get_secret_value()}")


@routes.post(_LOGIN)
async def log_in(request: web.Request) -> web.Response:
    """Start a session, with a user's password or with any name and the gateway's token."""
    sessions, client = request.app[SESSIONS], client_of(request)
    form = await form_of(request)
    name = " ".join(form.get("name", "").split())
    if not (_visitor(request) and await _from_our_page(request, _visitor(request))):
        return await _refuse(request, "The form was too old, or came from another site. Try again.")
    if not passwords.is_name(name):
        return await _refuse(request, f"Give your name: {passwords.NAME_RULE}")
    if not request.app[LOGINS].allows(client):
        response = await _refuse(request, f"Too many failed logins. Wait {_MINUTES} minutes.", 429)
        response.headers["Retry-After"] = str(60 * _MINUTES)
        return response
    if not (proof := await _proof(request, name, form.get("password", ""))):
        log.warning("login failed", client=client)  # a name may be a password in the wrong box
        return await _refuse(request, "The name or the password is wrong.")
    request.app[LOGINS].succeeded(client)
    session = sessions.open(name, proof)
    await _record(request, session, f"Logged in from {client}")
    response = go_to(request, form.get("back", ""))
    response.set_cookie(
        sessions.cookie,
        sessions.seal(session),
        max_age=round(3600 * request.app[LIVE].setup.config.http.session_hours),
        httponly=True,
        samesite="Strict",
        secure=_over_https(request),
    )
    return response


@routes.post(f"{HOME}/logout")
async def log_out(request: web.Request) -> web.Response:
    """End the session, on every node."""
    sessions = request.app[SESSIONS]
    if session := sessions.carried_by(request):
        with suppress(StoreError):  # this node refuses it all the same, and the browser forgets it
            await sessions.end(session)
        await _record(request, session, "Logged out")
    response = go_to(request, HOME)
    response.del_cookie(sessions.cookie)
    return response


async def _proof(request: web.Request, name: str, password: str) -> Proof | None:
    if same(password.strip(), request.app[SESSIONS].token):
        return "token"
    users = request.app[LIVE].setup.config.http.users
    # An unknown name is checked against someone's hash too, so that it takes as long.
    if not (hashed := users.get(name) or next(iter(users.values()), None)):
        return None
    try:
        async with asyncio.timeout(_HASHING_SECONDS), request.app[LOGINS].hashing:
            right = await request.app[SITE].call(
                ConsoleRenderer.password_matches, password, hashed.get_secret_value()
            )
    except TimeoutError:
        raise web.HTTPServiceUnavailable(text="Too many logins at once. Try again.") from None
    return "password" if right and name in users else None


async def _record(request: web.Request, session: Session, what: str) -> None:
    """The store's being away must not keep out the operator who has come to see why."""
    log.info("action", who=session.who, what=what)
    with suppress(StoreError, TimeoutError):
        async with asyncio.timeout(2):
            await request.app[DATABASE].write(alarms.note_action, session.who, what)


async def _from_our_page(request: web.Request, session_id: str) -> bool:
    headers = request.headers
    try:
        origin = urlsplit(headers.get("Origin") or headers.get("Referer", "")).netloc.lower()
    except ValueError:
        return False
    # Another site's page can set neither of these.
    ours = (request.host.lower(), headers.get("X-Forwarded-Host", "").partition(",")[0].lower())
    given = (await form_of(request)).get("csrf", "")
    return bool(origin) and origin in ours and same(given, request.app[SESSIONS].csrf(session_id))


def _over_https(request: web.Request) -> bool:
    said = (request.scheme, *(request.headers.get(h, "") for h in ("X-Forwarded-Proto", "Origin")))
    return any(word.lower().startswith("https") for word in said)


def _visitor(request: web.Request) -> str:
    """What ties a login form to the browser that it was shown to."""
    given = request.cookies.get(_VISITOR, "")
    return given if re.fullmatch("[0-9a-f]{24}", given) else ""


async def _refuse(request: web.Request, error: str = "", status: int = 401) -> web.Response:
    if not wants_page(request):
        how = (
            "log in" if in_console(request) else "send the gateway's token as Authorization: Bearer"
        )
        return error_response(status, error or how, **{"WWW-Authenticate": "Bearer"})
    visitor = _visitor(request) or secrets.token_hex(12)
    form = await form_of(request) if in_console(request) else {}
    if form and request.path != _LOGIN:
        error = "Your session has ended, so nothing was done. Log in, and do it again."
    a_page = request.method == "GET" and not request.match_info.http_exception
    response = await show(
        request,
        "login.html",
        status=status,
        session=None,
        csrf=request.app[SESSIONS].csrf(visitor),
        back=request.raw_path if a_page else form.get("back", HOME),
        name=form.get("name", "")[:60],
        error=error,
    )
    response.headers["WWW-Authenticate"] = "Bearer"
    secure = _over_https(request)
    response.set_cookie(_VISITOR, visitor, httponly=True, samesite="Strict", secure=secure)
    return response


async def _forbid(request: web.Request) -> web.Response:
    text = (
        "The form came from another site or an earlier session. Reload the page and try again."
        " Behind a proxy, the Host header must be passed on."
    )
    if wants_page(request):
        return await show(
            request, "problem.html", status=403, heading="Nothing was done", text=text
        )
    return error_response(403, text)
