"""The end of an exercise: its report, stored and mailed to the operators."""

from dataclasses import replace

from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.config.setup import Setup
from gateway.drills.report import Report, as_attachments, report_on
from gateway.drills.terms import Terms
from gateway.intake.notices import tell_operators
from gateway.products.notice import make_notice
from gateway.products.product import Attachment, Product
from gateway.store import Transaction, exercises
from gateway.store.exercises import Exercise, Phase


def exercise_report(tx: Transaction, exercise: Exercise, now: float) -> Report:
    """The stored one, or before the end one of how things stand."""
    if exercise.report:
        return Report.from_json(exercise.report)
    if not exercise.played:
        raise GatewayError(f"exercise {exercise.label} has sent nothing, so it has no report")
    pace = "in real time" if exercise.speed == 1 else f"at {exercise.speed:g} times real time"
    remarks = [f"{exercise.played} of {exercise.steps} messages were played, {pace}."]
    if exercise.reason:
        remarks.append(f"It was suspended because {exercise.reason}.")
    if exercise.state is Phase.STOPPED:
        remarks.append("The operator stopped it.")
    return report_on(
        tx,
        exercises.product_ids(tx, exercise),
        Terms.from_json(exercise.terms),
        title=f"Exercise {exercise.label}",
        now=now,
        closed=exercise.ended,
        remarks=remarks,
    )


def write_up(tx: Transaction, exercise: Exercise, now: float) -> tuple[str, Product | None]:
    """The final report as it is to be stored, and the notice that carries it."""
    try:
        report = exercise_report(tx, replace(exercise, ended=now), now)
    except GatewayError:  # nothing was sent, or all of it has been pruned
        return "", None
    stored, stem = report.to_json(), f"exercise-{exercise.name.replace(' ', '-')}-{exercise.run}"
    whole = Attachment(f"{stem}.json", "application/json", stored.encode())
    files = (*as_attachments(report, stem), whole)
    results = (f"{each.name}: {each.result}, {each.measured}" for each in report.criteria)
    body = "\n".join([*report.remarks, "", *results, "", "The report is attached.\n"])
    subject = f"Report on {exercise.label}: {report.verdict}"
    return stored, make_notice(subject, body, now, status=Status.EXERCISE, attachments=files)


def close(
    tx: Transaction,
    setup: Setup,
    exercise: Exercise,
    report: str,
    notice: Product | None,
    now: float,
) -> None:
    if exercises.get(tx, exercise.id) != exercise:
        return  # another node closed it, or it has just been stopped or suspended
    state = Phase.FINISHED if exercise.is_open else exercise.state
    exercises.update(tx, exercise, state=state, ended=now, report=report)
    if notice:
        tell_operators(tx, setup, notice)
