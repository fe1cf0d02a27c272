"""Starts, suspends, resumes and stops an exercise, and tells those who take part."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace

from gateway.bulletin import NoHeading, Status
from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.setup import LiveConfig, Setup
from gateway.drills.exercises.audience import everyone, participants, primary_recipients
from gateway.drills.exercises.marking import Unplayable, mark
from gateway.drills.exercises.scenario import Message, Scenario
from gateway.drills.guard import reason_to_wait
from gateway.drills.terms import Terms
from gateway.intake.notices import queue_notice
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.notice import make_notice
from gateway.routing.router import Router
from gateway.store import Database, Transaction, alarms, exercises, schema
from gateway.store.exercises import Exercise, Phase, Step
from gateway.store.tracker import AlertTracker


@dataclass(frozen=True)
class ExerciseControl:
    """ExerciseControl starts, resumes and stops exercises on the operator's word."""

    database: Database
    live: LiveConfig
    alerts: AlertTracker

    async def start(self, scenario: Scenario, speed: float, now: float) -> Exercise:
        """Store the whole timeline, once all of it is known to be playable."""
        setup = self.live.setup
        timeline = sorted(scenario.timeline, key=lambda message: message.minutes)
        steps = [Step(0, True, message.text) for message in scenario.opening]
        steps += [Step(60 * message.minutes, False, message.text) for message in timeline]
        draft = Exercise(
            id=0,
            name=scenario.name,
            run=1,
            lists=scenario.lists,
            channels=scenario.channels,
            speed=speed,
            report_after=60 * scenario.report_minutes,
            terms=Terms.of(setup, primary_recipients(setup.router, scenario.lists)).to_json(),
            steps=len(steps),
            started=now,
            due=now + steps[0].seconds / speed,
            seen=0,
        )
        await asyncio.to_thread(_rehearse, setup, scenario, draft)
        return await self.database.write(self._add, draft, steps)

    async def resume(self, name: str, now: float) -> Exercise:
        return await self.database.write(self._resume, name, now)

    async def stop(self, name: str, now: float) -> Exercise:
        return await self.database.write(self._stop, name, now)

    def _add(self, tx: Transaction, draft: Exercise, steps: list[Step]) -> Exercise:
        if reason := reason_to_wait(tx, self.alerts.history(tx), draft.started):
            raise GatewayError(f"exercise {draft.name} cannot start: {reason}")
        earlier = exercises.runs_of(tx, draft.name)
        if earlier and earlier[-1].is_open:
            raise GatewayError(
                f"exercise {earlier[-1].label} is {earlier[-1].state}; end it with `exercise stop`"
            )
        exercise = replace(
            draft,
            id=schema.count(tx, "exercises"),
            run=len(earlier) + 1,
            seen=exercises.last_product_number(tx),
        )
        exercises.add(tx, exercise, steps)
        return exercise

    def _resume(self, tx: Transaction, name: str, now: float) -> Exercise:
        exercise = find(tx, name)
        if exercise.halted is None or exercise.state is not Phase.SUSPENDED:
            raise GatewayError(f"exercise {exercise.label} is {exercise.state}, not suspended")
        if reason := reason_to_wait(tx, self.alerts.history(tx), now):
            raise GatewayError(f"exercise {exercise.label} cannot resume: {reason}")
        due = now + max(0.0, exercise.due - exercise.halted)
        seen = exercises.last_product_number(tx)
        exercises.update(
            tx, exercise, state=Phase.RUNNING, due=due, seen=seen, halted=None, reason=""
        )
        alarms.clear(tx, Kind.EXERCISE.value, exercise.label)
        _tell(
            tx,
            self.live.setup.router,
            exercise,
            "has resumed",
            "It goes on from where it was suspended.",
            now,
        )
        return exercises.get(tx, exercise.id)

    def _stop(self, tx: Transaction, name: str, now: float) -> Exercise:
        exercise = find(tx, name)
        if not exercise.is_open:
            raise GatewayError(f"exercise {exercise.label} is {exercise.state} already")
        exercises.update(tx, exercise, state=Phase.STOPPED, halted=now, due=now)
        alarms.clear(tx, Kind.EXERCISE.value, exercise.label)
        _tell(tx, self.live.setup.router, exercise, "is over", "The operator has ended it.", now)
        return exercise


def find(tx: Transaction, name: str, run: int | None = None) -> Exercise:
    """The latest run of that name, unless another is asked for."""
    if runs := [each for each in exercises.runs_of(tx, name) if run in (None, each.run)]:
        return runs[-1]
    which = f"run {run} of " if run else ""
    raise GatewayError(f'there is no {which}exercise "{name}"; see `tsunami-gateway exercise list`')


def suspend(tx: Transaction, router: Router, exercise: Exercise, reason: str, now: float) -> None:
    exercises.update(tx, exercise, state=Phase.SUSPENDED, halted=now, reason=reason)
    raise_alarm(
        tx,
        Kind.EXERCISE,
        exercise.label,
        f"exercise {exercise.label} is suspended: {reason}. "
        "Go on with `exercise resume`, or end it with `exercise stop`.",
    )
    _tell(tx, router, exercise, "is suspended", f"It is suspended because {reason}.", now)


def _rehearse(setup: Setup, scenario: Scenario, draft: Exercise) -> None:
    """Mark every message now, so that a fault is found before anything has gone out."""
    faults = []
    for message in (*scenario.opening, *scenario.timeline):
        try:
            _try(setup, draft, message, opening=any(message is m for m in scenario.opening))
        except (NoHeading, Unplayable) as error:
            faults.append(f"{message.source}: {error}")
    if faults:
        raise GatewayError("\n".join(faults))


def _try(setup: Setup, draft: Exercise, message: Message, *, opening: bool) -> None:
    bulletin = mark(message.text, draft.name, "0", moment(draft.started), setup.catalogue)
    if not opening:
        participants(setup.router, draft, bulletin)
    elif bulletin.level.is_alert:
        raise Unplayable(f"is a {bulletin.level}, but an opening message goes over all paths")
    else:
        everyone(setup.router, bulletin)


def _tell(
    tx: Transaction, router: Router, exercise: Exercise, news: str, detail: str, now: float
) -> None:
    """With the status of an exercise, so that it never competes with a warning for a channel."""
    caution = "A tsunami alert marked neither EXERCISE nor TEST is real."
    body = f"EXERCISE {exercise.name} {news}.\n\n{detail}\n\n{caution}\n"
    notice = make_notice(f"{exercise.name} {news}. {caution}", body, now, status=Status.EXERCISE)
    with suppress(GatewayError):  # its lists may have gone from the configuration
        targets = participants(router, exercise, notice.bulletin)
        if addressed := [target for target in targets if target.address]:
            queue_notice(tx, notice, addressed)
