"""Actions on exercises."""

import time

from pydantic import Field

from gateway.common.rights import Right
from gateway.common.times import duration, iso
from gateway.drills.exercises.control import ExerciseControl
from gateway.drills.exercises.scenario import Scenario
from gateway.operations.actions.base import Action


class StartExercise(Action[ExerciseControl]):
    """Play a scenario, unless an actual alert is in force."""

    name = "start-exercise"
    right = Right.SUBMIT
    scenario: Scenario
    speed: float = Field(default=1, ge=1, le=100_000)

    async def run(self, control: ExerciseControl) -> str:
        exercise = await control.start(self.scenario, self.speed, time.time())
        seconds = 60 * max(message.minutes for message in self.scenario.timeline) / self.speed
        span = f" over {duration(seconds)}" if seconds else ""
        return f"Started exercise {exercise.label}: {exercise.steps} messages{span}."


class StopExercise(Action[ExerciseControl]):
    """End an exercise early, and mail its report."""

    name = "stop-exercise"
    right = Right.OPERATE
    exercise: str

    async def run(self, control: ExerciseControl) -> str:
        stopped = await control.stop(self.exercise, time.time())
        return (
            f"Stopped exercise {stopped.label} after {stopped.played} of {stopped.steps} messages."
        )


class ResumeExercise(Action[ExerciseControl]):
    """Go on with a suspended exercise, unless an actual alert is in force."""

    name = "resume-exercise"
    right = Right.OPERATE
    exercise: str

    async def run(self, control: ExerciseControl) -> str:
        resumed = await control.resume(self.exercise, time.time())
        return f"Resumed exercise {resumed.label}. It goes on at {iso(resumed.due)}."
