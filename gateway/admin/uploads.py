"""Reads a submitted bulletin, alone or with attachments, and refuses what is over the limits."""

import asyncio
import mimetypes
import re
from urllib.parse import unquote

from aiohttp import web

from gateway.bulletin import MAX_BYTES
from gateway.common.errors import GatewayError
from gateway.products.product import MAX_ATTACHMENT_BYTES, MAX_ATTACHMENTS, Attachment
from gateway.web.bodies import MULTIPART, TooLarge, parts_of, read_body

_BULLETIN_LIMIT = f"a bulletin is limited to {MAX_BYTES // 1024} KB"
_ATTACHMENT_LIMIT = (
    f"attachments are limited to {MAX_ATTACHMENTS}, and {MAX_ATTACHMENT_BYTES >> 20} MB in all"
)
_MAX_MULTIPART_BYTES = MAX_BYTES + MAX_ATTACHMENT_BYTES + 64 * 1024  # with the parts' headers
_TYPES = mimetypes.MimeTypes()  # which, unlike the module's functions, reads no file later


async def read_upload(request: web.Request) -> tuple[bytes, tuple[Attachment, ...]]:
    """Return the bulletin and its attachments."""
    if request.content_type != MULTIPART:
        return await read_body(request, MAX_BYTES, _BULLETIN_LIMIT), ()
    body = await read_body(request, _MAX_MULTIPART_BYTES, _ATTACHMENT_LIMIT)
    return await asyncio.to_thread(_take_apart, body, request.headers["Content-Type"])


def _take_apart(body: bytes, content_type: str) -> tuple[bytes, tuple[Attachment, ...]]:
    bulletin: bytes | None = None
    files: list[Attachment] = []
    for part in parts_of(body, content_type, 1 + MAX_ATTACHMENTS, _ATTACHMENT_LIMIT):
        if part.name == "bulletin" and bulletin is None:
            bulletin = part.content
        elif part.name == "bulletin" or not part.filename:
            raise GatewayError('send one part called "bulletin", and a file name with each other')
        else:
            name = _plain_name(part.filename)
            media_type = _TYPES.guess_type(name)[0] or "application/octet-stream"
            files.append(Attachment(name, media_type, part.content))
    if bulletin is None:
        raise GatewayError('no part is called "bulletin"')
    if len(bulletin) > MAX_BYTES:
        raise TooLarge(_BULLETIN_LIMIT)
    if sum(len(file.content) for file in files) > MAX_ATTACHMENT_BYTES:
        raise TooLarge(_ATTACHMENT_LIMIT)
    return bulletin, tuple(files)


def _plain_name(name: str) -> str:
    last = re.split(r"[/\\]", unquote(name))[-1]
    return re.sub(r"[^\w .()-]", "_", last)[-100:].lstrip(". ") or "attachment"
