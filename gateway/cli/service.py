"""Commands that set the gateway up and run it."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_CONFIG, ConfigOption, group, say
from gateway.errors import ConfigError, GatewayError

zones = group("zones", "The shapes of NWS zones.")
key = group("key", "The key that signs CAP messages.")


def demo(
    once: Annotated[bool, typer.Option("--once", help="Print the deliveries and exit.")] = False,
    report: Annotated[Path | None, typer.Option(help="Save the test's report here.")] = None,
) -> None:
    """Run the real daemon against local mock receivers, with an exercise and a test."""
    import asyncio

    from gateway.cli.demo import show_demo

    asyncio.run(show_demo(once=once, report_file=report))


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(),
) -> None:
    """Write a commented configuration, a contact list and a bulletin to start from."""
    from datetime import UTC, datetime

    from gateway.demo.event import exercise_bulletins

    starter = files("gateway.config") / "starter"
    contents = {folder / file.name: file.read_text(encoding="utf-8") for file in starter.iterdir()}
    contents[folder / "exercise.txt"] = exercise_bulletins(datetime.now(UTC))[1]
    if taken := [str(path) for path in contents if path.exists()]:
        raise GatewayError(f"{', '.join(taken)}: already there; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in sorted(contents.items()):
        path.write_text(text, encoding="utf-8")
        say(f"Wrote {path}")
    option = f" --config {folder / DEFAULT_CONFIG}" if folder != Path() else ""
    say("\nTry it, each in a terminal of its own:")
    say("  tsunami-gateway mock")
    say(f"  tsunami-gateway run{option}")
    say(f"  tsunami-gateway submit {folder / 'exercise.txt'}{option}")


def check(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Validate the configuration and its contact lists."""
    from gateway.setup import load_setup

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
    for name in (*setup.channels, *router.lists):
        if name not in used:
            say(f'Note: no route uses "{name}".')
    if not router.routes:
        say("Note: there are no [[routes]], so no bulletin will reach anybody.")
    for route in router.routes:
        for name in router.channels_without_addresses(route):
            missing = f'its lists have no "{router.address_columns[name]}" address'
            say(f'Note: {route.name} sends nothing over "{name}": {missing}.')


def run(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Run the daemon until it is stopped."""
    from gateway import daemon

    daemon.run(config)


@zones.command("import")
def import_zones(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="NWS shapefiles (.zip, .shp) or the .dbx table."),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Load newer NWS zone files. The daemon uses them from its next reload."""
    from gateway.config.file import load_config
    from gateway.geo import importing

    target = load_config(config, only=["gateway"]).gateway.zones_file
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        say(f"Reading {len(sources)} files; a national one takes a minute or two.", error=True)
        say(f"Imported {importing.import_zones(sources, target):,} zones into {target}.")
    except ValueError as error:
        raise GatewayError(str(error)) from None


@key.command()
def make(
    file: Annotated[Path, typer.Argument(help="The PEM file to write.")],
    name: Annotated[str, typer.Option(help="The name in the certificate.")] = "tsunami-gateway",
) -> None:
    """Make an RSA key and a self-signed certificate, for a channel's signing_key."""
    from gateway.cap import make_key

    try:
        pem = make_key(name)
    except ValueError as error:
        raise GatewayError(f"--name: {error}") from None
    with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(pem)
    say(f'Wrote {file}. Set signing_key = "{file}" on a CAP channel.')
