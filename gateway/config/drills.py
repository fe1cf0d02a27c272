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
    """The months, such as `"jan,jul"`. This key and the next two are APScheduler's cron fields, in
    which `*` means all."""
    day: str = "*"
    """The day of the month, such as `"15"` or `"1st tue"`. Give this key or `day_of_week`."""
    day_of_week: str = "*"
    """The day of the week, by name, such as `"tue"`. A number is refused."""
    time: Annotated[str, Field(pattern=r"^\d\d:\d\d$")]
    """The time of day, such as `"22:30"`. When the clocks change, a time that comes twice is due
    the first time, and a skipped 02:30 is due at 03:30."""
    timezone: str = "UTC"
    """The time zone of `time`, by its IANA name."""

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
    """Each delivery to a primary recipient, a circuit or a feed must be sent within this time of
    receipt. Voice paths and the steps of an escalation are left out."""
    confirmed_percent: float = Field(default=90, ge=0, le=100)
    """At least this share of the primary recipients must acknowledge by the deadline."""


class CommTestSection(Section):
    schedules: dict[str, Schedule] = Field(
        default_factory=lambda: {
            "quarterly": Schedule(month="jan,apr,jul,oct", day="1st tue", time="22:30")
        }
    )
    """When tests start by themselves. You can name any number of schedules, and they replace the
    built-in one."""
    products: tuple[Annotated[str, StringConstraints(to_upper=True)], ...] = ()
    """The WMO ids under which a test is issued. If it is empty, the gateway picks as few as reach
    every route that takes tests."""
    zones: tuple[Annotated[str, Field(pattern=r"^[A-Z]{2}[CZ](\d{3}|ALL)$")], ...] = ()
    """The NWS zones, such as `"ORZ021"`, that a test names if its product has VTEC codes. If it is
    empty, the test names all zones of the product's states."""
    event_numbers: tuple[EventNumber, EventNumber] = (9000, 9999)
    """The lowest and the highest VTEC event number for tests. The numbers are used in turn."""
    templates: ConfigPath | None = None
    """A folder with `commtest.en.txt`, `commtest.es.txt` or both, which replace the text of a
    test."""
    remind_minutes: float = Field(default=60, gt=0)
    """Those who have not confirmed after this time get one reminder by email, SMS or webhook."""
    deadline_minutes: float = Field(default=240, gt=0)
    """How long a test gathers confirmations before it closes and its report is made."""
    limits: Limits = Field(default_factory=Limits)
    """The limits by which a report passes or fails."""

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
    """The channels that carry alarms and reports to the operators. If it is empty, alarms are
    logged and shown, but sent to nobody."""
    lists: tuple[str, ...] = ()
    """The lists that hold the operators' addresses."""
    alarm_gap_seconds: float = Field(default=60, ge=0)
    """Alarms that come within this time of each other share one message. An `approval` alarm goes
    at once, and a `held` or `unrouted` alarm waits only behind others of its kind."""
    acknowledge_levels: tuple[Level, ...] = (Level.WARNING, Level.THREAT)
    """A primary recipient whose own coast is at one of these levels is followed up until they
    acknowledge. These levels also start a route's `steps`."""
    acknowledge_minutes: float = Field(default=10, gt=0)
    """A primary recipient who has not acknowledged after this time goes on the call list, and the
    `unacknowledged` alarm is raised. A route's step to the watchstander sets its own time."""
    overdue_minutes: float = Field(default=2, ge=0)
    """During an alert, the `overdue` alarm is raised when the next message that a bulletin promised
    is this late."""
    heartbeat_url: Annotated[SecretStr, AfterValidator(_secret_url)] | None = None
    """The URL of an outside monitor, which calls someone when requests stop coming. The daemon
    requests it while the gateway is working. Give each node its own URL. It is never logged."""
    heartbeat_seconds: float = Field(default=60, gt=0, allow_inf_nan=False)
    """The time between requests to `heartbeat_url`."""

    @property
    def levels_to_acknowledge(self) -> frozenset[Level]:
        """A bulletin that gave no level may have been a warning, so it is among them."""
        return frozenset({*self.acknowledge_levels, Level.NONE})
