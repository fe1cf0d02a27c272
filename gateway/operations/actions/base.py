"""What all actions share."""

import inspect
from abc import abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar

import structlog
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from gateway.common.rights import Actor, Right
from gateway.store import Database, alarms

log = structlog.get_logger()

Part = TypeVar("Part")

ACTIONS: dict[str, type["Action[Any]"]] = {}


def mistakes(failure: ValidationError) -> str:
    """What is wrong with an action's arguments."""
    said = (
        (".".join(map(str, error["loc"])), error["msg"].removeprefix("Value error, "))
        for error in failure.errors()
    )
    return "; ".join(": ".join(filter(None, parts)) for parts in said)


class Action(BaseModel, Generic[Part]):
    """A subclass is an action: its fields are the arguments, and its docstring describes it.

    It is given just one part of the gateway: the one whose type its `run` method names.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, str_max_length=1000, defer_build=True)
    name: ClassVar[str]
    right: ClassVar[Right]
    """What someone needs in order to perform it."""
    _actor: Actor = PrivateAttr()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            ACTIONS[cls.name] = cls

    @property
    def actor(self) -> Actor:
        """Who is performing it. This is never an argument, so no request can choose it."""
        return self._actor

    def by(self, actor: Actor) -> Self:
        """The action as this actor's. Raises `Forbidden` if they lack the right."""
        actor.require(self.right)
        own = self.model_copy()
        own._actor = actor
        return own

    @abstractmethod
    async def run(self, part: Part, /) -> str:
        """Say what was done, or raise `GatewayError`."""


class Actions:
    """Actions runs each action on the part that it needs, and records who asked for it."""

    def __init__(self, database: Database, *parts: object) -> None:
        self._database = database
        self._parts = (database, *parts)

    def part_for(self, action: Action[Part]) -> Part:
        _, parameter = inspect.signature(type(action).run).parameters.values()
        part: Part = next(each for each in self._parts if isinstance(each, parameter.annotation))
        return part

    async def perform(self, action: Action[Any], actor: Actor) -> str:
        done = await action.by(actor).run(self.part_for(action))
        log.info("action", who=actor.who, what=done)
        await self._database.write(alarms.note_action, actor.who, done)
        return done
