"""Pages for one person, and the guard on the signed links that lead to them."""

from collections.abc import Awaitable, Callable
from functools import wraps
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.web.keys import LINKS, LIVE
from gateway.web.languages import language_of
from gateway.web.limits import RateLimit
from gateway.web.rendering import CONTENT_POLICY, render

POSTS_PER_MINUTE = 30
"""For each link. Anyone can get one by subscribing, and a post may cost the daemon a commit."""
LINK_POSTS = web.AppKey("link_posts", RateLimit)


def signed_link(
    purpose: str,
) -> Callable[[Callable[[web.Request, str], Awaitable[web.Response]]], Handler]:
    """Give a handler what its link carries. A forged link is refused before its body is read."""

    def guard(handler: Callable[[web.Request, str], Awaitable[web.Response]]) -> Handler:
        @wraps(handler)
        async def guarded(request: web.Request) -> web.Response:
            if not (subject := request.app[LINKS].subject(purpose, request.match_info["token"])):
                return invalid_link(request)
            if request.method == "POST" and not request.app[LINK_POSTS].allows(subject):
                return too_many(request, "Please try again in a minute.", 60)
            return await handler(request, subject)

        return guarded

    return guard


def page(
    request: web.Request, template: str, *, status: int = 200, lang: str = "", **values: Any
) -> web.Response:
    """A page for one person, which nothing may cache."""
    html = render(template, request.app[LIVE].setup, lang or language_of(request), **values)
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": CONTENT_POLICY}
    return web.Response(text=html, status=status, content_type="text/html", headers=headers)


def message(request: web.Request, heading: str, text: str, *, status: int = 200) -> web.Response:
    return page(request, "message.html", status=status, heading=heading, text=text)


def invalid_link(request: web.Request) -> web.Response:
    text = "It may have been cut short, or it may be too old."
    return message(request, "This link is not valid", text, status=404)


def too_many(request: web.Request, advice: str, seconds: int) -> web.Response:
    response = message(request, "Too many requests", advice, status=429)
    response.headers["Retry-After"] = str(seconds)
    return response
