"""Reads the forms that people post, on either listener."""

from urllib.parse import parse_qsl

from aiohttp import web
from multidict import MultiDict

from gateway.common.errors import GatewayError
from gateway.web.bodies import MULTIPART, TooLarge, parts_of, read_body

MAX_FORM_BYTES = 64 * 1024

_MOST_FIELDS = 500
_TOO_MANY_FIELDS = f"a form is limited to {_MOST_FIELDS} fields"
# Python knows many more, but some of those are slow or give text that cannot be stored.
_CHARSETS = ("utf-8", "utf8", "us-ascii", "ascii", "iso-8859-1", "latin1", "windows-1252")
_FORM: web.RequestKey[MultiDict[str]] = web.RequestKey("form")


async def read_form(request: web.Request) -> MultiDict[str]:
    """Return the fields of a posted form, or none if the request is anything else.

    The body is read only once, so this may be called again.
    """
    if _FORM not in request:
        request[_FORM] = MultiDict(await _fields(request))
    return request[_FORM]


async def _fields(request: web.Request) -> list[tuple[str, str]]:
    is_form = request.content_type in (MULTIPART, "application/x-www-form-urlencoded")
    if request.method != "POST" or not is_form:
        return []
    body = await read_body(request, MAX_FORM_BYTES)
    try:
        if request.content_type == MULTIPART:
            parts = parts_of(body, request.headers["Content-Type"], _MOST_FIELDS, _TOO_MANY_FIELDS)
            texts = (part for part in parts if not part.filename)
            return [(part.name, part.content.decode(_known(part.charset))) for part in texts]
        if body.count(b"&") >= _MOST_FIELDS:
            raise TooLarge(_TOO_MANY_FIELDS)
        charset = _known(request.charset)
        text = body.rstrip().decode(charset)
        return parse_qsl(text, keep_blank_values=True, encoding=charset, errors="strict")
    except UnicodeDecodeError as error:
        raise GatewayError(f"the form is not valid {error.encoding}: {error.reason}") from None


def _known(charset: str | None) -> str:
    if charset and charset.lower() not in _CHARSETS:
        raise GatewayError(f"a form cannot be in the character set {charset[:40]!a}; use UTF-8")
    return charset or "utf-8"
