"""Commands that make a user's password and a signing key."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.access import read_password
from gateway.cli.options import group
from gateway.cli.output import say
from gateway.common.errors import GatewayError
from gateway.common.rights import Right

key = group("key", "Make the key that signs CAP messages.")


def password(
    name: Annotated[str, typer.Argument(help="The user's name.")],
    rights: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help=f"Any of {', '.join(Right)}, with commas between. The default is view,operate.",
        ),
    ] = "",
) -> None:
    """Make a user for the console, the API and the commands.

    Asks for a password, or reads it from a pipe, and prints the line to add under [http.users].
    """
    from gateway.config import passwords

    if not passwords.is_name(name):
        raise GatewayError(f"NAME: {passwords.NAME_RULE}")
    wanted = rights.lower().replace(",", " ").split()
    if unknown := [word for word in wanted if word not in list(Right)]:
        raise GatewayError(f'--rights: "{unknown[0]}" is not one of {", ".join(Right)}')
    chosen = read_password("Password: ")
    if sys.stdin.isatty() and chosen != read_password("Again: "):
        raise GatewayError("the two passwords differ")
    if len(chosen) < passwords.SHORTEST:
        raise GatewayError(f"a password needs at least {passwords.SHORTEST} characters")
    hashed = json.dumps(passwords.make_hash(chosen))
    entry = f"{{ password = {hashed}, rights = {json.dumps(wanted)} }}" if wanted else hashed
    say("Add this line under [http.users]:", error=True)
    say(f"{json.dumps(name, ensure_ascii=False)} = {entry}")


@key.command()
def make(
    file: Annotated[Path, typer.Argument(help="The PEM file to write.")],
    name: Annotated[str, typer.Option(help="The name in the certificate.")] = "tsunami-gateway",
) -> None:
    """Make an RSA key and a self-signed certificate.

    Name the file as signing_key on a CAP channel, or give it to `cap --key`.
    """
    from gateway.cap import make_key

    try:
        pem = make_key(name)
    except ValueError as error:
        raise GatewayError(f"--name: {error}") from None
    with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(pem)
    say(f'Wrote {file}. Set signing_key = "{file}" on a CAP channel.')
