"""How far a mailbox has been read, while some of its mails still wait for DNS."""

import asyncio
from collections.abc import Awaitable, Callable

from gateway.contract import Inlet

_MOST_WAITING = 32


class Progress:
    """Progress lets mails wait apart from the rest, and stores no number beyond one of them."""

    def __init__(self, inlet: Inlet, bookmark: str, last: int) -> None:
        self.last = last
        """Every mail up to this number is dealt with, or waits here."""
        self._inlet = inlet
        self._bookmark = bookmark
        self._waiting: dict[int, tuple[object, asyncio.Event]] = {}  # by the number of the mail
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def has_room(self) -> bool:
        return len(self._waiting) < _MOST_WAITING

    async def advance(self, last: int) -> None:
        self.last = last
        await self._store()

    def set_aside(
        self,
        number: int,
        queue: object,
        wait: Callable[[], Awaitable[object]],
        finish: Callable[[], Awaitable[None]],
    ) -> None:
        """Wait beside all other mails. Those of one `queue` finish in the order that they came.

        With no queue, it finishes after all that are waiting now.
        """
        ahead = [done for other, done in self._waiting.values() if queue in (other, None)]

        async def see_through() -> None:
            await wait()
            for done in ahead:
                await done.wait()
            await finish()
            self._waiting.pop(number)[1].set()
            await self._store()

        self._waiting[number] = queue, asyncio.Event()
        self._tasks.add(asyncio.create_task(see_through()))

    def raise_failure(self) -> None:
        """Raise what a waiting mail has failed with, so that it is read again."""
        for task in [task for task in self._tasks if task.done()]:
            self._tasks.remove(task)
            task.result()

    def abandon(self) -> None:
        """The stored number is below the waiting mails, so the next connection reads them."""
        for task in self._tasks:
            task.cancel()

    async def _store(self) -> None:
        safe = min([self.last, *(number - 1 for number in self._waiting)])
        await self._inlet.remember(self._bookmark, safe)
