"""The command that writes CAP for bulletin files."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.files import Files
from gateway.cli.options import FilesArgument
from gateway.cli.output import counted, progress, say
from gateway.common.errors import GatewayError

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin
    from gateway.geo import Geography
    from gateway.products.product import Product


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
    from gateway.alerts import History
    from gateway.cap import Composer, Message, Signer, Templates, Writer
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
    history, composer = History(geography), Composer(geography, profile=profile)
    standing: tuple[Message, ...] = ()
    written = 0
    with Files(paths) as files:
        series = _in_issue_order(files.bulletins(), geography)
        with progress("Writing CAP", wanted=len(series) > 1) as tell:
            for path, product in counted(series, tell):
                history, update = history.add(product)
                step = composer.compose(update, standing)
                standing = step.standing
                for problem in (*product.bulletin.problems, *step.problems):
                    say(f"{path}: {problem}", error=True)
                for message in step.messages:
                    written += 1
                    bulletin = step.sources[message.source].bulletin
                    name = f"{message.sent:%Y%m%dT%H%MZ}-{written:05}-{message.identifier}.xml"
                    (out / name).write_bytes(writer.write(message, bulletin))
                    say(f"{out / name}  {message.msg_type}  {writer.headline(message, bulletin)}")


def _in_issue_order(
    bulletins: Iterable[tuple[Path, "Bulletin"]], geography: "Geography"
) -> list[tuple[Path, "Product"]]:
    """Each bulletin once, as a product that came at its issue time."""
    from gateway.alerts import Digest, in_issue_order
    from gateway.products.product import Product

    paths, digests = {}, []
    for position, (path, bulletin) in enumerate(bulletins):
        issued = bulletin.issued.timestamp()
        product = Product(id=f"{issued}-{bulletin.fingerprint}", bulletin=bulletin, received=issued)
        if product.id not in paths:
            paths[product.id] = path
            digests.append(Digest.of(product, position, geography))
    return [(paths[digest.product.id], digest.product) for digest in in_issue_order(digests)]
