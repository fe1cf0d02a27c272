"""The daemons under test, each a process with its own folder and its own wall clock."""

import asyncio
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path

from benchmarks.faults.receivers import CAP_HOOKS, Receivers
from tests.rig import TOKEN, free_port, until

_TIMEOUT_SECONDS = 15
_CRASHES = ('"worker crashed"', '"internal fault"', '"adapter failed"', "Traceback")
_CONFIGURATION = """
[gateway]
state_dir = "{state}"
{database}

[http]
public = "{node.public}"
admin = "{node.admin}"
public_url = "https://alerts.example.org"
token = "{token}"

[intake]
spool = "spool"

[channels.mail]
adapter = "email"
host = "127.0.0.1"
port = {receivers.smtp.port}
tls = "none"
sender = "{node.name}@example.org"
timeout_seconds = {timeout}

[channels.gts]
adapter = "gts"
host = "127.0.0.1"
port = {receivers.gts.port}

[channels.hooks]
adapter = "webhook"
secret = "a-secret-for-the-fault-runs"
timeout_seconds = {timeout}

[channels.cap-hooks]
adapter = "webhook"
format = "cap"
secret = "a-secret-for-the-fault-runs"
timeout_seconds = {timeout}

[channels.news]
adapter = "feed"

[channels.alerts]
adapter = "cap"

[lists]
mail.file = "mail.csv"
hooks.file = "hooks.csv"
cap-hooks.file = "cap-hooks.csv"

[[routes]]
channels = ["mail", "gts", "hooks", "news", "alerts"]
lists = ["mail", "hooks"]

[[routes]]
channels = ["cap-hooks"]
lists = ["cap-hooks"]
"""


def faketime_library() -> Path | None:
    return next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


class Damage(StrEnum):
    """Damage is what can happen to the file of a contact list."""

    MISSING = "missing"
    EMPTIED = "emptied"
    HALF_SAVED = "half-saved"


class Node:
    _ended: asyncio.Task[bytes]

    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self.folder = folder
        self.spool = folder / "spool"
        self.path = folder / "gateway.toml"
        self.public, self.admin = (f"127.0.0.1:{free_port()}" for _ in range(2))
        self.pid = 0
        self.up = False
        self._launcher: asyncio.subprocess.Process | None = None
        self.crashes: list[str] = []
        self._log = folder / "daemon.log"
        self._starting: asyncio.Task[None] | None = None
        self.spool.mkdir(parents=True)
        self.set_clock(0)

    def configure(self, receivers: Receivers, state: Path, database: str | None) -> None:
        self.path.write_text(
            _CONFIGURATION.format(
                node=self,
                state=state,
                database=f'database = "{database}"' if database else "",
                receivers=receivers,
                token=TOKEN,
                timeout=_TIMEOUT_SECONDS,
            )
        )
        (self.folder / "mail.csv").write_text("\n".join(["email", *receivers.mailboxes, ""]))
        for name, paths in (("hooks", receivers.hooks), ("cap-hooks", CAP_HOOKS)):
            urls = (receivers.web.url + path for path in paths)
            (self.folder / f"{name}.csv").write_text("\n".join(["webhook", *urls, ""]))

    @contextmanager
    def broken_list(self, damage: Damage) -> Iterator[None]:
        """Damage the list of mailboxes, and put it back afterwards."""
        path = self.folder / "mail.csv"
        whole = path.read_text()
        match damage:
            case Damage.MISSING:
                path.unlink()
            case Damage.EMPTIED:
                path.write_text(whole[: whole.index("\n") + 1])
            case Damage.HALF_SAVED:
                path.write_text(whole[: whole.index("@", len(whole) // 2)])
        yield
        path.write_text(whole)

    def set_clock(self, offset: int) -> None:
        """Takes effect within about a second."""
        (self.folder / "clock.new").write_text(f"{offset:+}\n")
        (self.folder / "clock.new").replace(self.folder / "clock")

    def start(self) -> None:
        self._starting = asyncio.create_task(self._start())

    async def ready(self) -> None:
        assert self._starting
        await asyncio.shield(self._starting)

    async def kill(self, how: signal.Signals = signal.SIGKILL) -> None:
        self.up = False
        if self._ended.done():
            self.crashes.append(f"{self.name} ended by itself, with {int(self._ended.result())}")
        else:
            os.kill(self.pid, how)
            await asyncio.shield(self._ended)
        log = self._log.read_text(errors="replace")
        self.crashes += [line for line in log.split("\n") if any(c in line for c in _CRASHES)]
        with (self.folder / "earlier.log").open("a") as earlier:
            earlier.write(log)

    async def close(self) -> None:
        if self._starting:
            await asyncio.wait([self._starting])
        if self.pid:
            await self.kill()
        if self._launcher:
            assert self._launcher.stdin
            self._launcher.stdin.close()
            await self._launcher.wait()

    async def _start(self) -> None:
        self._log.write_text("")
        self._launcher = launcher = self._launcher or await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "benchmarks.faults.launcher", self.path, self._log),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            cwd=Path(__file__).parents[2],
            env=os.environ | self._own_clock(),
        )
        assert launcher.stdin and launcher.stdout
        launcher.stdin.write(b"\n")
        self.pid = int(await launcher.stdout.readline())
        self._ended = asyncio.create_task(launcher.stdout.readline())
        await until(lambda: self._is_ready() or self._ended.done(), 120)
        assert not self._ended.done(), self._log.read_text()
        self.up = True

    def _is_ready(self) -> bool:
        return '"event":"ready"' in self._log.read_text()

    def _own_clock(self) -> dict[str, str]:
        if not (library := faketime_library()):
            return {}
        return {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self.folder / "clock"),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }
