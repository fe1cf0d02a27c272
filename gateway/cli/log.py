"""Commands for the record of deliveries."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.access import act, store
from gateway.cli.options import (
    DEFAULT_CONFIG,
    TIME_FORMS,
    ConfigOption,
    JsonOption,
    when,
)
from gateway.cli.output import counted, progress, say, say_json, table
from gateway.common.errors import GatewayError
from gateway.common.times import duration

if TYPE_CHECKING:
    from gateway.store.log import Entry, Search

_ROWS_IN_A_TABLE = 50
_STATES = "queued, sent, delivered, acknowledged, failed, expired, superseded or simulated."


def deliveries(
    config: ConfigOption = DEFAULT_CONFIG,
    product: Annotated[
        str | None, typer.Option(metavar="ID", help="A product's id, or a WMO id.")
    ] = None,
    channel: Annotated[str | None, typer.Option(metavar="NAME", help="Only this channel.")] = None,
    state: Annotated[str | None, typer.Option("--state", metavar="STATE", help=_STATES)] = None,
    address: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Part of an address or a name.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help=f"{TIME_FORMS}.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="As --since.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10**9,
            metavar="N",
            help="Only the latest so many.",
            show_default="50; all as JSON or CSV",
        ),
    ] = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Show or export the delivery log.

    Latency runs from receipt, or from approval, to hand-over. The daemon need not be running.
    """
    from gateway.config.file import hint
    from gateway.contract import State
    from gateway.store import log

    if as_json and as_csv:
        raise GatewayError("choose either --json or --csv")
    if state and state.lower() not in list(State):
        raise GatewayError(f'--state: "{state}" is not a state; {hint(state, State)}')
    wanted = log.Search(
        product=product,
        channel=channel,
        state=State(state.lower()) if state else None,
        recipient=address,
        since=when(since, "--since").timestamp() if since else None,
        until=when(until, "--until").timestamp() if until else None,
    )
    if as_json or as_csv:
        _export(config, wanted, limit, as_json=as_json)
    else:
        _show(config, wanted, limit or _ROWS_IN_A_TABLE)


def _export(config: Path, wanted: "Search", limit: int | None, *, as_json: bool) -> None:
    from gateway.store import export, log
    from gateway.store.transaction import chunks

    # On a terminal, the rows themselves show how far it has got.
    with store(config) as tx, progress("Exporting", wanted=not sys.stdout.isatty()) as advance:
        entries = counted(
            log.latest(tx, wanted, limit) if limit else log.every(tx, wanted), advance
        )
        if as_json:
            for entry in entries:
                say_json(entry.as_json())
        else:
            sys.stdout.buffer.write(export.HEADING.encode())
            sys.stdout.buffer.writelines(export.lines(some).encode() for some in chunks(entries))


def _show(config: Path, wanted: "Search", most: int) -> None:
    from gateway.store import log

    with store(config) as tx, progress("Reading the log") as advance:
        shown = log.latest(tx, wanted, most)
        summaries = log.summarise(counted(log.every(tx, wanted), advance))
    if not shown:
        say(f"No delivery matches.{_doubt_about(wanted.channel, config)}")
        return
    waits = ("approval wait",) if any(entry.waited for entry in shown) else ()
    table(
        ("id", "product", "channel", "address", "state", "tries", *waits, "latency ms", "detail"),
        (_cells(entry, with_wait=bool(waits)) for entry in shown),
    )
    if (total := sum(sum(s.states.values()) for s in summaries)) > len(shown):
        say(f"The latest {len(shown)} of {total:,}. The figures below cover all.")
    say()
    table(
        ("channel", "p50 ms", "p95 ms", "max ms", "deliveries"),
        ((s.channel, s.p50_ms, s.p95_ms, s.max_ms, _by_state(s.states)) for s in summaries),
    )


def _doubt_about(channel: str | None, config: Path) -> str:
    from gateway.config.file import hint, read_toml

    known = read_toml(config).get("channels", {})
    if not channel or channel in known:
        return ""
    return f' No channel is called "{channel}"; {hint(channel, known)}'


def _cells(e: "Entry", *, with_wait: bool) -> tuple[object, ...]:
    times = (e.waited and duration(e.waited), e.latency_ms) if with_wait else (e.latency_ms,)
    return e.id, e.product, e.channel, e.address, e.state, e.attempts, *times, e.detail[:70]


def _by_state(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in counts.items())


def resend(
    delivery: Annotated[
        int | None, typer.Argument(metavar="ID", help="A delivery's id, from `deliveries`.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    product: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Instead, this product's failed and expired deliveries."),
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --product: only this channel.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Even if it is stale.")] = False,
) -> None:
    """Make a delivery again.

    It is refused if its address has since been given a later product.
    """
    act(config, "resend", delivery=delivery, product=product, channel=channel, force=force)
