"""Commands that copy the store, import zones and describe the API."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.access import settings
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, group
from gateway.cli.output import progress, say
from gateway.common.errors import GatewayError

zones = group("zones", "Import newer shapes of NWS zones.")


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write. It must not exist.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Copy the store to one file.

    The daemon may be running. A store of an earlier release keeps its format in the copy, so either
    release can restore it.
    """
    from gateway.operations.maintenance import transfer

    with progress("Backing up") as advance:
        rows = transfer.backup(settings(config), file, advance)
    say(f"Wrote {file} ({file.stat().st_size / 2**20:,.1f} MB): {_contents(rows)}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Fill an empty store from a backup.

    First stop the daemon and move the old store away. What was queued in the backup is not sent.
    """
    from gateway.operations.maintenance import transfer

    with progress("Restoring") as advance:
        copied = transfer.restore(settings(config), file, advance)
    say(f"Restored {_contents(copied.rows)}.")
    if copied.queued:
        say(f"Queued at the time of the backup, and now marked expired: {copied.queued:,}.")
    say("Start the daemon. If an event was under way then or is now, submit its latest bulletins.")


def migrate(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Move the SQLite store, with its queue, to PostgreSQL.

    First stop the daemon, and set gateway.database to an empty database.
    """
    from gateway.operations.maintenance import transfer

    gateway = settings(config)
    with progress("Moving") as advance:
        copied = transfer.migrate(gateway, advance)
    say(f"Moved {_contents(copied.rows)}. Still queued: {copied.queued:,}.")
    say(f"The SQLite file is now {transfer.set_aside(gateway)}. Start the daemon.")


@zones.command("import")
def import_zones(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="NWS shapefiles (.zip, .shp) or the .dbx table."),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Load newer NWS zone files.

    A national one takes a minute or two. The daemon uses them from its next `reload`.
    """
    from gateway.geo import importing

    target = settings(config).zones_file
    try:
        with progress("Importing zones; a national file takes a minute or two"):
            imported = importing.import_zones(sources, target)
    except ValueError as error:
        raise GatewayError(str(error)) from None
    say(f"Imported {imported:,} zones into {target}.")


def openapi(
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help="Take the listeners' addresses from it."
        ),
    ] = None,
) -> None:
    """Print the OpenAPI description of both listeners."""
    from gateway.admin import app as admin
    from gateway.admin.openapi import describe
    from gateway.config.file import load_config
    from gateway.config.model import HttpSection
    from gateway.site import app as site

    http = load_config(config, only=["http"]).http if config else HttpSection()
    print(json.dumps(describe(http, admin.ROUTES, site.ROUTES), indent=2))


def _contents(rows: dict[str, int]) -> str:
    named = (f"{table}: {rows[table]:,}" for table in ("products", "deliveries"))
    return f"{sum(rows.values()):,} rows, counted on both sides ({', '.join(named)})"
