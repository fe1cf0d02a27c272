"""Keeps a number that did not answer waiting, until it is time to ring it again."""

import asyncio
from collections.abc import Callable

from gateway.delivery.lanes import Lane


class Redials:
    """Redials holds the lanes whose last call was not answered. News for one ends its wait."""

    def __init__(self, give_back: Callable[[Lane], None]) -> None:
        self._give_back = give_back
        self._timers: dict[Lane, asyncio.TimerHandle] = {}

    def add(self, lane: Lane, seconds: float) -> None:
        wait = 0 if _has_news(lane) else seconds
        self._timers[lane] = asyncio.get_running_loop().call_later(wait, self._redial, lane)

    def hurry(self) -> None:
        """Give back at once the lanes that have something new to say."""
        for lane in list(filter(_has_news, self._timers)) if self._timers else ():
            self._redial(lane)

    def stop(self) -> None:
        for timer in self._timers.values():
            timer.cancel()

    def _redial(self, lane: Lane) -> None:
        self._timers.pop(lane).cancel()
        self._give_back(lane)


def _has_news(lane: Lane) -> bool:
    return any(not job.attempts for job in lane.jobs)
