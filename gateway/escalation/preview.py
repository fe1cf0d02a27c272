"""Shows the steps that a bulletin would lead to, for the `route` command."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from gateway.alerts import Update
from gateway.bulletin import Level, Status
from gateway.escalation.progress import in_words
from gateway.escalation.situation import Situation
from gateway.escalation.starting import candidates
from gateway.routing.filters import AreaLevels
from gateway.routing.router import Router
from gateway.routing.settings import Role, Step
from gateway.routing.steps import Directory, Nobody


class PreviewedSteps(NamedTuple):
    """The steps for one contact, with a line for each."""

    contact: str
    route: str
    lines: list[str]


def preview_steps(
    router: Router, update: Update, area_levels: AreaLevels, levels: Collection[Level]
) -> Iterator[PreviewedSteps]:
    """`levels` are those that must be acknowledged."""
    product = update.product
    for name, (route, reader) in candidates(router, update, area_levels, router.routes).items():
        situation = Situation.of(
            update.after, update.event_ids, [product.series], reader.key, router, product.received
        )
        if product.bulletin.status is Status.TEST or situation.gravest(levels):
            lines = [_line(router.directory, name, step) for step in route.settings.steps]
            yield PreviewedSteps(name, route.name, lines)


def _line(directory: Directory, name: str, step: Step) -> str:
    start = f"after {step.after_minutes:g} min: {in_words(step.to, step.channels)}"
    if step.to is Role.WATCHSTANDER:
        return start
    try:
        person = directory.person(name, step.to)
    except Nobody as reason:
        return f"{start}: nothing, because {reason}"
    paths = directory.paths(person, step.channels)
    addresses = ", ".join(dict.fromkeys(address or channel for channel, address in paths))
    return f"{start}: {person.name}, {addresses or 'who has no address for it'}"
