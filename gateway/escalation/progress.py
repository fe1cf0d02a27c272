"""How far each escalation has got, in the form that the console and the reports show."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gateway.routing.settings import Role
from gateway.store import Transaction, escalations, step_messages
from gateway.store.escalations import Escalation, PlannedStep, Stage
from gateway.store.step_messages import Sent


@dataclass(frozen=True, slots=True)
class Try:
    """Try is one step's message over one channel."""

    recipient: str
    channel: str
    state: str
    detail: str


@dataclass(frozen=True, slots=True)
class StepProgress:
    """StepProgress is one step, taken or not."""

    to: str
    what: str
    """Such as "sms and calls to the deputy"."""
    due: float
    taken: float | None
    note: str
    """Why it went to nobody."""
    tries: list[Try]


@dataclass(frozen=True, slots=True)
class Progress:
    """Progress is one escalation with all its steps."""

    contact: str
    route: str
    product: str
    status: str
    state: str
    outcome: str
    """Its state in words."""
    started: float
    stopped: float | None
    steps: list[StepProgress]


def progress_of(tx: Transaction, found: Sequence[Escalation]) -> list[Progress]:
    sent = step_messages.of_escalations(tx, (each.id for each in found))
    return [
        Progress(
            contact=each.contact,
            route=each.route,
            product=each.product,
            status=each.status.value,
            state=each.state.value,
            outcome=_outcome(each, sent[each.id]),
            started=each.started,
            stopped=each.stopped,
            steps=[_step(each, n, step, sent[each.id]) for n, step in enumerate(each.steps, 1)],
        )
        for each in found
    ]


def progress_for(tx: Transaction, product_ids: Collection[str]) -> list[Progress]:
    """Of the escalations that these products began or served. Those with no answer come first."""
    found = escalations.of_products(tx, product_ids)
    return progress_of(tx, sorted(found, key=lambda e: (e.state is Stage.ACKNOWLEDGED, e.contact)))


def in_words(to: str, channels: Sequence[str]) -> str:
    """What a step does."""
    if to == Role.WATCHSTANDER:
        return "the watchstander's call list"
    return f"{' and '.join(channels) or 'nothing'} to the {to}"


def _step(each: Escalation, number: int, step: PlannedStep, sent: Sequence[Sent]) -> StepProgress:
    latest = {s.message.path: s for s in sent if s.message.step == number and s.message.asks}
    tries = [Try(s.message.contact, s.message.channel, s.state, s.detail) for s in latest.values()]
    what = in_words(step.to, step.channels)
    return StepProgress(step.to, what, each.due(step), step.taken, step.note, tries)


def _outcome(each: Escalation, sent: Sequence[Sent]) -> str:
    if each.is_running:
        return "no answer yet" if each.next_step else "no answer, and no step is left"
    if each.state is Stage.STOPPED:
        return f"no answer before {each.reason}"
    how = f" ({each.reason})" if each.reason else ""
    if each.answered_by == each.contact:
        return f"acknowledged{how}"
    is_deputy = any(s.message.to_deputy and s.message.contact == each.answered_by for s in sent)
    role = "as deputy" if is_deputy else "at an address that they share"
    return f"acknowledged by {each.answered_by} {role}{how}"
