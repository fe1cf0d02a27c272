"""Lets a new bulletin reach its primary recipients before the public gets more of the processor."""

import asyncio
import time

HEAD_START_SECONDS = 0.003
"""For the first sends after a commit, over feeds, CAP, the log and the answer to the producer."""

_LINGER_SECONDS = 0.008  # longer than the gap between two steps of a delivery on a near relay
_LONGEST_SECONDS = 0.25


class RightOfWay:
    """Intake and urgent deliveries claim it, again and again, for as long as they are busy.

    However often it is claimed, it is held for at most half of the time.
    """

    def __init__(self) -> None:
        self._until = 0.0
        self._held = 0.0  # seconds, since it last had a rest as long as that

    def claim(self, seconds: float = _LINGER_SECONDS) -> None:
        """For so long from now, unless the next claim says otherwise."""
        now = time.monotonic()
        if now - self._until > self._held:
            self._held = 0.0
        if self._held < _LONGEST_SECONDS:
            self._held += now + seconds - max(now, self._until)
            self._until = now + seconds

    def remaining(self) -> float:
        return max(0.0, self._until - time.monotonic())

    async def given_up(self) -> None:
        while seconds := self.remaining():  # noqa: ASYNC110
            await asyncio.sleep(max(seconds, 0.001))
