"""Actions on channels and their deliveries."""

from pydantic import AwareDatetime, Field

from gateway.common.errors import GatewayError
from gateway.config.file import hint
from gateway.contract import State
from gateway.drills.channel_test import try_channel
from gateway.operations.actions.base import Action
from gateway.operations.rollcall import record_answer
from gateway.runtime.gateway import Gateway
from gateway.store import outbox


class Pause(Action):
    """Stop sending on a channel. Its deliveries stay queued until they expire."""

    name = "pause"
    channel: str

    async def run(self, gateway: Gateway) -> str:
        await _set_paused(gateway, self.channel, True)
        return f"Paused channel {self.channel}"


class Resume(Action):
    """Let a paused channel send again."""

    name = "resume"
    channel: str

    async def run(self, gateway: Gateway) -> str:
        await _set_paused(gateway, self.channel, False)
        return f"Resumed channel {self.channel}"


class TryChannel(Action):
    """Send a labelled test over one channel, and wait for the first attempt."""

    name = "test-channel"
    channel: str
    address: str = ""

    async def run(self, gateway: Gateway) -> str:
        _must_be_channel(gateway, self.channel)
        entry = await try_channel(gateway, self.channel, self.address)
        said = f"The test on {self.channel} is {entry.state}"
        if entry.handed_over is None or entry.state == State.FAILED:
            raise GatewayError(f"{said}: {entry.detail or 'the channel is paused or busy'}")
        return f"{said} after {entry.latency_ms:.0f} ms. {entry.detail}".strip()


class Answer(Action):
    """Record that a station on a roll call answered, or that it did not."""

    name = "roll-call"
    delivery: int = Field(ge=1, lt=2**63)
    answered: bool = True
    at: AwareDatetime | None = None
    note: str = ""

    async def run(self, gateway: Gateway) -> str:
        at = self.at.timestamp() if self.at else None
        entry = await record_answer(
            gateway, self.delivery, answered=self.answered, at=at, note=self.note
        )
        outcome = "answered" if self.answered else "did not answer"
        return f"{entry.contact} {outcome} on {entry.channel} for {entry.product}"


async def _set_paused(gateway: Gateway, name: str, paused: bool) -> None:
    _must_be_channel(gateway, name)
    await gateway.database.write(outbox.set_paused, name, paused)


def _must_be_channel(gateway: Gateway, name: str) -> None:
    if name not in gateway.setup.channels:
        raise GatewayError(f'no channel is called "{name}"; {hint(name, gateway.setup.channels)}')
