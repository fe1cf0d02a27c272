"""Commands that make a console password and a signing key."""

import getpass
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import group
from gateway.cli.output import say
from gateway.common.errors import GatewayError

key = group("key", "Make the key that signs CAP messages.")


def password(name: Annotated[str, typer.Argument(help="The console user's name.")]) -> None:
    """Make a console login.

    Asks for a password, or reads it from a pipe, and prints the line to add under [http.users].
    """
    from gateway.config import passwords

    if not passwords.is_name(name):
        raise GatewayError(f"NAME: {passwords.NAME_RULE}")
    if sys.stdin.isatty():
        chosen = getpass.getpass("Password: ")
        if chosen != getpass.getpass("Again: "):
            raise GatewayError("the two passwords differ")
    else:
        chosen = sys.stdin.readline().rstrip("\r\n")
    if len(chosen) < passwords.SHORTEST:
        raise GatewayError(f"a password needs at least {passwords.SHORTEST} characters")
    say("Add this line under [http.users]:", error=True)
    say(f'{json.dumps(name, ensure_ascii=False)} = "{passwords.make_hash(chosen)}"')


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
