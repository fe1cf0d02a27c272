"""What the SMS back ends have in common."""

from typing import Protocol

from gateway.contract import Context, Delivery, Receipt, State


class Backend(Protocol):
    """Backend hands a finished text to whatever carries it."""

    def start(self) -> None: ...

    async def close(self) -> None: ...

    async def send(self, delivery: Delivery, text: str, seconds_left: float) -> Receipt:
        """Make one attempt. After `seconds_left` the message must no longer go out."""

    async def probe(self) -> str: ...


async def confirm(context: Context, reference: str, state: State, detail: str) -> None:
    """Record the last word on a message. `QUEUED` stands for a failure that can be fixed."""
    if state is State.QUEUED:
        context.alarm(f"an SMS did not arrive, and is sent again if it is still news: {detail}")
    await context.confirm(reference, state, detail)
