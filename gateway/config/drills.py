"""The tables of the configuration file about tests, acknowledgements and operators."""

import re
from typing import Annotated, Self
from zoneinfo import ZoneInfoNotFoundError

from apscheduler.triggers.cron import CronTrigger
from pydantic import AfterValidator, Field, SecretStr, StringConstraints, model_validator

from gateway.bulletin import Level
from gateway.contract import ConfigPath, Section

EventNumber = Annotated[int, Field(ge=1, le=9999)]


class Schedule(Section):
    """The fields are APScheduler's."""

    month: str = "*"
    day: str = "*"
    day_of_week: str = "*"
    time: Annotated[str, Field(pattern=r"^\d\d:\d\d$")]
    timezone: str = "UTC"

    @property
    def trigger(self) -> CronTrigger:
        hour, minute = self.time.split(":")
        days = {"month": self.month, "day": self.day, "day_of_week": self.day_of_week}
        return CronTrigger(**days, hour=int(hour), minute=int(minute), timezone=self.timezone)

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        if re.search(r"\d", self.day_of_week):
            raise ValueError('write day_of_week as a name, such as "tue": numberings differ')
        if self.day == self.day_of_week == "*":
            raise ValueError('say which day, such as day = "1st tue"')
        try:
            _ = self.trigger
        except ZoneInfoNotFoundError:
            raise ValueError(f'there is no timezone "{self.timezone}"') from None
        return self


class Limits(Section):
    """What a report passes or fails by."""

    delivery_seconds: float = Field(default=60, gt=0)
    """From receipt to hand-over, on every path."""
    confirmed_percent: float = Field(default=90, ge=0, le=100)
    """Of the primary recipients, by the deadline."""


class CommTestSection(Section):
    schedules: dict[str, Schedule] = Field(
        default_factory=lambda: {
            "quarterly": Schedule(month="jan,apr,jul,oct", day="1st tue", time="22:30")
        }
    )
    products: tuple[Annotated[str, StringConstraints(to_upper=True)], ...] = ()
    zones: tuple[Annotated[str, Field(pattern=r"^[A-Z]{2}[CZ](\d{3}|ALL)$")], ...] = ()
    event_numbers: tuple[EventNumber, EventNumber] = (9000, 9999)
    templates: ConfigPath | None = None
    remind_minutes: float = Field(default=60, gt=0)
    deadline_minutes: float = Field(default=240, gt=0)
    limits: Limits = Field(default_factory=Limits)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.event_numbers[0] > self.event_numbers[1]:
            raise ValueError("event_numbers must be [lowest, highest]")
        return self


def _secret_url(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://[^\s/?#]+\S*", url.get_secret_value()):
        raise ValueError("must be an address that starts with http:// or https://")
    return url


class OperatorsSection(Section):
    """Who is told of alarms and gets the reports, and what they are alarmed about."""

    channels: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()
    alarm_gap_seconds: float = Field(default=60, ge=0)
    acknowledge_levels: tuple[Level, ...] = (Level.WARNING, Level.THREAT)
    acknowledge_minutes: float = Field(default=10, gt=0)
    overdue_minutes: float = Field(default=2, ge=0)
    heartbeat_url: Annotated[SecretStr, AfterValidator(_secret_url)] | None = None
    """It is requested at intervals while the gateway is sound, for an outside monitor to miss."""
    heartbeat_seconds: float = Field(default=60, gt=0, allow_inf_nan=False)

    @property
    def levels_to_acknowledge(self) -> frozenset[Level]:
        """A bulletin that gave no level may have been a warning, so it is among them."""
        return frozenset({*self.acknowledge_levels, Level.NONE})
