"""A `[[routes]]` table of the configuration file."""

import re
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gateway.bulletin import Level, Status
from gateway.contract import Section


def _product_id(pattern: str) -> str:
    if not re.fullmatch(r"[A-Z0-9*?]{1,9}", pattern):
        raise ValueError(f"{pattern!r} is not an id such as WEPA41, TSUWCA, PAAQ or WE*")
    return pattern


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_Lower = BeforeValidator(_lower)
IdPattern = Annotated[str, AfterValidator(str.upper), AfterValidator(_product_id)]
Language = Annotated[str, Field(pattern="^[a-z]{2}$"), _Lower]


class Role(StrEnum):
    """Role says to whom a step goes."""

    CONTACT = "contact"
    DEPUTY = "deputy"
    SECOND_DEPUTY = "second deputy"
    """The deputy's own deputy."""
    WATCHSTANDER = "watchstander"
    """The contact is put on the call list."""


class Step(Section):
    """Step is one more try to reach a person, made if nobody has acknowledged by its time."""

    after_minutes: float = Field(ge=0, le=24 * 60)
    """Counted from the first message, and not from the step before."""
    to: Annotated[Role, _Lower] = Role.CONTACT
    channels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _has_channels_if_it_sends(self) -> Self:
        if self.to is Role.WATCHSTANDER and self.channels:
            raise ValueError("a step to the watchstander takes no channels: it uses the call list")
        if self.to is not Role.WATCHSTANDER and not self.channels:
            raise ValueError(f'a step to the {self.to} needs channels, as in channels = ["sms"]')
        return self


def _in_order(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    for number, (before, step) in enumerate(pairwise(steps), 2):
        if step.after_minutes < before.after_minutes:
            raise ValueError(
                f"step {number} comes before step {number - 1};"
                " every after_minutes counts from the first message"
            )
    return steps


class RouteSection(Section):
    name: str | None = None
    products: tuple[IdPattern, ...] = ()
    offices: tuple[IdPattern, ...] = ()
    levels: tuple[Annotated[Level, _Lower], ...] = ()
    statuses: tuple[Annotated[Status, _Lower], ...] = Field(default=(Status.ACTUAL,), min_length=1)
    areas: tuple[str, ...] = ()
    languages: tuple[Language, ...] = ()
    channels: tuple[str, ...] = Field(min_length=1)
    lists: tuple[str, ...] = ()
    attachments: bool = False
    messages: bool = True
    """Whether it carries the office's own messages, whatever products and offices it names."""
    approvals: int = Field(default=0, ge=0, le=10)
    """How many different people must approve a product before this route sends it."""
    release_after_minutes: float | None = Field(default=None, gt=0, le=24 * 60)
    """After so long a wait, the route sends it without its approvals."""
    steps: Annotated[tuple[Step, ...], AfterValidator(_in_order)] = ()
    step_statuses: tuple[Annotated[Status, _Lower], ...] = tuple(Status)
    """Those of its `statuses` for which the steps are taken."""
