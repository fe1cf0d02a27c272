"""Starts the site process as a child of the daemon, and is the first code that runs in it.

It imports little, so that the child lowers its priority before it does any real work.
"""

import asyncio
import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from pathlib import Path
from typing import Protocol

_NICENESS_AT_FIRST = 3  # On a busy machine, its imports would otherwise take many seconds.
_NICENESS = 10  # Against a daemon that is always busy, it gets a tenth of a processor.
_PR_SET_PDEATHSIG = 1
_SECONDS_TO_END = 2


class Child(Protocol):
    """The site process, as its supervisor sees it."""

    @property
    def returncode(self) -> int | None: ...

    def kill(self) -> None: ...


Launch = Callable[[socket.socket, Sequence[socket.socket]], AbstractAsyncContextManager[Child]]
"""Runs the site with its end of the connection to the daemon, and the public port's sockets.

It takes the sockets over. The site ends when the daemon closes its own end.
"""


@asynccontextmanager
async def launch(link: socket.socket, listeners: Sequence[socket.socket]) -> AsyncIterator[Child]:
    from gateway.runtime.logs import relay

    descriptors = [each.fileno() for each in (link, *listeners)]
    try:
        # Not through asyncio, which would copy the daemon's page tables before it ran anything.
        process = subprocess.Popen(  # noqa: ASYNC220
            [sys.executable, "-P", "-m", __name__, *map(str, descriptors)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=descriptors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    finally:
        for each in (link, *listeners):
            each.close()
    threading.Thread(target=relay, args=[process.stdout], name="site-log", daemon=True).start()
    try:
        yield process
    finally:
        await asyncio.to_thread(_end, process)


def _end(process: subprocess.Popen[bytes]) -> None:
    try:
        process.wait(_SECONDS_TO_END)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _give_way_to_the_daemon() -> None:
    os.nice(_NICENESS_AT_FIRST)
    for number in (signal.SIGINT, signal.SIGHUP):  # A terminal sends these to both processes.
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        # Even a frozen child then ends with the daemon, so a new daemon finds the port free.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):  # When memory runs out, the kernel should choose this process.
            Path("/proc/self/oom_score_adj").write_text("500")


if __name__ == "__main__":
    _give_way_to_the_daemon()
    from gateway.runtime import site

    os.nice(_NICENESS - _NICENESS_AT_FIRST)
    site.run(*(socket.socket(fileno=int(number)) for number in sys.argv[1:]))
