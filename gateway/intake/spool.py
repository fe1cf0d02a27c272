"""Takes files from the spool folder once they are whole, and removes them once they are stored.

A file renamed into the folder is whole. One written in place is whole when its writer has closed
it and left it alone for a while: briefly if it ends as a bulletin does, longer if not.

A file that is larger than any one bulletin can take many seconds, so a second worker takes those.
"""

import asyncio
import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gateway.bulletin import MAX_BYTES, Level, NoHeading, read
from gateway.common.text import decode
from gateway.common.times import moment
from gateway.intake.accept import Intake
from gateway.intake.folder_watch import FolderWatch
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Work, Worker, Workers
from gateway.store import StoreError

MAX_FILE_BYTES = 16 * MAX_BYTES

_UNFINISHED_PATIENCE = 10  # times `settle_seconds`
_STALLED_WRITER_SECONDS = 30
_RESCAN_SECONDS = 1  # for file systems that report no changes, such as NFS
_TEMPORARY = re.compile(r"^\.|(\.tmp|\.part|\.swp|~)$", re.IGNORECASE)
_ENDING = re.compile(r"(\$\$|NNNN|\x03)\s*$")


@dataclass(slots=True)
class _File:
    path: Path
    version: tuple[int, int, int]
    changed: float
    """On the monotonic clock."""
    data: bytes
    finished: bool
    order: tuple[float, int, str]
    wmo_id: str | None
    cancels: bool
    taken: bool = False
    queued: bool = False
    """It is large, and has been left to the second worker."""

    @property
    def source(self) -> str:
        return f"spool {_printable(self.path.name)}"


class Spool:
    """Spool watches one folder, and gives each finished file in it to intake."""

    def __init__(
        self,
        folder: Path,
        quarantine: Path,
        settle_seconds: float,
        intake: Intake,
        alarms: Alarms,
        caught_up: asyncio.Event,
    ) -> None:
        """`caught_up` is set once the files that lay in the folder at the start have been read."""
        self._caught_up = caught_up
        self._backlog: set[tuple[int, int, int]] | None = None  # the versions of those files
        self._folder = folder
        self._quarantine = quarantine
        self._settle_seconds = settle_seconds
        self._intake = intake
        self._alarms = alarms
        self._files: dict[str, _File] = {}
        self._watch = FolderWatch(folder, lambda: self._worker.wake())
        self._troubles: set[str] = set()

    def start(self, workers: Workers) -> list[Worker]:
        self._worker = workers.start("spool", partial(self._or_give_way, self._sweep))
        self._worker.task.add_done_callback(lambda _: self._caught_up.set())
        self._large_worker = workers.start(
            "spool large files", partial(self._or_give_way, self._take_large)
        )
        started = [self._worker, self._large_worker]
        if sys.platform == "linux":
            started.append(workers.start("spool watch", self._watch_folder))
        return started

    async def _watch_folder(self) -> float:
        await self._watch.run()  # The sweep reports a missing folder.
        return _RESCAN_SECONDS

    async def _or_give_way(self, work: Work) -> float | None:
        """A fault of the spool must not hold back those who wait for it."""
        try:
            return await work()
        except Exception as error:
            if not isinstance(error, StoreError):  # Without the store they can do nothing anyway.
                self._caught_up.set()
            raise

    async def _sweep(self) -> float:
        troubles: dict[str, str] = {}
        self._files = await asyncio.to_thread(lambda: dict(self._scan(troubles)))
        self._watch.catch_up()
        if self._backlog is None:
            self._backlog = {file.version for file in self._files.values()}
        waits = [float(_RESCAN_SECONDS)]
        unsettled = [file for file in self._files.values() if file.queued]
        # A backlog goes in the order of issue, so that no cancellation overtakes its warning.
        for name, file in sorted(self._files.items(), key=lambda item: item[1].order):
            if file.queued:
                continue
            quiet = time.monotonic() - file.changed
            if name in self._watch.being_written and quiet < _STALLED_WRITER_SECONDS:
                unsettled.append(file)
            elif name in self._watch.being_written and not file.finished:
                troubles[name] = "its writer has stalled"
            elif (wait := self._timeout_seconds(file) - quiet) > 0:
                waits.append(wait)
                unsettled.append(file)
            elif not any(self._must_follow(file, earlier) for earlier in unsettled):
                try:
                    await self._take(file)
                except OSError as error:
                    troubles[name] = f"cannot be removed: {error.strerror}"
                if file.queued:
                    unsettled.append(file)
        self._report(troubles)
        if not any(file.version in self._backlog for file in unsettled):
            self._caught_up.set()
        return min(waits)

    def _must_follow(self, file: _File, earlier: _File) -> bool:
        """Only a cancellation waits for a file that may be long in coming."""
        if earlier.queued:  # it may hold bulletins of any WMO id
            return file.cancels
        soon = earlier.finished and earlier.path.name not in self._watch.being_written
        return file.wmo_id is not None and file.wmo_id == earlier.wmo_id and (soon or file.cancels)

    def _timeout_seconds(self, file: _File) -> float:
        if file.path.name in self._watch.renamed_in:
            return 0
        return self._settle_seconds * (1 if file.finished else _UNFINISHED_PATIENCE)

    def _scan(self, troubles: dict[str, str]) -> Iterator[tuple[str, _File]]:
        try:
            paths = [path for path in self._folder.iterdir() if not _TEMPORARY.search(path.name)]
        except OSError as error:
            paths, troubles[""] = [], str(error.strerror)
        for path in paths:
            try:
                status, known = path.lstat(), self._files.get(path.name)
                if stat.S_ISLNK(status.st_mode):
                    troubles[path.name] = "is a symbolic link, which is never followed"
                elif known and known.version == _version(status):
                    yield path.name, known
                elif stat.S_ISREG(status.st_mode) and status.st_size:
                    yield path.name, _look_at(path, status, seen_before=known is not None)
            except FileNotFoundError:
                continue
            except OSError as error:
                troubles[path.name] = f"cannot be read: {error.strerror}"

    async def _take(self, file: _File) -> None:
        if not await asyncio.to_thread(_unchanged, file):
            return
        if len(file.data) > MAX_FILE_BYTES:
            kept = self._quarantine / f"{time.time_ns()}-{file.path.name[-100:]}"
            reason = f"a file is limited to {MAX_FILE_BYTES >> 20} MB; it is kept as {kept}"
            await self._intake.quarantine(file.data[:4096], file.source, _printable(reason))
            await asyncio.to_thread(_move, file.path, kept)
            return
        if not file.taken and len(file.data) > MAX_BYTES:
            file.queued = True
            self._large_worker.wake()
            return
        if not file.taken:
            await self._intake.take(file.data, file.source)
            file.taken = True
        if file.path.name not in self._watch.being_written:
            await asyncio.to_thread(_remove, file)

    async def _take_large(self) -> None:
        while queued := [file for file in self._files.values() if file.queued]:
            file = min(queued, key=lambda file: file.order)
            await self._intake.take(file.data, file.source)
            file.taken, file.queued = True, False
            self._worker.wake()

    def _report(self, troubles: dict[str, str]) -> None:
        for name in troubles.keys() - self._troubles:
            path = _printable(str(self._folder / name))
            self._alarms.hold(Kind.INTAKE, path, f"{path}: {troubles[name]}")
        for name in self._troubles - troubles.keys():
            self._alarms.clear(Kind.INTAKE, _printable(str(self._folder / name)))
        self._troubles = set(troubles)


