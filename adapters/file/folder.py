"""A folder that another program collects from, and so must never show half a file."""

import asyncio
import errno
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import TypeVar

from gateway.contract import Unreachable

T = TypeVar("T")


class Folder:
    """Every method raises `Unreachable` if the disk fails it."""

    def __init__(self, path: Path, *, create: bool) -> None:
        self._path = path
        self._create = create
        # One thread of its own: a hung mount holds up no other channel, and a write that was
        # given up on cannot land after a later one.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="folder")

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def has(self, name: str) -> bool:
        return await self._run((self._path / name).exists)

    async def write(self, name: str, content: bytes) -> None:
        await self._run(lambda: self._write(name, content))

    async def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

        def read() -> bytes | None:
            with suppress(FileNotFoundError):
                return (self._path / name).read_bytes()
            return None

        return await self._run(read)

    async def rename(self, old: str, new: str) -> None:
        def rename() -> None:
            (self._path / old).replace(self._path / new)
            _sync(self._path)

        await self._run(rename)

    async def update(self, name: str, content: bytes, dated: float) -> None:
        """Write a file with this modification time, unless it already has a later one."""

        def update() -> None:
            with suppress(FileNotFoundError):
                # A date in the future comes from a clock that was wrong.
                if int(dated * 1e9) < (self._path / name).stat().st_mtime_ns <= time.time_ns():
                    return
            self._write(name, content, int(dated * 1e9))

        await self._run(update)

    async def contents(self, pattern: str) -> dict[str, bytes]:
        """By name, the files that match."""
        return await self._run(lambda: {p.name: p.read_bytes() for p in self._path.glob(pattern)})

    async def check(self) -> None:
        """Try writing there, or where the folder would be made, and leave nothing behind."""

        def check() -> None:
            places = [self._path, *(self._path.parents if self._create else ())]
            place = next(filter(Path.exists, places), self._path)
            NamedTemporaryFile(dir=place, suffix=".tmp").close()

        await self._run(check)

    async def _run(self, work: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except OSError as error:
            raise Unreachable(f"cannot write in {self._path}: {error.strerror or error}") from None

    def _write(self, name: str, content: bytes, dated_ns: int | None = None) -> None:
        if self._create and not self._path.exists():
            self._path.mkdir(parents=True, exist_ok=True)
            _sync(self._path.parent)
        draft = self._path / f"{name}.tmp"
        draft.unlink(missing_ok=True)  # Left by a crash. Opening it could follow a link.
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                if dated_ns:
                    os.utime(file.fileno(), ns=(dated_ns, dated_ns))
                os.fsync(file.fileno())
            draft.replace(self._path / name)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise
        _sync(self._path)


def _sync(folder: Path) -> None:
    """Make a new name survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some network file systems cannot sync a folder.
            raise
    finally:
        os.close(descriptor)
