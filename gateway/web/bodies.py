"""Reads the body of a request. Every byte counts toward its limit, both as sent and unpacked.

The listeners turn off aiohttp's own unpacking, so a body that no route reads is never unpacked.
"""

import asyncio
import zlib
from typing import NamedTuple

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from multipart import (
    MultipartError,
    MultipartSegment,
    ParserLimitReached,
    PushMultipartParser,
    parse_options_header,
)

from gateway.common.errors import GatewayError

MULTIPART = "multipart/form-data"

_UNPACK_ON_THE_LOOP_BYTES = 256 * 1024
_MOST_GZIP_MEMBERS = 64
_GZIP = 16 + zlib.MAX_WBITS


class TooLarge(GatewayError):
    """A body is over one of its limits, which is answered with 413."""


class Part(NamedTuple):
    """One part of a multipart body."""

    name: str
    filename: str
    charset: str | None
    content: bytes


async def read_body(request: web.Request, limit: int, refusal: str = "") -> bytes:
    """Return the unpacked body. `refusal` is what the client is told if it is over the limit."""
    refusal = refusal or f"the body is limited to {limit // 1024:,} KB"
    if (request.content_length or 0) > limit:
        raise TooLarge(refusal)
    body = await _receive(request, limit)
    encoding = request.headers.get("Content-Encoding", "").strip().lower()
    if encoding and 0 < len(body) <= limit:
        if limit > _UNPACK_ON_THE_LOOP_BYTES:
            body = await asyncio.to_thread(_unpack, body, encoding, limit)
        else:
            body = _unpack(body, encoding, limit)
    if len(body) > limit:
        raise TooLarge(refusal)
    return body


def parts_of(body: bytes, content_type: str, most: int, refusal: str) -> list[Part]:
    """Cut a multipart body into its parts, of which there may be `most`."""
    found: list[tuple[MultipartSegment, list[bytes]]] = []
    try:
        boundary = parse_options_header(content_type)[1].get("boundary", "")
        with PushMultipartParser(boundary.encode(errors="replace")) as parser:
            for event in parser.parse(body):
                if isinstance(event, MultipartSegment):
                    found.append((event, []))
                elif event:
                    found[-1][1].append(event)
                if len(found) > most:
                    raise TooLarge(refusal)
    except MultipartError as error:
        problem = TooLarge if isinstance(error, ParserLimitReached) else GatewayError
        raise problem(f"the multipart body is malformed: {error.args[0]}") from None
    return [
        Part(head.name or "", _filename(head), head.charset, b"".join(chunks))
        for head, chunks in found
    ]


def _filename(head: MultipartSegment) -> str:
    """Some clients give a name outside ASCII only as `filename*=utf-8''name`."""
    options = parse_options_header(head["Content-Disposition"].replace("filename*=", "filename="))
    return str(head.filename or options[1].get("filename", "").rpartition("'")[2])


async def _receive(request: web.Request, limit: int) -> bytes:
    """Read the body as it was sent, and stop as soon as it is over the limit."""
    body = bytearray()
    try:
        while len(body) <= limit and (chunk := await request.content.readany()):
            body += chunk
    except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
        raise GatewayError("the body is cut short, or its chunks are malformed") from None
    return bytes(body)


def _unpack(packed: bytes, encoding: str, limit: int) -> bytes:
    """Unpack at most one byte more than the limit."""
    if encoding in ("gzip", "x-gzip"):
        window = _GZIP
    elif encoding == "deflate":  # which some clients send without its zlib header
        window = zlib.MAX_WBITS if packed[0] & 0xF == zlib.DEFLATED else -zlib.MAX_WBITS
    elif encoding in ("br", "zstd", "compress") or "," in encoding:
        raise GatewayError("Content-Encoding must be gzip or deflate, or be left out")
    else:
        return packed  # "identity", or a character set that was named in the wrong header
    body = b""
    for _ in range(_MOST_GZIP_MEMBERS):
        stream = zlib.decompressobj(window)
        try:
            body += stream.decompress(packed, limit + 1 - len(body))
        except zlib.error as error:
            raise GatewayError(f"the body is not valid {encoding}: {error}") from None
        if len(body) > limit:
            return body
        if not stream.eof:
            raise GatewayError(f"the body is not valid {encoding}: it is cut short")
        if not (packed := stream.unused_data):
            return body
    raise TooLarge(f"a body is limited to {_MOST_GZIP_MEMBERS} compressed streams")
