"""How a command reaches the gateway: through the running daemon, or by reading its store."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateway.cli.output import say

if TYPE_CHECKING:
    from gateway.cli.client import Client
    from gateway.config.model import GatewaySection
    from gateway.store import Transaction


def daemon(config: Path) -> "Client":
    from gateway.cli.client import Client

    return Client(config)


def act(config: Path, action: str, **arguments: Any) -> None:
    say(daemon(config).act(action, **arguments))


def settings(config: Path) -> "GatewaySection":
    from gateway.config.salvage import salvage_tables

    return salvage_tables(config, "gateway")[0].gateway


@contextmanager
def store(config: Path) -> Iterator["Transaction"]:
    from gateway.config.database import reading

    with reading(settings(config)) as tx:
        yield tx
