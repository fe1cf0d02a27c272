"""Sets the recurring duties going. Each is given the time, so that a test can give another."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from gateway.drills.commtests import adopt_tests, follow_up
from gateway.drills.exercises.player import play
from gateway.drills.filing import file_reports
from gateway.drills.schedule import run_schedules
from gateway.monitoring.workers import Workers
from gateway.operations.alarm_notices import send_alarms
from gateway.operations.watchdog import watch
from gateway.runtime.gateway import Gateway
from gateway.store import Topic

Duty = Callable[[Gateway, float], Awaitable[float | None]]

_LONGEST_SLEEP_SECONDS = 60  # so that a step of the clock is soon noticed
_YIELD_SECONDS = 0.5  # what woke a duty is usually a bulletin, which goes first
# The watchdog's first run goes through a day's alerts. What a crash left queued goes before that.
_BACKLOG_SECONDS = 5


def start_duties(gateway: Gateway, workers: Workers) -> None:
    def start(
        name: str, duty: Duty, *topics: Topic, first_after: float = 0, pause: float = _YIELD_SECONDS
    ) -> None:
        earliest = time.monotonic() + first_after

        async def job() -> float:
            await asyncio.sleep(max(pause, earliest - time.monotonic()))
            return min(
                await duty(gateway, time.time()) or _LONGEST_SLEEP_SECONDS, _LONGEST_SLEEP_SECONDS
            )

        workers.start(name, job, Topic.RECONFIGURED, *topics)

    start("schedules", run_schedules)
    start("adoption", lambda gateway, _: adopt_tests(gateway), Topic.ACCEPTED)
    start("commtests", follow_up, Topic.COMMTESTS)
    start("exercises", play, Topic.EXERCISES, Topic.ACCEPTED)
    start("reports", file_reports, Topic.COMMTESTS, Topic.ACKNOWLEDGED)
    # It goes through every primary recipient, and its deadlines are minutes away.
    start(
        "watchdog",
        watch,
        Topic.ACCEPTED,
        Topic.ACKNOWLEDGED,
        Topic.CLOSED,
        first_after=_BACKLOG_SECONDS,
        pause=4 * _YIELD_SECONDS,
    )
    start("alarm notices", send_alarms, Topic.ALARMS)
