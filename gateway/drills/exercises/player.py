"""Plays exercises: each step once, and none after an actual alert."""

import asyncio
from dataclasses import dataclass, replace

from gateway.bulletin import Bulletin
from gateway.common.errors import GatewayError
from gateway.common.peer import Remote
from gateway.common.times import duration, moment
from gateway.config.setup import LiveConfig
from gateway.delivery.dispatcher import Dispatcher
from gateway.drills.exercises.audience import everyone, participants
from gateway.drills.exercises.closing import close
from gateway.drills.exercises.control import suspend
from gateway.drills.exercises.marking import mark
from gateway.drills.writer import ReportWriter
from gateway.intake.accept import Intake
from gateway.store import Database, Transaction, exercises
from gateway.store.cache import ProductCache
from gateway.store.exercises import Exercise, Phase, Step
from gateway.store.outbox import Target

_ON_TIME_SECONDS = 5  # a step later than this moves the rest of the timeline with it
_SOON_SECONDS = 0.5
_SETTLING_SECONDS = 120  # how long a report waits for deliveries that are still queued


@dataclass
class ExercisePlayer:
    """ExercisePlayer issues each message of an exercise at its time, and files the report."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    intake: Intake
    dispatcher: Dispatcher
    site: Remote
    is_needed: bool = True
    """Whether an exercise may be under way, which an actual alert would suspend."""

    async def play(self, now: float) -> float | None:
        """Do what is due, and return the seconds until more is."""
        self.is_needed = True
        found = await self.database.read(exercises.unreported)
        self.is_needed = bool(found)
        waits = [await self._advance(exercise, now) for exercise in found]
        return min((wait for wait in waits if wait is not None), default=None)

    async def _advance(self, exercise: Exercise, now: float) -> float | None:
        database = self.database
        obstacle = await database.read(self._obstacle, exercise, now)
        if obstacle and exercise.state is Phase.RUNNING:
            exercise = await database.write(self._checked, exercise.id, now)
        while (
            exercise.state is Phase.RUNNING
            and exercise.played < exercise.steps
            and exercise.due <= now
        ):
            exercise = await self._play_step(exercise, now)
        if exercise.state is Phase.RUNNING and now < exercise.due:
            return exercise.due - now
        queued = await database.read(exercises.has_queued, exercise)
        if queued and exercise.state is not Phase.RUNNING:
            await self._withdraw(exercise)
        if exercise.state is Phase.SUSPENDED:
            # An attempt that was under way may yet fail, and come back to the queue.
            return _SOON_SECONDS if queued else None
        if queued and now < exercise.due + _SETTLING_SECONDS:
            return _SOON_SECONDS
        report, notice = await self.site.call(ReportWriter.exercise, exercise, now)
        await database.write(close, self.live.setup, exercise, report, notice, now)
        return None

    async def _play_step(self, exercise: Exercise, now: float) -> Exercise:
        database = self.database
        step = await database.read(exercises.step, exercise, exercise.played)
        assert step, "an exercise is stored with all its steps"
        try:
            # Outside the transaction, where a warning would have to wait for it.
            bulletin, targets = await asyncio.to_thread(self._prepare, exercise, step, now)
        except GatewayError as error:
            fault = f"message {exercise.played + 1} cannot be played: {error}"
            return await database.write(self._checked, exercise.id, now, fault)
        return await database.write(self._commit, exercise, step, bulletin, targets, now)

    def _prepare(self, exercise: Exercise, step: Step, now: float) -> tuple[Bulletin, list[Target]]:
        setup = self.live.setup
        reference = f"{exercise.id}-{exercise.played + 1}"
        bulletin = mark(step.text, exercise.name, reference, moment(now), setup.catalogue)
        if step.opening:
            return bulletin, everyone(setup.router, bulletin)
        return bulletin, participants(setup.router, exercise, bulletin)

    def _commit(
        self,
        tx: Transaction,
        expected: Exercise,
        step: Step,
        bulletin: Bulletin,
        targets: list[Target],
        now: float,
    ) -> Exercise:
        """Writers take turns, so no alert and no other node can come between check and step."""
        exercise = self._checked(tx, expected.id, now)
        if exercise != expected:
            return exercise
        product = self.product_cache.make(bulletin, now, exercise=exercise.label)
        self.intake.commit(tx, product, "exercise", targets=targets)
        following = exercises.step(tx, exercise, exercise.played + 1)
        gap = following.seconds - step.seconds if following else exercise.report_after
        played_at = exercise.due if now - exercise.due <= _ON_TIME_SECONDS else now
        due = played_at + gap / exercise.speed
        exercises.note_played(tx, exercise, product.id, due)
        return replace(exercise, played=exercise.played + 1, due=due)

    def _checked(
        self, tx: Transaction, exercise_id: int, now: float, fault: str | None = None
    ) -> Exercise:
        """The exercise as it stands, suspended first if there is reason to."""
        exercise = exercises.get(tx, exercise_id)
        if exercise.state is Phase.RUNNING and (why := self._obstacle(tx, exercise, now) or fault):
            suspend(tx, self.live.setup.router, exercise, why, now)
            return exercises.get(tx, exercise_id)
        return exercise

    def _obstacle(self, tx: Transaction, exercise: Exercise, now: float) -> str | None:
        if subject := exercises.actual_alert_since(tx, exercise):
            return f"an actual alert was issued ({subject})"
        max_age = self.live.setup.config.intake.max_age_hours * 3600
        if exercise.played < exercise.steps and 0 < max_age < now - exercise.due:
            return f"its next message is {duration(now - exercise.due)} late"
        return None

    async def _withdraw(self, exercise: Exercise) -> None:
        """Take its deliveries out of this node's queues. One being sent cannot be recalled."""
        ids = set(await self.database.read(exercises.product_ids, exercise))
        await self.dispatcher.withdraw(ids, f"withdrawn: the exercise is {exercise.state}")
