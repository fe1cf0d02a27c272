"""Reads what an AFTN switch sends back, and tells the operator of its service messages."""

import asyncio
import re
from collections.abc import Callable

_GATHER_SECONDS = 0.25
_MOST_UNREAD = 64 * 1024
_MOST_SHOWN = 400
# A message runs from SOH to ETX in IA-5 form, and from ZCZC to NNNN in ITA-2 form.
_BOUNDARY = re.compile(r"[\x01\x03]|\bZCZC\b|\bNNNN\b")
_SERVICE = re.compile(r"\b(SVC|QTA)\b")
_UNPRINTABLE = re.compile(r"[^!-~]+")


class ServiceMessages:
    """ServiceMessages turns a switch's complaints, such as `SVC QTA MIS`, into alarms.

    Channel checks and other traffic are passed over. What comes is gathered for a moment, so that
    a burst of messages makes one alarm.
    """

    def __init__(self, alarm: Callable[[str], None]) -> None:
        self._alarm = alarm
        self._unread = ""
        self._timer: asyncio.TimerHandle | None = None

    def feed(self, data: bytes) -> None:
        self._unread += data[: _MOST_UNREAD - len(self._unread)].decode("latin-1")
        if not self._timer:
            self._read_soon()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._report(_BOUNDARY.split(self._unread))
        self._unread = ""

    def _read_soon(self, left_over: str = "") -> None:
        self._timer = asyncio.get_running_loop().call_later(_GATHER_SECONDS, self._read, left_over)

    def _read(self, left_over: str) -> None:
        """Report the whole messages. One without an ending is whole once it has stopped growing."""
        if self._unread == left_over:
            messages, self._unread = [left_over], ""
        else:
            *messages, self._unread = _BOUNDARY.split(self._unread)
        self._timer = None
        self._report(messages)
        if self._unread:
            self._read_soon(self._unread)

    def _report(self, messages: list[str]) -> None:
        # The text follows STX. What comes before it is the heading, the address and the origin.
        texts = (_UNPRINTABLE.sub(" ", m.rpartition("\x02")[2]).strip() for m in messages)
        if said := " | ".join(text for text in texts if _SERVICE.search(text.upper())):
            cut = " [...]" if len(said) > _MOST_SHOWN else ""
            self._alarm(f"the AFTN switch sent a service message: {said[:_MOST_SHOWN]}{cut}")
