"""Learns from Linux which files of a folder were renamed into it, and which are being written."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asyncinotify import Event

_CHANGES_AT_ONCE = 1000  # A writer that never pauses must not hold up the event loop.


class FolderWatch:
    """FolderWatch follows the changes to one folder. It knows of none unless `run` is running."""

    def __init__(self, folder: Path, on_change: Callable[[], None]) -> None:
        self.renamed_in: set[str] = set()
        self.being_written: set[str] = set()
        self._folder = folder
        self._on_change = on_change
        self._changes: Iterable[Event] = ()
        self._lost = asyncio.Event()

    async def run(self) -> None:
        """Returns when the folder is missing, or changes were missed."""
        from asyncinotify import Inotify, Mask

        wanted = Mask.MOVED_TO | Mask.MODIFY | Mask.CLOSE_WRITE | Mask.DELETE | Mask.MOVED_FROM
        loop = asyncio.get_running_loop()
        self._lost.clear()
        with Inotify(sync_timeout=0) as inotify, suppress(OSError):
            inotify.add_watch(self._folder, wanted | Mask.CREATE | Mask.MOVE_SELF)
            self._changes = inotify
            loop.add_reader(inotify.fd, self.catch_up)
            try:
                await self._lost.wait()
            finally:
                loop.remove_reader(inotify.fd)
                self._changes = ()
        self.being_written.clear()

    def catch_up(self) -> None:
        """Take in the changes so far. Whoever has just read the folder may be ahead of them."""
        for change in islice(self._changes, _CHANGES_AT_ONCE):
            self._note(change)
            self._on_change()

    def _note(self, change: "Event") -> None:
        from asyncinotify import Mask

        if change.name is None:
            self._lost.set()
            return
        name = str(change.name)
        self.renamed_in.discard(name)
        self.being_written.discard(name)
        if Mask.MOVED_TO in change.mask:
            self.renamed_in.add(name)
        elif Mask.MODIFY in change.mask:
            self.being_written.add(name)
