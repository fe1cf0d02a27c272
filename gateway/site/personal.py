"""Pages for one person, such as the answer to a form."""

from typing import Any

from aiohttp import web

from gateway.web.languages import language_of
from gateway.web.rendering import CONTENT_POLICY, render
from gateway.web.responses import GATEWAY


def page(
    request: web.Request, template: str, *, status: int = 200, lang: str = "", **values: Any
) -> web.Response:
    """A page for one person, which nothing may cache."""
    html = render(template, request.app[GATEWAY].setup, lang or language_of(request), **values)
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": CONTENT_POLICY}
    return web.Response(text=html, status=status, content_type="text/html", headers=headers)


def message(request: web.Request, heading: str, text: str, *, status: int = 200) -> web.Response:
    return page(request, "message.html", status=status, heading=heading, text=text)


def invalid_link(request: web.Request) -> web.Response:
    text = "It may have been cut short, or it may be too old."
    return message(request, "This link is not valid", text, status=404)
