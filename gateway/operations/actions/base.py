"""What all actions share."""

from abc import abstractmethod
from typing import ClassVar

import structlog
from pydantic import BaseModel, ConfigDict, ValidationError

from gateway.runtime.gateway import Gateway
from gateway.store import alarms

log = structlog.get_logger()

ACTIONS: dict[str, type["Action"]] = {}


def mistakes(failure: ValidationError) -> str:
    """What is wrong with an action's arguments."""
    said = (
        (".".join(map(str, error["loc"])), error["msg"].removeprefix("Value error, "))
        for error in failure.errors()
    )
    return "; ".join(": ".join(filter(None, parts)) for parts in said)


class Action(BaseModel):
    """A subclass is an action: its fields are the arguments, and its docstring describes it."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_max_length=1000, defer_build=True)
    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        ACTIONS[cls.name] = cls

    @abstractmethod
    async def run(self, gateway: Gateway) -> str:
        """Say what was done, or raise `GatewayError`."""

    async def perform(self, gateway: Gateway, who: str) -> str:
        """Run, and record who did it."""
        done = await self.run(gateway)
        log.info("action", who=who, what=done)
        await gateway.database.write(alarms.note_action, who, done)
        return done
