"""Logging in and out, and the guard in front of every admin route."""

import asyncio
import re
import secrets
from contextlib import suppress
from urllib.parse import urlsplit

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.admin.console.callers import ACTOR, name_and_password, token_holder
from gateway.admin.console.logins import LOGINS, RETRY_AFTER, TOO_MANY
from gateway.admin.console.sessions import SESSIONS, Proof, Session, same
from gateway.admin.console.views import HOME, form_of, go_to, in_console, show, wants_page
from gateway.common.rights import Right
from gateway.config import passwords
from gateway.store import StoreError, alarms
from gateway.web.keys import DATABASE, LIVE
from gateway.web.limits import client_of
from gateway.web.responses import error_response

log = structlog.get_logger()
routes = web.RouteTableDef()

_LOGIN = f"{HOME}/login"
_VISITOR = "console-visitor"
_WRONG = "The name or the password is wrong."
_MAY_NOT_VIEW = 'This user does not have the right "view".'


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Find out who is calling, and let in nobody else.

    The token or a user's password opens the API. A session may read, but acts only through the
    console's forms. Reading needs the right to view, and each action names its own right.
    """
    sessions, reads = request.app[SESSIONS], request.method in ("GET", "HEAD")
    if request.path == "/healthz" or (request.path, request.method) == (_LOGIN, "POST"):
        return await handler(request)
    if request.path == "/metrics" and _bears_metrics_token(request):
        return await handler(request)
    posts_form = in_console(request) and not reads
    if sessions.bears_token(request) and not posts_form:
        request[ACTOR] = token_holder(request)
    elif (reads or posts_form) and (session := await sessions.valid(request)):
        if posts_form and not await _from_our_page(request, session.id):
            return await _forbid(request)
        request[ACTOR] = sessions.actor(session)
    elif not (in_console(request) or wants_page(request)) and (given := name_and_password(request)):
        if refusal := await _admit_user(request, *given):
            return refusal
    else:
        return await _refuse(request)
    if reads and Right.VIEW not in request[ACTOR].rights:
        return await _refuse(request, _MAY_NOT_VIEW, 403)
    return go_to(request, HOME) if reads and request.path == "/" else await handler(request)


async def _admit_user(request: web.Request, name: str, password: str) -> web.Response | None:
    """Let a user call the API, or return the refusal."""
    logins, client = request.app[LOGINS], client_of(request)
    if not logins.allows(client):
        return error_response(429, TOO_MANY, **RETRY_AFTER)
    if not await logins.is_password_of(name, password):
        log.warning("login failed", client=client)
        return await _refuse(request, _WRONG)
    logins.succeeded(client)
    request[ACTOR] = request.app[LIVE].setup.config.http.actor(name, "API")
    return None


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
        response = await _refuse(request, TOO_MANY, 429)
        response.headers.update(RETRY_AFTER)
        return response
    if not (proof := await _proof(request, name, form.get("password", ""))):
        log.warning("login failed", client=client)  # a name may be a password in the wrong box
        return await _refuse(request, _WRONG)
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
    return "password" if await request.app[LOGINS].is_password_of(name, password) else None


async def _record(request: web.Request, session: Session, what: str) -> None:
    """The store's being away must not keep out the operator who has come to see why."""
    who = request.app[SESSIONS].actor(session).who
    log.info("action", who=who, what=what)
    with suppress(StoreError, TimeoutError):
        async with asyncio.timeout(2):
            await request.app[DATABASE].write(alarms.note_action, who, what)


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
