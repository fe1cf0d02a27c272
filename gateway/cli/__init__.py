"""The `tsunami-gateway` command. Each command imports what it needs when it runs."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from gateway.cli import (
    alarms,
    alerts,
    audit,
    bulletins,
    cap,
    channel,
    commtest,
    contacts,
    credentials,
    decisions,
    diagnose,
    exercise,
    held,
    init,
    log,
    maintain,
    mock,
    reports,
    rollcall,
    route,
    start,
    submit,
    ways,
)
from gateway.cli.options import CONFIG_VARIABLE, USER_VARIABLE, UserOption
from gateway.common.errors import GatewayError

_SECTIONS: dict[str, list[Callable[..., None] | typer.Typer]] = {
    "Start": [start.demo, init.init, start.check, start.run, mock.mock],
    "Bulletins": [bulletins.inspect, route.route, cap.cap, submit.submit],
    "Decide": [
        decisions.waiting,
        decisions.approve,
        decisions.decline,
        decisions.retract,
        decisions.message,
    ],
    "Operate": [
        *(diagnose.status, diagnose.doctor, start.reload, log.deliveries, log.resend),
        audit.audit,
        *(
            alerts.alerts,
            ways.ways,
            held.held,
            alarms.alarms,
            channel.channel,
            contacts.contacts,
            rollcall.rollcall,
            rollcall.calls,
        ),
    ],
    "Tests and reports": [reports.report, commtest.commtest, exercise.exercise],
    "Maintain": [
        *(maintain.backup, maintain.restore, maintain.migrate, maintain.openapi),
        *(credentials.password, credentials.key, maintain.zones),
    ],
}


class _InSections(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, members in _SECTIONS.items():
            names = [
                str(m.info.name) if isinstance(m, typer.Typer) else m.__name__ for m in members
            ]
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(10), self.commands[name].get_short_help_str(99)) for name in names]
                )


app = typer.Typer(
    name="tsunami-gateway",
    cls=_InSections,
    epilog="Begin with `demo`, or with `init`. `COMMAND --help` tells more.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich would take [channels.NAME] for markup, and drop it
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _member in (member for members in _SECTIONS.values() for member in members):
    if isinstance(_member, typer.Typer):
        app.add_typer(_member)
    else:
        app.command()(_member)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tsunami-gateway {version('tsunami-gateway')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help="The configuration. It may follow the command."
        ),
    ] = None,
    user: UserOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Delivers tsunami bulletins over every path, durably, and proves that it did."""
    if config:
        os.environ[CONFIG_VARIABLE] = str(config)
    if user:
        os.environ[USER_VARIABLE] = user


def main() -> None:
    try:
        app(prog_name="tsunami-gateway")
    except GatewayError as error:
        sys.exit("\n".join(f"error: {line}" for line in str(error).splitlines()))
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {where}{error.strerror or error}")
