"""Starts communication tests on their schedules.

APScheduler's triggers give the times. Whether one has been served is in the store, written in the
same commit as the test, so no restart and no second node can repeat it.
"""

from dataclasses import dataclass
from datetime import timedelta

from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.drills import Schedule
from gateway.config.setup import LiveConfig
from gateway.drills.commtests import CommTests
from gateway.drills.guard import reason_to_wait
from gateway.drills.report.quarters import FIRST_USE
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.store import Database, Transaction, alarms, bookmarks, commtests
from gateway.store.tracker import AlertTracker

_RECHECK_SECONDS = 60


def next_time(schedule: Schedule, after: float) -> float | None:
    """Return when a schedule is next due. It is due once on each of its days.

    The trigger is run on a clock that never changes, and its readings are then placed in the time
    zone. A time that comes twice means the first, and one that is skipped comes that much later.
    """
    zone = schedule.trigger.timezone
    steady = schedule.model_copy(update={"timezone": "UTC"}).trigger
    reading = moment(after) - timedelta(days=1)  # No zone's clock is this far behind.
    while reading := steady.get_next_fire_time(None, reading + timedelta(seconds=1)):
        if (due := reading.replace(tzinfo=zone).timestamp()) > after:
            return float(due)
    return None


def upcoming(tx: Transaction, schedules: dict[str, Schedule], now: float) -> dict[str, float]:
    """When each schedule is next due; in the past if its test was missed or put off."""
    times = {
        name: next_time(schedule, bookmarks.get(tx, f"schedule {name}") or now)
        for name, schedule in schedules.items()
    }
    return {name: time for name, time in times.items() if time is not None}


@dataclass(frozen=True)
class Scheduler:
    """Scheduler starts each scheduled test once, or puts it off during an actual alert."""

    database: Database
    live: LiveConfig
    alerts: AlertTracker
    tests: CommTests

    async def run(self, now: float) -> float | None:
        """Start a test if one is due, and return the seconds until the next may be."""
        schedules = self.live.setup.config.commtest.schedules
        if await self.database.read(_has_work, schedules, now):
            await self.database.write(self._serve, now)
        times = (await self.database.read(upcoming, schedules, now)).values()
        return min((t - now if t > now else _RECHECK_SECONDS for t in times), default=None)

    def _serve(self, tx: Transaction, now: float) -> None:
        schedules = self.live.setup.config.commtest.schedules
        for name in _unmarked(tx, schedules):
            bookmarks.put(tx, name, now)
        due = {name: time for name, time in upcoming(tx, schedules, now).items() if time <= now}
        if not due:
            return
        if reason := reason_to_wait(tx, self.alerts.history(tx), now):
            for name, time in due.items():
                commtests.postpone(tx, name, time, reason)
            return
        try:
            self.tests.start(tx, ", ".join(due), now)  # one test, however many were missed
        except GatewayError as error:
            # It stays due, and so runs as soon as the configuration is fixed.
            if not alarms.is_open(tx, Kind.COMMTEST.value, "schedule"):
                raise_alarm(
                    tx, Kind.COMMTEST, "schedule", f"the scheduled test cannot run: {error}"
                )
            return
        alarms.clear(tx, Kind.COMMTEST.value, "schedule")
        for name in due:
            bookmarks.put(tx, f"schedule {name}", now)


def _has_work(tx: Transaction, schedules: dict[str, Schedule], now: float) -> bool:
    due = any(time <= now for time in upcoming(tx, schedules, now).values())
    return due or bool(_unmarked(tx, schedules))


def _unmarked(tx: Transaction, schedules: dict[str, Schedule]) -> list[str]:
    names = (FIRST_USE, *(f"schedule {name}" for name in schedules))
    return [name for name in names if bookmarks.get(tx, name) is None]
