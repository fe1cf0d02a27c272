"""Who is away today, by the lists and by the word of operators."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gateway.config.setup import Setup
from gateway.routing.contacts import Absence
from gateway.routing.cover import Away
from gateway.routing.router import Router
from gateway.store.absences import Mark
from gateway.store.outbox import Audience


class Remark(NamedTuple):
    """Remark tells the operator who is served for a contact who is away."""

    contact: str
    text: str
    is_warning: bool


def office_zone(setup: Setup) -> ZoneInfo:
    return setup.home.zone_of(setup.home.coast)


def office_day(setup: Setup, now: float) -> date:
    return datetime.fromtimestamp(now, office_zone(setup)).date()


def seconds_to_midnight(setup: Setup, now: float) -> float:
    tomorrow = office_day(setup, now) + timedelta(days=1)
    return datetime.combine(tomorrow, time(), office_zone(setup)).timestamp() - now


def with_absences(setup: Setup, marks: Mapping[str, Mark], now: float) -> Setup:
    """The setup that serves the right people at this time. It is the same object if it does."""
    day, listed = office_day(setup, now), listed_absences(setup.router)
    away = {}
    for name in sorted({*listed, *marks}):
        until, overrules = marks.get(name, Mark())
        absences = [each for each in listed.get(name, ()) if each.key not in overrules]
        absences += [Absence(until=until)] if until else []
        if current := [each for each in absences if each.holds_on(day)]:
            away[name] = _away(max(current, key=_weight), day)
    if away == setup.router.away:
        return setup
    return replace(setup, router=replace(setup.router, away=away))


def listed_absences(router: Router) -> dict[str, set[Absence]]:
    """By name, what the primary lists say, whether it is past, present or still to come."""
    found = defaultdict(set)
    for members in router.lists.values():
        for contact in members.with_an_absence if members.audience is Audience.PRIMARY else ():
            assert contact.absence
            found[contact.name].add(contact.absence)
    return dict(found)


def outworn(setup: Setup, marks: Mapping[str, Mark], now: float) -> dict[str, Mark]:
    """The marks that have run out in whole or in part, each with what is left of it.

    Once a list has dropped an absence that was overruled, it may give the same one again.
    """
    day, listed = office_day(setup, now), listed_absences(setup.router) if marks else {}
    left = {
        name: Mark(
            until if until and day <= until else None,
            overrules & {each.key for each in listed.get(name, ())},
        )
        for name, (until, overrules) in marks.items()
    }
    return {name: mark for name, mark in left.items() if mark != marks[name]}


def remarks(router: Router) -> list[Remark]:
    """What is done for each contact who is away."""
    if not router.away:
        return []
    found = list(dict.fromkeys(_arrangements(router)))
    for name in sorted(router.away.keys() - {each.contact for each in found}):
        text = f"{name} is marked as away, but is on no primary list, so no deputy is served."
        found.append(Remark(name, text, is_warning=True))
    return found


def new_step_findings(router: Router) -> list[str]:
    """The steps of an escalation that cannot be taken only because someone is away."""
    if not router.away:
        return []
    usual = {text for texts in replace(router, away={}).step_findings for text in texts}
    return [text for texts in router.step_findings for text in texts if text not in usual]


def _arrangements(router: Router) -> Iterator[Remark]:
    for name in router.primary_lists:
        columns = router.columns_to(name)
        for contact in router.lists[name].contacts:
            if away := router.away.get(contact.name):
                made = router.cover.arrange(contact, columns)
                until = f" until {away.until}" if away.until else ""
                text = f"{contact.name} is away{until}. {made.words}"
                yield Remark(contact.name, text, made.is_gap)


def _weight(absence: Absence) -> tuple[bool, date]:
    return absence.is_certain, absence.until or date.max


def _away(absence: Absence, day: date) -> Away:
    """People differ on whether "until Monday" takes in the Monday, so both are served on it."""
    if not absence.is_certain:
        return Away(absence.until, "what the list says of it is not clear")
    return Away(absence.until, "today is that day" if day == absence.until else "")
