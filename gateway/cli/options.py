"""Arguments and options that commands share."""

import re
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

from gateway.common.errors import GatewayError

CONFIG_VARIABLE = "TSUNAMI_GATEWAY_CONFIG"
USER_VARIABLE = "TSUNAMI_GATEWAY_USER"
PASSWORD_VARIABLE = "TSUNAMI_GATEWAY_PASSWORD"
DEFAULT_CONFIG = Path("gateway.toml")
TIME_FORMS = "22:31 or 2030-01-31T22:31 in UTC, or 30m, 6h or 7d ago"

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def _not_in_the_wrong_folder(config: Path) -> Path:
    if config == DEFAULT_CONFIG and not config.exists():
        raise GatewayError(
            f"there is no {config} in {Path.cwd()}; name one with --config,"
            " or write one with `tsunami-gateway init`"
        )
    return config


ConfigOption = Annotated[
    Path,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        envvar=CONFIG_VARIABLE,
        callback=_not_in_the_wrong_folder,
        help="The configuration.",
    ),
]
UserOption = Annotated[
    str | None,
    typer.Option("--user", metavar="NAME", help="Act as this user, whose password is asked for."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON lines.")]
FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Bulletins; - is standard input.")
]
NoteOption = Annotated[str, typer.Option(metavar="TEXT", help="Such as who spoke.")]


def group(name: str, description: str) -> typer.Typer:
    return typer.Typer(name=name, help=description, no_args_is_help=True)


def when(text: str, option: str) -> datetime:
    """A UTC time in full, the last time that it was HH:MM, or so long ago (30m, 6h, 7d)."""
    now = datetime.now(UTC)
    try:
        if ago := re.fullmatch(r"(\d{1,5})([smhd])", text):
            return now - int(ago[1]) * timedelta(seconds=_SECONDS[ago[2]])
        if re.fullmatch(r"\d\d:?\d\d(:\d\d)?Z?", text):
            today = datetime.combine(now, time.fromisoformat(text), UTC)
            return today - timedelta(days=today > now + timedelta(minutes=1))
        full = datetime.fromisoformat(text)
    except ValueError:
        raise GatewayError(f'{option}: write "{text}" like 22:31, 2030-01-31T22:31 or 6h') from None
    return full.replace(tzinfo=full.tzinfo or UTC)
