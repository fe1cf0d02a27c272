"""Actions on exercises."""

import time

from pydantic import Field

from gateway.common.times import duration, iso
from gateway.drills.exercises import control
from gateway.drills.exercises.scenario import Scenario
from gateway.operations.actions.base import Action
from gateway.runtime.gateway import Gateway


class StartExercise(Action):
    """Play a scenario, unless an actual alert is in force."""

    name = "start-exercise"
    scenario: Scenario
    speed: float = Field(default=1, ge=1, le=100_000)

    async def run(self, gateway: Gateway) -> str:
        exercise = await control.start(gateway, self.scenario, self.speed, time.time())
        seconds = 60 * max(message.minutes for message in self.scenario.timeline) / self.speed
        span = f" over {duration(seconds)}" if seconds else ""
        return f"Started exercise {exercise.label}: {exercise.steps} messages{span}."


class StopExercise(Action):
    """End an exercise early, and mail its report."""

    name = "stop-exercise"
    exercise: str

    async def run(self, gateway: Gateway) -> str:
        stopped = await gateway.database.write(control.stop, gateway, self.exercise, time.time())
        return (
            f"Stopped exercise {stopped.label} after {stopped.played} of {stopped.steps} messages."
        )


class ResumeExercise(Action):
    """Go on with a suspended exercise, unless an actual alert is in force."""

    name = "resume-exercise"
    exercise: str

    async def run(self, gateway: Gateway) -> str:
        resumed = await gateway.database.write(control.resume, gateway, self.exercise, time.time())
        return f"Resumed exercise {resumed.label}. It goes on at {iso(resumed.due)}."
