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
    """When the step is taken. It counts from the first message, and not from the step before. Write
    the steps in order of time."""
    to: Annotated[Role, _Lower] = Role.CONTACT
    """Who gets the step. The second deputy is the deputy's own deputy. A step to the watchstander
    puts the contact on the call list."""
    channels: tuple[str, ...] = ()
    """The channels that the step uses. Feeds and CAP channels cannot be used. A step to the
    watchstander has none, and every other step needs at least one."""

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
    """What commands and alarms call the route. Without it, they use its place in the file, such as
    `routes[1]`."""
    products: tuple[IdPattern, ...] = ()
    """The WMO ids or AWIPS ids that the route takes, such as `"WEPA41"`. You can use `*` and
    `?`."""
    offices: tuple[IdPattern, ...] = ()
    """The issuing offices whose products the route takes, such as `"PHEB"`."""
    levels: tuple[Annotated[Level, _Lower], ...] = ()
    """The levels that the route takes. They are not a threshold, so name each one that you want.
    International messages have the level `threat`."""
    statuses: tuple[Annotated[Status, _Lower], ...] = Field(default=(Status.ACTUAL,), min_length=1)
    """Whether the route takes actual bulletins, tests or exercises."""
    areas: tuple[str, ...] = ()
    """The zones, states and countries that the route serves, by code or name. A bulletin must have
    one of the `levels` in one of these areas."""
    languages: tuple[Language, ...] = ()
    """The languages of the products that the route takes, such as `"en"` or `"es"`."""
    channels: tuple[str, ...] = Field(min_length=1)
    """The channels that the route sends over. A channel that takes addresses also needs `lists`."""
    lists: tuple[str, ...] = ()
    """The lists whose contacts get the products."""
    attachments: bool = False
    """With `true`, email also carries a product's graphics."""
    messages: bool = True
    """Whether the route carries the office's own messages, whatever products and offices it
    names."""
    approvals: int = Field(default=0, ge=0, le=10)
    """How many different people must approve a product before this route sends it."""
    release_after_minutes: float | None = Field(default=None, gt=0, le=24 * 60)
    """After waiting this long, the route sends a product without its approvals. Without this key,
    it never does. Nor does it ever send the office's `all-clear` or `no-threat` so."""
    steps: Annotated[tuple[Step, ...], AfterValidator(_in_order)] = ()
    """What to try next while a contact has not acknowledged."""
    step_statuses: tuple[Annotated[Status, _Lower], ...] = tuple(Status)
    """Those of the route's `statuses` for which the steps are taken. With `["actual"]`, tests and
    exercises take no steps."""
