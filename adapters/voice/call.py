"""One call, as a back end makes it and the adapter judges it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from adapters.voice.message import Message
from gateway.contract import Delivery

KEY = "1"
BUSY = "the line was busy"
NO_ANSWER = "nobody answered"


@dataclass(slots=True)
class Call:
    """Call is filled in as the call goes on, so it is true wherever the call is cut off."""

    delivery: Delivery
    number: str
    message: Message
    on_reached: Callable[[], None]
    missed: str = ""
    """Why it has not been answered. It is empty until the telephone has been reached."""
    is_answered: bool = False
    is_heard: bool = False
    """The line stayed open for one whole reading. A machine may have been the listener."""
    key: asyncio.Event = field(default_factory=asyncio.Event)

    def reach(self, missed: str = NO_ANSWER) -> None:
        """Note that the exchange has done its part: the telephone rings, or is busy or off."""
        if not self.missed:
            self.on_reached()
        self.missed = missed

    def answer(self) -> None:
        self.reach()
        self.is_answered = True

    def press(self, key: str) -> None:
        if key == KEY and self.message.prompt:
            self.key.set()

    @property
    def outcome(self) -> str:
        """What happened, for the log."""
        if self.key.is_set():
            return f"answered, and key {KEY} was pressed"
        if not self.is_answered:
            return self.missed
        if not self.is_heard:
            return "answered, but the call ended before the message did"
        if self.message.prompt:
            return f"answered, but key {KEY} was not pressed, so it may have been voicemail"
        return "answered, by a person or by voicemail"


class Backend(Protocol):
    """A way to the telephone network."""

    def start(self) -> None: ...

    async def close(self) -> None: ...

    async def ring(self, call: Call) -> None:
        """Make the call, and return when it is over. If this is cancelled, hang up.

        Raise `Refused` if there is no such number, `Unreachable` if no call can be made, and
        `Retry` if the fault could be either the number's or the exchange's.
        """

    async def check(self) -> str:
        """Say what is well without ringing anyone, or raise `Retry`."""
