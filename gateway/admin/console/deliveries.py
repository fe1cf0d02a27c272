"""Searching and exporting the delivery log."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from aiohttp import web

from gateway.admin.console.renderer import Records
from gateway.admin.console.views import HOME, download, read, show
from gateway.common.errors import GatewayError, Unavailable
from gateway.common.text import one_line
from gateway.contract import State
from gateway.store import (
    Transaction,
    export,
    log,
    overview,
)
from gateway.store.overview import Head
from gateway.web.limits import keep_open

routes = web.RouteTableDef()

FILTERS = ("product", "channel", "state", "address", "since", "until")
_ROWS_ON_A_PAGE = 50
_ROWS_IN_A_WRITE = 1000


@routes.get(f"{HOME}/log")
async def search(request: web.Request) -> web.Response:
    """Search the delivery log, newest first."""
    filters, entries, heads, error = _filters(request), list[log.Entry](), dict[str, Head](), ""
    try:
        wanted = replace(_search(filters), before_id=_number(request.query.get("before", "")))
        entries, heads = await read(request, partial(_page_of_log, wanted))
    except GatewayError as mistake:
        error = str(mistake)
    return await show(
        request,
        "log.html",
        status=400 if error else 200,
        error=error,
        filters=filters,
        states=list(State),
        entries=entries[:_ROWS_ON_A_PAGE],
        heads=heads,
        paged="before" in request.query,
        more=len(entries) > _ROWS_ON_A_PAGE,
    )


@routes.get(f"{HOME}/log.csv", allow_head=False)
async def export_log(request: web.Request) -> web.StreamResponse:
    """Every match in the delivery log as CSV, oldest first."""
    lines, rest = await read(request, partial(_lines_of_log, _search(_filters(request))))
    response = web.StreamResponse(headers=download("deliveries.csv", "text/csv"))
    await response.prepare(request)
    try:
        # Without the mark, a spreadsheet reads accented names in its own code page.
        await response.write(export.HEADING.encode("utf-8-sig") + lines)
        while rest:
            keep_open(request)
            lines, rest = await read(request, partial(_lines_of_log, rest))
            await response.write(lines)
    except (Unavailable, ConnectionError):
        if request.transport:
            request.transport.abort()  # or a part would pass for the whole
    return response


def _filters(request: web.Request) -> dict[str, str]:
    return {name: value for name in FILTERS if (value := one_line(request.query.get(name, "")))}


def _search(filters: dict[str, str]) -> log.Search:
    state = filters.get("state")
    if state and state not in list(State):
        raise GatewayError(f"the states are: {', '.join(State)}")
    return log.Search(
        product=filters.get("product"),
        channel=filters.get("channel"),
        state=State(state) if state else None,
        recipient=filters.get("address"),
        since=_time(filters.get("since")),
        until=_time(filters.get("until")),
    )


def _time(text: str | None) -> float | None:
    try:
        given = datetime.fromisoformat(text) if text else None
        return given.replace(tzinfo=given.tzinfo or UTC).timestamp() if given else None
    except (ValueError, OverflowError):
        raise GatewayError(f'write "{text}" like 2030-01-31T22:31, in UTC') from None


def _number(text: str) -> int | None:
    if text and not (text.isdecimal() and len(text) < 19):
        raise GatewayError(f'"{one_line(text)}" is not the id of a delivery')
    return int(text) if text else None


def _page_of_log(
    wanted: log.Search, tx: Transaction, _: Records
) -> tuple[list[log.Entry], dict[str, Head]]:
    entries = log.newest_first(tx, wanted, _ROWS_ON_A_PAGE + 1)
    return entries, overview.heads(tx, (entry.product for entry in entries))


def _lines_of_log(
    wanted: log.Search, tx: Transaction, _: Records
) -> tuple[bytes, log.Search | None]:
    """With the search that finds the rest, if there is more."""
    entries = log.first(tx, wanted, _ROWS_IN_A_WRITE)
    full = len(entries) == _ROWS_IN_A_WRITE
    rest = replace(wanted, after_id=entries[-1].id) if full else None
    return export.lines(entries).encode(), rest
