"""Shares out the telephone lines."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

from gateway.contract import Summary

_HANGING_UP_SECONDS = 1


class _InUse(NamedTuple):
    is_an_alert: bool
    summary: Summary
    task: asyncio.Task[None]


class Lines:
    """Lines keeps to a limit on calls, and to one call at a time for each number.

    An alert never waits for a test or a statement. It hangs that call up, and takes its line.
    It does the same to a call about a lower alert that is still going on to its own number.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._in_use: dict[str, _InUse] = {}
        self._alerts_waiting = 0

    async def take(
        self,
        number: str,
        summary: Summary,
        call: Callable[[], Coroutine[Any, Any, None]],
        *,
        is_an_alert: bool,
    ) -> asyncio.Task[None]:
        """Wait for a line, and start the call on it. The line is free again when the task ends."""
        own = self._in_use.get(number)
        if (
            own
            and is_an_alert
            and summary.is_graver_than(own.summary)
            and not own.task.cancelling()
        ):
            own.task.cancel()
        self._alerts_waiting += is_an_alert
        try:
            while in_the_way := self._in_the_way(number, is_an_alert):
                lesser = [
                    each.task
                    for each in in_the_way
                    if not (each.is_an_alert or each.task.cancelling())
                ]
                if is_an_alert and lesser:
                    lesser[-1].cancel()
                tasks = [each.task for each in in_the_way]
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._alerts_waiting -= is_an_alert
        task = asyncio.create_task(call())
        self._in_use[number] = _InUse(is_an_alert, summary, task)
        task.add_done_callback(lambda _: self._free(number, task))
        return task

    async def close(self) -> None:
        if tasks := [each.task for each in self._in_use.values()]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=_HANGING_UP_SECONDS)

    def _in_the_way(self, number: str, is_an_alert: bool) -> list[_InUse]:
        """The calls of which one must end before this number can be rung."""
        if number in self._in_use:
            return [self._in_use[number]]
        kept = 0 if is_an_alert else self._alerts_waiting
        return list(self._in_use.values()) if len(self._in_use) + kept >= self._count else []

    def _free(self, number: str, task: asyncio.Task[None]) -> None:
        del self._in_use[number]
        if not task.cancelled():
            task.exception()  # After the key, nobody waits to hear how the goodbye went.
