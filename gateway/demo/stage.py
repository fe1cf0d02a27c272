"""Starts the mock receivers and the real daemon in a folder of their own."""

import asyncio
import os
import secrets
import socket
import sys
import tomllib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from gateway.common.errors import GatewayError
from gateway.config.file import load_config
from gateway.config.model import Config
from gateway.config.passwords import make_hash
from gateway.mocks import RECEIVERS, Receiver
from gateway.mocks.file import FileReceiver

USER = "Duty officer"

_START_SECONDS = 60


@dataclass(frozen=True)
class Stage:
    path: Path
    config: Config
    receivers: dict[str, Receiver]
    password: str
    """That of `USER`. It is new at each start."""


@asynccontextmanager
async def staged() -> AsyncIterator[Stage]:
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="tsunami-gateway-demo-")))
        receivers = {kind: await stack.enter_async_context(r()) for kind, r in RECEIVERS.items()}
        password = secrets.token_hex(6)
        _write_configuration(folder, receivers, password)
        path = folder / "gateway.toml"
        await stack.enter_async_context(_daemon(path))
        yield Stage(path, load_config(path), receivers, password)


def _write_configuration(folder: Path, receivers: dict[str, Receiver], password: str) -> None:
    collector = receivers["file"]
    assert isinstance(collector, FileReceiver)
    ports = {kind.replace("-", "_"): receiver.port for kind, receiver in receivers.items()}
    values = {
        **ports,
        "public": _free_port(8080),
        "admin": _free_port(8081),
        "folder": collector.folder,
        "user": USER,
        "password_hash": make_hash(password),
    }
    demo = files("gateway.demo")
    texts = {file.name: file.read_text(encoding="utf-8") for file in (demo / "files").iterdir()}
    for module, tables in tomllib.loads((demo / "extras.toml").read_text(encoding="utf-8")).items():
        if find_spec(module):
            texts["gateway.toml"] += f"\n{tables}"
    for name, text in texts.items():
        (folder / name).write_text(Template(text).substitute(values), encoding="utf-8")


@asynccontextmanager
async def _daemon(config: Path) -> AsyncIterator[None]:
    log = config.with_name("daemon.log")
    with log.open("w") as output:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "gateway", "run", "--config", config),
            stdout=output,
            stderr=output,
            env=os.environ | {"no_proxy": "*"},  # The demo sends nothing off this machine.
        )
    try:
        for _ in range(_START_SECONDS * 20):
            if '"ready"' in log.read_text() or process.returncode is not None:
                break
            await asyncio.sleep(0.05)
        if '"ready"' not in log.read_text():
            raise GatewayError(f"the daemon did not start:\n{log.read_text()}")
        yield
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.wait()


def _free_port(preferred: int) -> int:
    try:
        listener = socket.create_server(("127.0.0.1", preferred))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    with listener:
        return int(listener.getsockname()[1])
