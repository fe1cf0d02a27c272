"""Commands for communication tests and acknowledgements."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.access import act, store
from gateway.cli.options import (
    DEFAULT_CONFIG,
    TIME_FORMS,
    ConfigOption,
    JsonOption,
    NoteOption,
    group,
    when,
)
from gateway.cli.output import progress, say, say_json, table
from gateway.cli.reports import MAKING, Format, FormatOption, write
from gateway.common.errors import GatewayError
from gateway.common.times import iso

if TYPE_CHECKING:
    from gateway.drills.report.quarters import Listed

commtest = group("commtest", "Run communication tests, and write their reports.")


@commtest.command()
def run(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Start a communication test now.

    A TEST bulletin goes to everyone on the routes that take tests, and asks them to confirm. It is
    refused while an actual alert is in force. Follow it with `commtest report`.
    """
    act(config, "start-commtest")


@commtest.command()
def close(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Close the latest open test early, and mail its report."""
    act(config, "close-commtest")


@commtest.command()
def ack(
    recipient: Annotated[str, typer.Argument(help="A name or an address, or part of one.")],
    config: ConfigOption = DEFAULT_CONFIG,
    product: Annotated[
        str | None,
        typer.Option(metavar="ID", help="What they speak of.", show_default="the latest test"),
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The channel that they speak of.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"When it came: {TIME_FORMS}.")
    ] = None,
    failed: Annotated[bool, typer.Option("--failed", help="It did not reach them.")] = False,
    note: NoteOption = "",
) -> None:
    """Record that a recipient got a test or any product, or did not."""
    about = {"recipient": recipient, "product": product, "channel": channel}
    act(
        config,
        "acknowledge",
        **about,
        at=when(at, "--at") if at else None,
        failed=failed,
        note=note,
    )


@commtest.command("report")
def report_on_test(
    test_id: Annotated[
        str | None,
        typer.Argument(metavar="ID", help="From `commtest list`.", show_default="the latest"),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    form: FormatOption = Format.HTML,
) -> None:
    """Write a test's report to standard output, even while it is open."""
    from gateway.drills.report import commtest_report
    from gateway.store import commtests

    with progress(MAKING), store(config) as tx:
        test = commtests.of_product(tx, test_id) if test_id else commtests.latest(tx)
        if test is None:
            raise GatewayError(
                f'there is no communication test "{test_id}"; see `commtest list`'
                if test_id
                else "there has been no communication test; start one with `commtest run`"
            )
        found = commtest_report(tx, test, time.time())
    write(found, form)


@commtest.command("list")
def list_quarters(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show each quarter as documented, missed or due, with its tests."""
    from gateway.drills.report import quarters

    with store(config) as tx:
        found = quarters(tx, time.time())
    if as_json:
        for quarter in found:
            say_json(quarter.as_json())
        return
    rows = (
        (quarter.name, quarter.state, *cells)
        for quarter in found
        for cells in [*map(_cells, quarter.tests)] or [("",) * 4]
    )
    table(("quarter", "state", "test", "started by", "result", "reached"), rows)
    for put_off in (each for quarter in found for each in quarter.postponements):
        say(f"Put off at {iso(put_off.due)} ({put_off.origin}): {put_off.reason}")


def _cells(test: "Listed") -> tuple[str, ...]:
    reached = f"{test.tally.reached} of {test.tally.recipients}" if test.tally else ""
    return test.id, test.origin, test.result, reached
