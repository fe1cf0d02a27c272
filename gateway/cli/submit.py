"""The `submit` command."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.access import daemon
from gateway.cli.files import Files
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, FilesArgument
from gateway.cli.output import say
from gateway.common.errors import GatewayError


def submit(
    paths: FilesArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    attach: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A graphic, for the routes that take attachments. Repeatable."
        ),
    ] = None,
) -> None:
    """Hand bulletins to the daemon, which sends them.

    They are taken in the order given. Each is accepted, a duplicate, held for its age, or
    quarantined. To see first who would get one, use `route`.
    """
    from gateway.products.product import MAX_ATTACHMENT_BYTES

    client = daemon(config)
    if sum(path.stat().st_size for path in attach or []) > MAX_ATTACHMENT_BYTES:
        raise GatewayError(f"attachments are limited to {MAX_ATTACHMENT_BYTES >> 20} MB in all")
    attachments = [(path.name, path.read_bytes()) for path in attach or []]
    with Files(paths) as files:
        for path, text in files.texts():
            outcome = client.submit(text, attachments)
            state, id_, detail = outcome["state"], outcome["id"], outcome["detail"]
            line = f"{path}: {state} {id_}" + (f" ({detail})" if detail else "")
            if state == "quarantined":
                files.fail(line)
            else:
                say(line)
            if state == "held":
                say(f"  to send it anyway: tsunami-gateway held release {id_} -c {config}")
