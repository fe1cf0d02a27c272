"""What a machine says to one recipient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from adapters.speech.clock import spoken_time
from adapters.speech.pronunciation import pronounce, spoken_place
from adapters.spoken import Sentences, language_of
from gateway.contract import Delivery, Level, Line, LineKind, Status


@dataclass(frozen=True, slots=True)
class Script:
    """Script is a message in words that a speech program says as a person would."""

    text: str
    language: str
    """`en` or `es`. It is the language of the text, which may not be the one that was asked for."""


def script(delivery: Delivery, *, most_places: int | None = 12) -> Script:
    """The recipient's own wording, once. A list of places is cut short after `most_places`."""
    language, summary = language_of(delivery), delivery.summary

    def for_the_ear(lines: tuple[Line, ...]) -> tuple[Line, ...]:
        return tuple(_for_the_ear(line, language, most_places) for line in lines)

    own, elsewhere, actual = map(for_the_ear, (summary.own, summary.elsewhere, summary.actual))
    summary = replace(summary, own=own, elsewhere=elsewhere, actual=actual)
    delivery = replace(delivery, summary=summary)
    tell = _actual if delivery.product.bulletin.status is Status.ACTUAL else _rehearsal
    sentences = tell(delivery, Sentences(delivery, most_places))
    return Script(" ".join(pronounce(sentence, language) for sentence in sentences), language)


def _for_the_ear(line: Line, language: str, most_places: int | None) -> Line:
    time = spoken_time(line.arrival, line.arrival_text or "", language) if line.arrival else None
    has_room = line.zones and (most_places is None or len(line.zones) <= most_places)
    names = line.zones if has_room else line.places
    places = tuple(spoken_place(name, language) for name in names)
    return replace(line, places=places, arrival_text=time)


def _actual(delivery: Delivery, say: Sentences) -> Iterator[str]:
    """The listener may hang up or run at any moment, so what to do comes before the details."""
    product, summary, words = delivery.product, delivery.summary, say.words
    if product.notice:
        yield from (words["notice"], _sentence(product.notice))
        return
    yield from filter(None, [summary.caution])
    if summary.announced:
        yield from say.announcement(summary.announced)
        yield from filter(None, [summary.deputy_note])
        return
    yield from say.order()
    advised: set[str] = set()
    for line in summary.own:
        yield say.statement(line)
        if summary.late and line is summary.own[0]:
            yield words["late"]
        if line.kind is LineKind.ALERT and not line.international:
            yield from (*say.advice(line), *say.details(line))
        else:
            yield from say.details(line)
            yield from (advice for advice in say.advice(line) if advice not in advised)
            advised.update(say.advice(line))
    if summary.deputy_note:
        yield summary.deputy_note
    if summary.own[0].kind is LineKind.ENDED and not summary.elsewhere:
        yield words["others-remain"]
    if summary.own[0].kind is not LineKind.ENDED:  # After an end, it could pass for a new one.
        yield from say.earthquake(with_place=language_of(delivery) == product.bulletin.language)
    yield from map(say.elsewhere, summary.elsewhere)


def _rehearsal(delivery: Delivery, say: Sentences) -> Iterator[str]:
    """Someone may hear only a part of it, so it tells nobody to act on an alert that is not real.

    It gives only the real alert, if one stands.
    """
    product, summary, words = delivery.product, delivery.summary, say.words
    status = product.bulletin.status
    has_level = product.bulletin.level is not Level.NONE or product.announcement
    is_communication_test = status is Status.TEST and not has_level
    yield words["communication-test" if is_communication_test else f"is.{status}"]
    if summary.actual:
        yield words["real"]
        for line in summary.actual:
            yield from (say.statement(line), *say.advice(line))
        return
    if product.notice:
        yield _sentence(product.notice)
    elif summary.announced:
        yield from map(words[f"for.{status}"].format, say.announcement(summary.announced))
    elif has_level:
        for line in summary.own:
            told = (say.statement(line), *say.details(line))
            yield from map(words[f"for.{status}"].format, told)
    if summary.deputy_note:
        yield summary.deputy_note
    yield words[f"do.{status}"]


def _sentence(subject: str) -> str:
    return subject.rstrip(".") + "."
