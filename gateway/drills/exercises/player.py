"""The duty that plays exercises: each step once, and none after an actual alert."""

import asyncio
from dataclasses import replace

from gateway.bulletin import Bulletin
from gateway.common.errors import GatewayError
from gateway.common.times import duration, moment
from gateway.drills.exercises.audience import everyone, participants
from gateway.drills.exercises.closing import close
from gateway.drills.exercises.control import suspend
from gateway.drills.exercises.marking import mark
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction, exercises
from gateway.store.exercises import Exercise, Phase, Step
from gateway.store.outbox import Target

_ON_TIME_SECONDS = 5  # a step later than this moves the rest of the timeline with it
_SOON_SECONDS = 0.5
_SETTLING_SECONDS = 120  # how long a report waits for deliveries that are still queued


async def play(gateway: Gateway, now: float) -> float | None:
    """Do what is due, and return the seconds until more is."""
    found = await gateway.database.read(exercises.unreported)
    waits = [await _advance(gateway, exercise, now) for exercise in found]
    return min((wait for wait in waits if wait is not None), default=None)


async def _advance(gateway: Gateway, exercise: Exercise, now: float) -> float | None:
    database = gateway.database
    obstacle = await database.read(_obstacle, gateway, exercise, now)
    if obstacle and exercise.state is Phase.RUNNING:
        exercise = await database.write(_checked, gateway, exercise.id, now)
    while (
        exercise.state is Phase.RUNNING and exercise.played < exercise.steps and exercise.due <= now
    ):
        exercise = await _play_step(gateway, exercise, now)
    if exercise.state is Phase.RUNNING and now < exercise.due:
        return exercise.due - now
    queued = await database.read(exercises.has_queued, exercise)
    if queued and exercise.state is not Phase.RUNNING:
        await _withdraw(gateway, exercise)
    if exercise.state is Phase.SUSPENDED:
        # An attempt that was under way may yet fail, and come back to the queue.
        return _SOON_SECONDS if queued else None
    if queued and now < exercise.due + _SETTLING_SECONDS:
        return _SOON_SECONDS
    await close(gateway, exercise, now)
    return None


async def _play_step(gateway: Gateway, exercise: Exercise, now: float) -> Exercise:
    database = gateway.database
    step = await database.read(exercises.step, exercise, exercise.played)
    assert step, "an exercise is stored with all its steps"
    try:
        # Outside the transaction, where a warning would have to wait for it.
        bulletin, targets = await asyncio.to_thread(_prepare, gateway, exercise, step, now)
    except GatewayError as error:
        fault = f"message {exercise.played + 1} cannot be played: {error}"
        return await database.write(_checked, gateway, exercise.id, now, fault)
    return await database.write(_commit, gateway, exercise, step, bulletin, targets, now)


def _prepare(
    gateway: Gateway, exercise: Exercise, step: Step, now: float
) -> tuple[Bulletin, list[Target]]:
    setup = gateway.setup
    reference = f"{exercise.id}-{exercise.played + 1}"
    bulletin = mark(step.text, exercise.name, reference, moment(now), setup.catalogue)
    if step.opening:
        return bulletin, everyone(setup.router, bulletin)
    return bulletin, participants(setup.router, exercise, bulletin)


def _commit(
    tx: Transaction,
    gateway: Gateway,
    expected: Exercise,
    step: Step,
    bulletin: Bulletin,
    targets: list[Target],
    now: float,
) -> Exercise:
    """Writers take turns, so neither an alert nor another node can come between check and step."""
    exercise = _checked(tx, gateway, expected.id, now)
    if exercise != expected:
        return exercise
    product = gateway.product_cache.make(bulletin, now, exercise=exercise.label)
    gateway.intake.commit(tx, product, "exercise", targets=targets)
    following = exercises.step(tx, exercise, exercise.played + 1)
    gap = following.seconds - step.seconds if following else exercise.report_after
    played_at = exercise.due if now - exercise.due <= _ON_TIME_SECONDS else now
    due = played_at + gap / exercise.speed
    exercises.note_played(tx, exercise, product.id, due)
    return replace(exercise, played=exercise.played + 1, due=due)


def _checked(
    tx: Transaction, gateway: Gateway, exercise_id: int, now: float, fault: str | None = None
) -> Exercise:
    """The exercise as it stands, suspended first if there is reason to."""
    exercise = exercises.get(tx, exercise_id)
    if exercise.state is Phase.RUNNING and (why := _obstacle(tx, gateway, exercise, now) or fault):
        suspend(tx, gateway, exercise, why, now)
        return exercises.get(tx, exercise_id)
    return exercise


def _obstacle(tx: Transaction, gateway: Gateway, exercise: Exercise, now: float) -> str | None:
    if subject := exercises.actual_alert_since(tx, exercise):
        return f"an actual alert was issued ({subject})"
    max_age = gateway.setup.config.intake.max_age_hours * 3600
    if exercise.played < exercise.steps and 0 < max_age < now - exercise.due:
        return f"its next message is {duration(now - exercise.due)} late"
    return None


async def _withdraw(gateway: Gateway, exercise: Exercise) -> None:
    """Take its deliveries out of this node's queues. One that is being sent cannot be recalled."""
    ids = set(await gateway.database.read(exercises.product_ids, exercise))
    for channel in gateway.dispatcher.channels.values():
        reason = f"withdrawn: the exercise is {exercise.state}"
        channel.sender.withdraw(lambda job: job.product.id in ids, reason)
    await gateway.recorder.flush()
