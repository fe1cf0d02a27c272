"""How a command reaches the gateway: through the running daemon, or by reading its store."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateway.cli.options import PASSWORD_VARIABLE, USER_VARIABLE
from gateway.cli.output import say

if TYPE_CHECKING:
    from gateway.cli.client import Client
    from gateway.config.model import GatewaySection
    from gateway.store import Transaction


def daemon(config: Path, user: str | None = None) -> "Client":
    """A client that acts as a named user if there is one, and otherwise with the token."""
    from gateway.cli.client import Client

    if not (user := user or os.environ.get(USER_VARIABLE)):
        return Client(config)
    password = os.environ.get(PASSWORD_VARIABLE) or read_password(f"Password of {user}: ")
    return Client(config, (user, password))


def read_password(prompt: str) -> str:
    """Ask at the terminal, or else read a line from standard input."""
    return getpass.getpass(prompt) if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


def act(config: Path, action: str, *, user: str | None = None, **arguments: Any) -> None:
    say(daemon(config, user).act(action, **arguments))


def settings(config: Path) -> "GatewaySection":
    from gateway.config.salvage import salvage_tables

    return salvage_tables(config, "gateway")[0].gateway


@contextmanager
def store(config: Path) -> Iterator["Transaction"]:
    from gateway.config.database import reading

    with reading(settings(config)) as tx:
        yield tx
