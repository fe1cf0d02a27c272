"""One piece of work whose result serves everyone who asks."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any


class Refresher:
    """Runs a refresh on demand: never twice at once, and no oftener than `every` seconds."""

    def __init__(self, refresh: Callable[[], Coroutine[Any, Any, None]], every: float) -> None:
        self._refresh = refresh
        self._every = every
        self._due = 0.0
        self._task: asyncio.Task[None] | None = None

    async def ask(self, timeout_seconds: float, *, at_once: bool = False) -> None:
        """A refresh that outlasts the caller's patience goes on without them."""
        if at_once and self._task:  # one under way may have begun too early
            await asyncio.wait([self._task], timeout=timeout_seconds)
        now = time.monotonic()
        if self._task is None or (self._task.done() and (at_once or now >= self._due)):
            self._due = now + self._every
            self._task = asyncio.create_task(self._refresh())
        if not self._task.done():
            await asyncio.wait([self._task], timeout=timeout_seconds)
        if self._task.done():
            self._task.result()
