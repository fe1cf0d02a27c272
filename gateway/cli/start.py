"""Commands that show, check and run the gateway."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.access import act
from gateway.cli.contacts import say_list_remarks
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption
from gateway.cli.output import say
from gateway.common.errors import ConfigError


def demo(
    once: Annotated[bool, typer.Option("--once", help="Print the deliveries and exit.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the test's report, as HTML.")
    ] = None,
) -> None:
    """Play an exercise and a test through the daemon, to mock receivers.

    Needs no configuration, and sends nothing off this machine.
    """
    import asyncio

    from gateway.cli.demo import show_demo

    asyncio.run(show_demo(once=once, report_file=report))


def check(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Validate the configuration and its contact lists."""
    from gateway.common.proxies import Proxies
    from gateway.config.approvals import approval_warnings
    from gateway.config.load import load_setup
    from gateway.config.steps import step_warnings, used_by_steps
    from gateway.drills.headings import heading_warnings
    from gateway.intake.spool import backlog_warning
    from gateway.routing.unmatchable import unmatchable

    setup = load_setup(config)
    if setup.list_mistakes:
        raise ConfigError(*setup.list_mistakes)
    router = setup.router
    contacts = sum(len(members.contacts) for members in router.lists.values())
    say(
        f"{config} is valid. Channels: {len(setup.channels)}, routes: {len(router.routes)}, "
        f"lists: {len(router.lists)}, contacts: {contacts:,}."
    )
    used = {*setup.config.operators.channels, *setup.config.operators.lists}
    used.update(name for route in setup.config.routes for name in (*route.channels, *route.lists))
    used.update(used_by_steps(router))
    for name in (*setup.channels, *router.lists):
        if name not in used:
            say(f'Note: no route uses "{name}".')
    if not router.routes:
        say("Note: there are no [[routes]], so no bulletin will reach anybody.")
    for route in router.routes:
        for name in router.channels_without_addresses(route):
            missing = f'its lists have no "{router.address_columns[name]}" address'
            say(f'Note: {route.name} sends nothing over "{name}": {missing}.')
    for kind, parts in (("channel", setup.channels), ("source", setup.sources)):
        for name, part in parts.items():
            for doubt in part.settings.warnings:
                say(f'Warning: {kind} "{name}": {doubt}.')
    empty = [each.alarm for each in setup.lists.values() if each.alarm]
    steps = step_warnings(router, setup.channels, setup.config.operators.acknowledge_levels)
    waits = approval_warnings(router, setup.config.http)
    tests = heading_warnings(setup)
    for doubt in (*empty, *unmatchable(router), *steps, *waits, *tests, *Proxies().warnings):
        say(f"Warning: {doubt}.")
    if backlog := backlog_warning(setup.config.intake.spool):
        say(f"Warning: {backlog}. Remove any that must not go out.")
    say_list_remarks(setup)


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    site_only: Annotated[
        bool,
        typer.Option(
            "--site-only", help="Serve the public, and deliver nothing. Needs PostgreSQL."
        ),
    ] = False,
) -> None:
    """Run the daemon until it is stopped.

    It logs JSON lines to standard output. Ctrl-C or SIGTERM stops it, and SIGHUP reloads it.
    """
    from gateway.runtime import daemon

    daemon.run(config, site_only=site_only)


def reload(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Have the daemon read its configuration and lists again.

    If they are wrong, it keeps the old ones and says why. No delivery is dropped.
    """
    act(config, "reload")
