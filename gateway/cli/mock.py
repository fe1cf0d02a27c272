"""The `mock` command."""

from typing import Annotated

import typer


def mock(
    receivers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KIND[:PORT]",
            help="Any of aftn, fax, gts, kannel, nwws, nwws-oi, sms, smtp, voice, webhook and wis2,"
            " as in smtp:2525, or file:FOLDER. Port 0 takes a free one. imap is a mailbox, in"
            " which each file that you copy into mock-inbox/ is a mail from a warning centre.",
            show_default="every kind but imap, on its usual port",
        ),
    ] = None,
    host: Annotated[str, typer.Option(help="A loopback address to listen on.")] = "127.0.0.1",
    behaviour: Annotated[
        str, typer.Option(help="accept, stall, drop, refuse or half-close.")
    ] = "accept",
    delay: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="What each message takes.")
    ] = 0,
    refuse: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS[=CODE]", help="Refuse this email address, with 550 or CODE."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON lines, with each whole text.")
    ] = False,
) -> None:
    """Run local mock receivers, and print what arrives."""
    import asyncio

    from gateway.mocks.standalone import serve

    try:
        asyncio.run(serve(receivers or [], host, behaviour, delay, refuse or [], as_json))
    except ValueError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
