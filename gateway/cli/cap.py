"""The command that writes CAP for bulletin files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.files import Files
from gateway.cli.options import FilesArgument
from gateway.cli.output import counted, progress, say
from gateway.errors import GatewayError

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin


def cap(
    paths: FilesArgument,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write.")],
    profile: Annotated[Literal["cap", "ipaws"], typer.Option(help="Plain CAP or IPAWS.")] = "cap",
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sign with this file from `key make`.")
    ] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Overriding values and wording.")
    ] = None,
) -> None:
    """Write the CAP for a series of bulletins.

    The names of the files written sort in issue order. Needs no daemon or configuration.
    """
    from gateway.cap import Message, Signer, Templates, Writer, advance
    from gateway.geo import Geography

    geography = Geography.load()
    try:
        signer = Signer.load(key) if key else None
        writer = Writer(geography, Templates.load(templates), profile=profile, signer=signer)
    except ValueError as error:
        raise GatewayError(str(error)) from None
    if out.is_file():
        raise GatewayError(f"--out: {out} is a file; name a folder")
    out.mkdir(parents=True, exist_ok=True)
    standing: tuple[Message, ...] = ()
    written = 0
    with Files(paths) as files:
        distinct = {(b.issued, b.fingerprint): (path, b) for path, b in files.bulletins()}
        series = sorted(distinct.values(), key=lambda item: _issue_order(item[1]))
        with progress("Writing CAP", wanted=len(series) > 1) as tell:
            for path, bulletin in counted(series, tell):
                step = advance(bulletin, standing, geography)
                standing = tuple(step.standing)
                for problem in (*bulletin.problems, *step.problems):
                    say(f"{path}: {problem}", error=True)
                for message in step.messages:
                    written += 1
                    name = f"{message.sent:%Y%m%dT%H%MZ}-{written:05}-{message.identifier}.xml"
                    (out / name).write_bytes(writer.write(message, bulletin))
                    say(f"{out / name}  {message.msg_type}  {writer.headline(message, bulletin)}")


def _issue_order(bulletin: "Bulletin") -> tuple[float, int, str]:
    """Within a minute only the message number and the correction mark can tell."""
    return bulletin.issued.timestamp(), bulletin.number or 0, bulletin.bbb or ""
