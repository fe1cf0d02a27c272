"""Commands that look at bulletins and send nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.files import Files
from gateway.cli.options import (
    CONFIG_VARIABLE,
    DEFAULT_CONFIG,
    FilesArgument,
    JsonOption,
)
from gateway.cli.output import say, say_json
from gateway.common.errors import GatewayError

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin, Catalogue


def inspect(
    paths: FilesArgument,
    as_json: JsonOption = False,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE",
            envvar=CONFIG_VARIABLE,
            help="The configuration whose catalogue is used.",
            show_default=f"{DEFAULT_CONFIG}, if it is there",
        ),
    ] = None,
) -> None:
    """Show what is read from bulletins.

    Needs no daemon. Without a configuration, it knows only the built-in catalogue.
    """
    from gateway import bulletin as reader

    config = config or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)
    catalogue = _catalogue_of(config) if config else None
    with Files(paths) as files:
        for path, bulletin in files.bulletins(catalogue):
            if as_json:
                say_json({"file": str(path), **reader.as_json(bulletin)})
                continue
            facts = "".join(f"  {name:<14}{value}\n" for name, value in _facts(bulletin) if value)
            say(f"{path}: {bulletin.heading} {bulletin.awips_id or ''}\n{facts}")
            if not (config or bulletin.product_type):
                say(
                    f"Note: there is no {DEFAULT_CONFIG} here, and {bulletin.wmo_id} is not in the"
                    " built-in catalogue. To use your own catalogue, give --config.",
                    error=True,
                )


def _catalogue_of(config: Path) -> "Catalogue | None":
    """Only `[gateway]` is checked, so no secret is needed and no other mistake matters."""
    from gateway.bulletin import Catalogue
    from gateway.config.file import load_config, read_text

    path = None
    try:
        path = load_config(config, only=["gateway"]).gateway.catalogue
        return Catalogue.builtin().extended(read_text(path)) if path else None
    except (GatewayError, ValueError, RecursionError) as error:
        cause = error if isinstance(error, GatewayError) else f"{path}: {error}"
        say(f"Warning: only the built-in catalogue is used: {cause}", error=True)
        return None


def _facts(bulletin: "Bulletin") -> list[tuple[str, object]]:
    quake, kind = bulletin.earthquake, bulletin.product_type
    facts: list[tuple[str, object]] = [
        ("product", kind and f"{kind.name}, {kind.region}"),
        ("issued", f"{bulletin.issued:%Y-%m-%d %H:%M} UTC"),
        ("status", bulletin.status),
        ("level", bulletin.level),
        ("language", bulletin.language),
        ("number", bulletin.number),
        *(("headline", headline) for headline in bulletin.headlines),
        ("magnitude", quake and quake.magnitude),
        ("epicentre", quake and quake.latitude and f"{quake.latitude}, {quake.longitude}"),
        ("location", quake and quake.location),
    ]
    for segment in bulletin.segments:
        facts += [("zones", " ".join(segment.zones)), *(("vtec", v.text) for v in segment.vtec)]
    return [
        *facts,
        *((area.level.value, area.name) for area in bulletin.areas),
        ("arrivals", len(bulletin.arrivals)),
        ("next by", bulletin.next_message and f"{bulletin.next_message:%Y-%m-%d %H:%M} UTC"),
        *(("PROBLEM", problem) for problem in bulletin.problems),
    ]
