"""Who is calling the API: a holder of the token, a user with a password, or a local command."""

import base64
from urllib.parse import unquote

from aiohttp import web

from gateway.admin.console.sessions import same
from gateway.common.rights import TOKEN_RIGHTS, Actor, Right
from gateway.common.text import one_line

ACTOR: web.RequestKey[Actor] = web.RequestKey("actor")
"""Whoever the guard has let in."""
COMMAND_KEY = web.AppKey("command_key", str)

_NO_BRACKETS = str.maketrans("()", "[]")


def token_holder(request: web.Request) -> Actor:
    return Actor(_given_name(request) or "a program", "token", TOKEN_RIGHTS)


def actor_with(right: Right, request: web.Request) -> Actor:
    """Who is calling the API. Raises `Forbidden` if they lack the right."""
    actor = request[ACTOR]
    if right not in actor.rights:
        actor = _local_command(request) or actor
    actor.require(right)
    return actor


def _local_command(request: web.Request) -> Actor | None:
    """A command that could read the key in the state folder.

    Only the daemon's own account and root can do that. They can also rewrite the store, so no right
    is kept from them. The name is only their word, so it does not count as a separate person.
    """
    if not same(request.headers.get("X-Command-Key", ""), request.app[COMMAND_KEY]):
        return None
    return Actor(_given_name(request) or "an account", "command, no password", frozenset(Right))


def name_and_password(request: web.Request) -> tuple[str, str] | None:
    """What a program gave by HTTP Basic authentication.

    A browser's are ignored. It repeats them unasked, even for a form on another site, and they may
    be meant for a proxy in front.
    """
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    from_browser = "Origin" in request.headers or "Sec-Fetch-Site" in request.headers
    if scheme.lower() != "basic" or from_browser:
        return None
    try:
        name, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return name, password


def _given_name(request: web.Request) -> str:
    """Records say in brackets how a name was proved, so a name must not hold any."""
    return one_line(unquote(request.headers.get("X-Operator", "")))[:100].translate(_NO_BRACKETS)