def backlog_warning(folder: Path | None) -> str | None:
    """What to tell an operator of the files that the next start would take, if any can be seen."""
    try:
        paths = [p for p in folder.iterdir() if not _TEMPORARY.search(p.name)] if folder else []
        count = sum(stat.S_ISREG(s.st_mode) and s.st_size > 0 for s in map(Path.lstat, paths))
    except OSError:
        return None
    files = "1 file waits" if count == 1 else f"{count:,} files wait"
    return f"{files} in the spool {folder}, and will be sent at the next start" if count else None


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _unchanged(file: _File) -> bool:
    try:
        return _version(file.path.lstat()) == file.version
    except FileNotFoundError:
        return False


def _look_at(path: Path, status: os.stat_result, *, seen_before: bool) -> _File:
    with path.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    text = decode(data)
    try:
        first = read(text[:MAX_BYTES], now=moment(time.time()))
        issued, wmo_id, level = first.issued.timestamp(), first.wmo_id, first.level
    except NoHeading:
        issued, wmo_id, level = status.st_mtime, None, Level.NONE
    age = 0 if seen_before else max(0.0, time.time() - status.st_ctime)
    finished = bool(_ENDING.search(text[-200:]))
    # Nothing is issued after it is written, whatever its date says.
    order = (min(issued, status.st_mtime), status.st_mtime_ns, path.name)
    changed, cancels = time.monotonic() - age, level is Level.CANCELLATION
    return _File(path, _version(status), changed, data, finished, order, wmo_id, cancels)


def _remove(file: _File) -> None:
    if _unchanged(file):
        file.path.unlink(missing_ok=True)


def _move(path: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    shutil.move(path, target)


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()
