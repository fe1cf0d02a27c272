"""Documents that are built when first asked for, with bounds on the memory and the work."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from gateway.site.document import Document

P = ParamSpec("P")
T = TypeVar("T")
Make = Callable[[], Awaitable[Document | None]]

_MOST_BYTES = 8 * 1024 * 1024
_MOST_WAITING = 256
_OVERHEAD_BYTES = 4096  # a generous guess at a key, so that tiny documents are bounded too


class Busy(Exception):
    """Too many different documents are waiting to be built."""


class RenderCache:
    """RenderCache keeps built documents, and builds new ones one at a time on its own thread."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[Hashable, Document]] = OrderedDict()
        self._bytes = 0
        self._making: dict[Hashable, asyncio.Task[Document | None]] = {}
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="public")

    async def get(self, key: Hashable, version: Hashable, make: Make) -> Document | None:
        """Callers who ask for one version of a document share a single `make`."""
        if (kept := self._kept.get(key)) and kept[0] == version:
            self._kept.move_to_end(key)
            return kept[1]
        if (key, version) not in self._making:
            if len(self._making) >= _MOST_WAITING:
                raise Busy
            self._making[key, version] = asyncio.create_task(self._make(key, version, make))
        return await asyncio.shield(self._making[key, version])

    async def build(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run the heavy part of a `make` off the event loop."""
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._thread, partial(work, *args, **kwargs))

    async def _make(self, key: Hashable, version: Hashable, make: Make) -> Document | None:
        try:
            document = await make()
        finally:
            del self._making[key, version]
        if document:
            if old := self._kept.pop(key, None):
                self._bytes -= _size(old[1])
            self._kept[key] = version, document
            self._bytes += _size(document)
            while self._bytes > _MOST_BYTES and len(self._kept) > 1:
                self._bytes -= _size(self._kept.popitem(last=False)[1][1])
        return document


def _size(document: Document) -> int:
    return len(document.body) + len(document.gzipped) + _OVERHEAD_BYTES
