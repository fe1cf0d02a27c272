"""All that a page tells of one coast, or of every coast."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from gateway.alerts import ActiveAlerts, Alert, Answer, Closure, Coast, CoastState, Digest, Thread
from gateway.bulletin import Earthquake
from gateway.common.times import moment
from gateway.geo.ugc import ZONE
from gateway.web.languages import translate
from gateway.web.presenting.cards import Band, Card, Citation, Presenter
from gateway.web.presenting.places import name_of

_MOST_ENDINGS = 4


@dataclass(frozen=True, slots=True)
class Ending:
    """Ending tells of the alerts of one level that one bulletin, or an operator, ended."""

    name: str
    places: Sequence[str]
    time: datetime
    earthquake: Earthquake | None
    source: Citation | None
    """None if an operator closed them."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    """Outlook is an `Answer` made ready for a page."""

    name: str
    """That of the coast. It is empty for every coast."""
    is_zone: bool
    """The coast is one forecast zone, so an alert for it is for all of it."""
    verdict: CoastState
    cards: Sequence[Card]
    """Those in force, then the uncertain ones."""
    evaluating: Sequence[Citation]
    endings: Sequence[Ending]
    """The latest comes first."""
    small_waves: Sequence[Band]
    """Forecasts that are too low for an alert."""
    forecast_by: Sequence[Citation]


def outlook_for(
    coast: Coast, alerts: ActiveAlerts, presenter: Presenter, *, without: Coast | None = None
) -> Outlook:
    """`without` is a coast that the page has told of already."""
    answer, geography = alerts.answer(coast, presenter.now), presenter.geography
    standing = set(presenter.places(alert.place for alert in answer.alerts))
    if without:
        answer = _apart_from(answer, alerts.answer(without, presenter.now))
    ended, forecasts = answer.ended, answer.forecasts
    if not coast.places:
        # In a list for everyone, a name that is still under an alert must not read as clear.
        ended = tuple(a for a in ended if standing.isdisjoint(presenter.places([a.place])))
        forecasts = tuple(f for f in forecasts if standing.isdisjoint(presenter.places([f.place])))
    cards = presenter.cards(answer.alerts, coast if coast.places else None)
    if without:
        cards = [_of_other_parts(card, without, presenter) for card in cards]
    names = (name_of(place, geography, presenter.lang) for place in sorted(coast.places))
    return Outlook(
        name=" / ".join(dict.fromkeys(names)),
        is_zone=len(coast.places) == 1 and all(map(ZONE.fullmatch, coast.places)),
        verdict=answer.verdict,
        cards=cards,
        evaluating=[presenter.source(digest) for digest in answer.evaluating],
        endings=_endings(ended, alerts, presenter),
        small_waves=presenter.bands((each.place, each.claim.wave_height) for each in forecasts),
        forecast_by=list(dict.fromkeys(presenter.source(each.source) for each in forecasts)),
    )


def _apart_from(whole: Answer, told: Answer) -> Answer:
    known = {*told.alerts, *told.ended, *told.forecasts, *told.evaluating}
    return replace(
        whole,
        in_force=tuple(each for each in whole.in_force if each not in known),
        uncertain=tuple(each for each in whole.uncertain if each not in known),
        ended=tuple(each for each in whole.ended if each not in known),
        forecasts=tuple(each for each in whole.forecasts if each not in known),
        evaluating=tuple(each for each in whole.evaluating if each not in known),
    )


def _of_other_parts(card: Card, told: Coast, presenter: Presenter) -> Card:
    """A reader must not take another stretch of their own state for their own coast."""
    own, other = presenter.places(told.places), translate("Other parts of {place}", presenter.lang)
    places = {other.format(place=n) if n in own else n: codes for n, codes in card.places.items()}
    return card if card.bands else replace(card, places=places)


def _endings(ended: Iterable[Alert], alerts: ActiveAlerts, presenter: Presenter) -> list[Ending]:
    groups: dict[tuple[Thread, Digest | Closure | None, str], list[Alert]] = {}
    for alert in ended:
        key = alerts.thread_of(alert), alert.ended_by, presenter.name(alert.level)
        groups.setdefault(key, []).append(alert)
    return [
        Ending(
            name,
            _ended_places(group, thread, presenter),
            moment(group[0].changed),
            thread.earthquake,
            presenter.source(ended_by) if isinstance(ended_by, Digest) else None,
        )
        for (thread, ended_by, name), group in list(groups.items())[:_MOST_ENDINGS]
    ]


def _ended_places(ended: Iterable[Alert], thread: Thread, presenter: Presenter) -> list[str]:
    """Where the same event's alerts go on elsewhere in a state, only part of it has ended."""
    going_on = presenter.places(alert.place for alert in thread.open_alerts)
    part_of = translate("part of {place}", presenter.lang)
    names = presenter.places(alert.place for alert in ended)
    return [part_of.format(place=name) if name in going_on else name for name in names]
