"""Server-sent events: one for each product, numbered by the store in the order of publishing."""

import asyncio
import re
import socket
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache

import orjson
from aiohttp import web

from gateway.common.errors import GatewayError
from gateway.common.times import iso
from gateway.products.announcement import Announcement
from gateway.products.product import retracted_label
from gateway.site.serving import SNAPSHOTS, statuses, too_busy
from gateway.site.snapshot import PublicSnapshot
from gateway.store import StoreError, routings
from gateway.store.routings import Listing
from gateway.web.keys import DATABASE, LIVE
from gateway.web.limits import keep_open, public_connections

routes = web.RouteTableDef()

HEARTBEAT_SECONDS = 10
WRITE_SECONDS = 5
_SEND_BUFFER_BYTES = 16 * 1024
_BATCH = 50
_HEADERS = {
    "Content-Type": "text/event-stream; charset=utf-8",
    "Cache-Control": "no-store",
    "X-Accel-Buffering": "no",
}


class Streams:
    """Streams holds the event streams that are open."""

    def __init__(self) -> None:
        self.open: dict[asyncio.Task[None], asyncio.Transport] = {}

    def has_room(self, most: int) -> bool:
        if len(self.open) >= most:  # a client that left is otherwise noticed at its next heartbeat
            for task in [task for task, transport in self.open.items() if transport.is_closing()]:
                task.cancel()
                del self.open[task]
        return len(self.open) < most

    async def end_all(self, _app: web.Application) -> None:
        for task in self.open:
            task.cancel()


STREAMS = web.AppKey("streams", Streams)


@routes.get("/stream", allow_head=False)
async def stream(request: web.Request) -> web.StreamResponse:
    """Server-sent events for each product published, resuming after `Last-Event-ID` or `after`."""
    wanted, after = statuses(request), await _starting_point(request)
    streams, transport = request.app[STREAMS], request.transport
    most = public_connections(request.app[LIVE].setup.config.http.max_connections) // 2
    if not transport or not streams.has_room(most):
        raise too_busy("too many streams are open; try again, or poll a feed")
    response = web.StreamResponse(headers=_HEADERS)
    task = asyncio.create_task(_follow(request, response, after, wanted))
    streams.open[task] = transport
    try:
        await asyncio.wait([task])
    finally:
        task.cancel()
        streams.open.pop(task, None)
    if transport.get_write_buffer_size():
        transport.abort()  # a polite end would wait for a reader that does not read
    if not task.cancelled():
        task.result()
    response.force_close()
    return response


async def _starting_point(request: web.Request) -> int:
    given = request.headers.get("Last-Event-ID") or request.query.get("after")
    if given and not re.fullmatch("[0-9]{1,18}", given):
        raise GatewayError("Last-Event-ID or after: must be the number of an event of this stream")
    snapshot, _ = await request.app[SNAPSHOTS].current()
    if given and int(given) > snapshot.sequence:
        # Either another node is ahead of this one, or the store was put back to an older copy.
        return min(int(given), await request.app[DATABASE].read(routings.last_sequence))
    return int(given) if given else snapshot.sequence


async def _follow(
    request: web.Request, response: web.StreamResponse, after: int, wanted: Collection[str]
) -> None:
    """Ends if the reader is gone or slow, or the store away. The client then resumes."""
    keeper = request.app[SNAPSHOTS]
    with suppress(OSError, StoreError):  # TimeoutError is an OSError
        if request.transport and (raw := request.transport.get_extra_info("socket")):
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        await response.prepare(request)
        await _send(request, response, b"retry: 2000\n\n")
        while snapshot := keeper.snapshot:
            events = b""
            if after < snapshot.sequence:
                listings = await _next_batch(request, snapshot, after)
                after = listings[-1].sequence if listings else snapshot.sequence
                url = snapshot.setup.config.http.base_url
                events = b"".join(as_event(each, url) for each in listings if each.status in wanted)
            changed, caught_up = (
                keeper.changed,
                snapshot is keeper.snapshot and after >= snapshot.sequence,
            )
            await _send(request, response, events or _heartbeat(after, snapshot.assessing))
            if caught_up:
                with suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT_SECONDS):
                        await changed.wait()


async def _next_batch(
    request: web.Request, snapshot: PublicSnapshot, after: int
) -> Sequence[Listing]:
    if snapshot.latest and snapshot.latest[0].sequence <= after + 1:
        return [listing for listing in snapshot.latest if listing.sequence > after][:_BATCH]
    return await request.app[DATABASE].read(routings.listed_after, after, _BATCH)


async def _send(request: web.Request, response: web.StreamResponse, data: bytes) -> None:
    async with asyncio.timeout(WRITE_SECONDS):
        await response.write(data)
    keep_open(request)


def _heartbeat(after: int, assessing: bool) -> bytes:
    """An event and not a comment, so that a script can tell a quiet stream from a dead one."""
    data = {"time": iso(time.time())} | ({"assessing": True} if assessing else {})
    return b"id: %d\nevent: heartbeat\ndata: %b\n\n" % (after, orjson.dumps(data))


@lru_cache(256)
def as_event(listing: Listing, base_url: str) -> bytes:
    data: dict[str, object] = {
        "status": listing.status,
        "level": listing.level,
        "title": listing.subject,
        "product": listing.id,
        "wmo_id": listing.wmo_id,
        "office": listing.office,
        "issued": iso(listing.issued),
        "page": f"{base_url}/products/{listing.id}",
        "text": f"{base_url}/products/{listing.id}.txt",
    }
    if listing.announcement:
        own = Announcement.from_json(listing.announcement)
        data |= {"kind": own.kind} | ({"retracts": own.retracts} if own.retracts else {})
    if listing.retraction:
        data |= {
            "title": f"{listing.subject} ({retracted_label('en')})",
            "retracted_by": listing.retraction,
        }
    return b"id: %d\nevent: product\ndata: %b\n\n" % (listing.sequence, orjson.dumps(data))
