"""What a machine says to one recipient."""

from collections.abc import Iterator
from dataclasses import dataclass

from adapters.advice import action_for, standing_action
from adapters.speech.pronunciation import pronounce
from adapters.spoken import Sentences
from gateway.contract import Delivery, Level, LineKind, Status


@dataclass(frozen=True, slots=True)
class Script:
    """Script is a message in words that a speech program says as a person would."""

    text: str
    language: str
    """`en` or `es`. It is the language of the text, which may not be the one that was asked for."""


def script(delivery: Delivery, *, most_places: int | None = 12) -> Script:
    """The recipient's own wording, once. A list of places is cut short after `most_places`."""
    say = Sentences(delivery, most_places)
    is_actual = delivery.product.bulletin.status is Status.ACTUAL
    sentences = _actual(delivery, say) if is_actual else _rehearsal(delivery, say)
    return Script(pronounce(" ".join(sentences), say.language), say.language)


def _actual(delivery: Delivery, say: Sentences) -> Iterator[str]:
    product, summary, words = delivery.product, delivery.summary, say.words
    if product.notice:
        yield from (words["notice"], product.notice.rstrip(".") + ".")
        return
    for line in summary.own:
        is_unread = line.kind is LineKind.MESSAGE and line.level is Level.NONE
        yield words["message"] if is_unread else say.statement(line)
        yield from say.details(line)
        if line is summary.own[0] or line.kind is LineKind.ALERT:
            yield words[f"do.{action_for(line, product.bulletin)}"]
    if summary.late:
        yield words["late"]
    if summary.own[0].kind is LineKind.ENDED and not summary.elsewhere:
        yield words["others-remain"]
    yield from map(say.elsewhere, summary.elsewhere)


def _rehearsal(delivery: Delivery, say: Sentences) -> Iterator[str]:
    """Someone may hear only a part of it, so every sentence about an alert says what it is."""
    product, summary, words = delivery.product, delivery.summary, say.words
    status = product.bulletin.status
    yield words[f"is.{status}"]
    if summary.actual:
        yield words["real"]
        for line in summary.actual:
            yield from (say.statement(line), words[f"do.{standing_action(line)}"])
        return
    if product.notice:
        yield words[f"for.{status}"].format(product.notice.rstrip(".") + ".")
    elif product.bulletin.level is not Level.NONE:
        yield from (words[f"for.{status}"].format(say.statement(line)) for line in summary.own)
    elif status is Status.TEST:
        yield words["communication-test"]
    yield words[f"do.{status}"]
