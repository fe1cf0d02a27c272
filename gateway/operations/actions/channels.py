"""Actions on channels and their deliveries."""

from dataclasses import dataclass

from pydantic import AwareDatetime, Field

from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.config.setup import LiveConfig
from gateway.contract import State
from gateway.drills.channel_test import ChannelTester
from gateway.operations.actions.base import Action
from gateway.operations.rollcall import RollCallDesk
from gateway.store import Database, outbox


@dataclass(frozen=True)
class ChannelSwitch:
    """ChannelSwitch pauses and resumes a channel on every node."""

    database: Database
    live: LiveConfig

    async def set_paused(self, name: str, paused: bool) -> None:
        await self.database.write(outbox.set_paused, self.live.setup.channel(name).name, paused)


class Pause(Action[ChannelSwitch]):
    """Stop sending on a channel. Its deliveries stay queued until they expire."""

    name = "pause"
    right = Right.OPERATE
    channel: str

    async def run(self, switch: ChannelSwitch) -> str:
        await switch.set_paused(self.channel, True)
        return f"Paused channel {self.channel}"


class Resume(Action[ChannelSwitch]):
    """Let a paused channel send again."""

    name = "resume"
    right = Right.OPERATE
    channel: str

    async def run(self, switch: ChannelSwitch) -> str:
        await switch.set_paused(self.channel, False)
        return f"Resumed channel {self.channel}"


class TryChannel(Action[ChannelTester]):
    """Send a labelled test over one channel, and wait for the first attempt."""

    name = "test-channel"
    right = Right.OPERATE
    channel: str
    address: str = ""

    async def run(self, tester: ChannelTester) -> str:
        entry = await tester.send(self.channel, self.address)
        said = f"The test on {self.channel} is {entry.state}"
        if entry.handed_over is None or entry.state == State.FAILED:
            raise GatewayError(f"{said}: {entry.detail or 'the channel is paused or busy'}")
        return f"{said} after {entry.latency_ms:.0f} ms. {entry.detail}".strip()


class Answer(Action[RollCallDesk]):
    """Record that a station on a roll call answered, or that it did not."""

    name = "roll-call"
    right = Right.OPERATE
    delivery: int = Field(ge=1, lt=2**63)
    answered: bool = True
    at: AwareDatetime | None = None
    note: str = ""

    async def run(self, desk: RollCallDesk) -> str:
        at = self.at.timestamp() if self.at else None
        entry = await desk.record_answer(
            self.delivery, answered=self.answered, at=at, note=self.note
        )
        answer = "answered" if self.answered else "did not answer"
        return f"{entry.contact} {answer} on {entry.channel} for {entry.product}"
