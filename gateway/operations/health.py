"""How the gateway is doing. This is the one place that decides whether all is well."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from gateway.config.setup import LiveConfig, Setup
from gateway.contract import Status
from gateway.monitoring.alarms import Alarms, Kind
from gateway.store import (
    Database,
    StoreDamaged,
    StoreError,
    Transaction,
    alarms,
    leases,
    outbox,
    schema,
)
from gateway.store.alarms import Alarm

_NOT_ABOUT_DELIVERING = frozenset(
    {
        Kind.APPROVAL,
        Kind.CALLBACK,
        Kind.DAMAGED,
        Kind.HEARTBEAT,
        Kind.OVERDUE,
        Kind.REPLY,
        Kind.SOURCE_MISSED,
        Kind.UNACKNOWLEDGED,
        Kind.UNCERTAIN,
    }
)


@dataclass(frozen=True, slots=True)
class ChannelHealth:
    name: str
    adapter: str
    state: Literal["ok", "down", "paused"]
    queued: int


@dataclass(frozen=True, slots=True)
class Problem:
    """Problem is one reason why all is not well."""

    about: Literal["store", "routes", "channel", "alarms"]
    message: str
    remedy: str


@dataclass(frozen=True, slots=True)
class Health:
    """Health is the answer of `status`."""

    well: bool
    """A warning accepted now would reach its recipients, and no alarm waits for the operator."""
    problems: list[Problem]
    channels: list[ChannelHealth]
    alarms: list[Alarm]
    nodes: dict[str, list[str]]
    """The channels that each node serves. Empty on SQLite."""
    starting: list[str]
    """The parts of this node that have yet to show whether they work. `well` leaves them out."""

    @property
    def can_deliver(self) -> bool:
        """All is well, but for alarms that say nothing against the gateway's power to deliver."""
        only_alarms = all(problem.about == "alarms" for problem in self.problems)
        return only_alarms and all(alarm.kind in _NOT_ABOUT_DELIVERING for alarm in self.alarms)


@dataclass(frozen=True)
class HealthCheck:
    """HealthCheck finds out how the gateway is doing, for `status`, the console and monitors."""

    database: Database
    live: LiveConfig
    alarms: Alarms
    starting: Callable[[], list[str]]
    site_only: bool = False
    """This node delivers nothing itself, so all is well only while another does."""

    async def report(self) -> Health:
        """Raises `StoreError` if the store cannot even be read."""
        starting = (
            self.starting()
        )  # First, so that the alarms of any check that has ended are seen.
        setup, failure = self.live.setup, await self.store_failure()
        stored, paused, queued, nodes = await self.database.read(_read)
        open_alarms = [*_held_but_not_stored(self.alarms, stored), *stored]
        down = {alarm.subject for alarm in open_alarms if alarm.kind == Kind.CHANNEL_DOWN}
        down |= setup.channels.keys() - setup.working_channels.keys()
        channels = [
            ChannelHealth(
                name,
                channel.adapter_name,
                "paused" if name in paused else "down" if name in down else "ok",
                queued.get(name, 0),
            )
            for name, channel in setup.channels.items()
        ]
        problems = list(_problems(setup, failure, channels, open_alarms))
        if self.site_only and not any(nodes.values()):
            problems.append(Problem("channel", "no node is delivering", "Start one with `run`."))
        return Health(not problems, problems, channels, open_alarms, nodes, starting)

    async def store_failure(self) -> StoreError | None:
        """Why intake would say no just now, if it would."""
        try:
            self.database.require_undamaged()
            if self.database.failure:
                await self.database.write(schema.count, "health checks")
            await self.database.read(schema.version)
        except StoreError as error:
            return error
        return None


def _read(tx: Transaction) -> tuple[list[Alarm], set[str], dict[str, int], dict[str, list[str]]]:
    paused = set(outbox.paused(tx))
    return alarms.open_alarms(tx), paused, outbox.queue_lengths(tx), leases.owners(tx)


def _held_but_not_stored(raised: Alarms, stored: list[Alarm]) -> Iterator[Alarm]:
    """An alarm counts while its cause lasts, even if it was just cleared or cannot be written."""
    known = {(alarm.kind, alarm.subject) for alarm in stored}
    for (kind, subject), message in raised.held.items():
        if (kind.value, subject) not in known:
            yield Alarm(kind.value, subject, message, time.time())


def _problems(
    setup: Setup,
    failure: StoreError | None,
    channels: list[ChannelHealth],
    open_alarms: list[Alarm],
) -> Iterator[Problem]:
    if failure:
        yield Problem("store", f"the store cannot be written: {failure}", _store_remedy(failure))
    if not any(Status.ACTUAL in route.statuses and route.channels for route in setup.config.routes):
        yield Problem("routes", "no route takes actual bulletins", "Add one, and `reload`.")
    for channel in channels:
        message = f"channel {channel.name} is {channel.state}, with {channel.queued:,} queued"
        if channel.state == "paused":
            yield Problem("channel", message, f"Run `channel resume {channel.name}`.")
        elif channel.state != "ok":
            yield Problem("channel", message, "`alarms list` gives the reason.")
    if kinds := Counter(alarm.kind for alarm in open_alarms):
        message = f"open alarms: {', '.join(f'{n} {kind}' for kind, n in sorted(kinds.items()))}"
        yield Problem("alarms", message, "See `alarms list`, fix the cause, then `alarms clear`.")


def _store_remedy(failure: StoreError) -> str:
    if isinstance(failure, StoreDamaged):
        return "Waiting will not fix this. Follow those steps now."
    return "Free disk space, or bring the database back. `doctor` checks it for damage."
