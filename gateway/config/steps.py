"""Checks a route's steps against the channels and the lists."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from gateway.bulletin import Level, Status
from gateway.config.file import Key, hint
from gateway.config.plugins import ChannelConfig
from gateway.config.stand_ins import can_queue
from gateway.routing.router import Router
from gateway.routing.settings import Role, Step
from gateway.routing.steps import Nobody
from gateway.store.outbox import Audience


def usable_steps(
    route: Key,
    steps: Sequence[Step],
    lists: Mapping[str, Audience],
    channels: Mapping[str, ChannelConfig],
    note: Callable[[Key, str, str], None],
) -> tuple[Step, ...]:
    """The steps without the channels that cannot serve. Each mistake is given to `note`."""
    key = (*route, "steps")
    if steps and not lists:
        note(key, "they need a primary list in the route's `lists`", "no step is taken")
    for name in (name for name in lists if steps and lists[name] is not Audience.PRIMARY):
        message = f'"{name}" is a list of the public, who never acknowledge; give it its own route'
        note(key, message, "the steps are taken for primary lists only")
    usable = []
    for index, step in enumerate(steps):
        objections = {name: _objection(step, name, channels) for name in step.channels}
        for objection in filter(None, objections.values()):
            note((*key, index, "channels"), objection, "the step goes without that channel")
        kept = tuple(name for name, objection in objections.items() if not objection)
        usable.append(step.model_copy(update={"channels": kept}))
    return tuple(usable)


def _objection(step: Step, name: str, channels: Mapping[str, ChannelConfig]) -> str | None:
    if not (channel := channels.get(name)):
        return f'no channel is called "{name}"; {hint(name, channels)}'
    if not can_queue(channel):
        return f'"{name}" cannot be loaded'
    if channel.adapter.publishes or channel.settings.relies_on:
        return f'"{name}" publishes to everyone, so it cannot be a step'
    if step.to is not Role.CONTACT and not channel.adapter.address_column:
        return f'"{name}" takes no addresses, so it cannot reach a deputy'
    return None


def step_warnings(
    router: Router, channels: Mapping[str, ChannelConfig], asking: Collection[Level]
) -> Iterator[str]:
    """What is valid but may not be meant. `asking` holds the levels that must be acknowledged."""
    yield from router.step_findings[1]
    for route in router.routes_with_steps:
        settings = route.settings
        in_steps = [name for step in settings.steps for name in step.channels]
        for name in dict.fromkeys([*settings.channels, *in_steps]):
            if name not in channels:
                continue
            adapter = channels[name].adapter
            if why := channels[name].settings.why_unanswerable:
                yield f'{route.name} has steps, but no answer on "{name}" can stop them: {why}'
            if name in in_steps and adapter.short_messages and not adapter.address_column:
                yield f'{route.name} has a step on "{name}", which broadcasts and calls no contact'
        if Status.ACTUAL in settings.statuses and Status.ACTUAL not in settings.step_statuses:
            yield f'{route.name} takes no steps for a real alert: step_statuses lacks "actual"'
        if settings.levels and set(settings.levels).isdisjoint(asking):
            yield (
                f"{route.name} takes no steps for a real alert: none of its levels is in"
                " operators.acknowledge_levels"
            )


def used_by_steps(router: Router) -> set[str]:
    """The names of the channels that steps use, and of the lists that hold their deputies."""
    used: set[str] = set()
    deputies: set[str] = set()
    for route in router.routes_with_steps:
        for step in route.settings.steps:
            used.update(step.channels)
            for contact in router.primary_contacts(route.settings.lists) if step.channels else ():
                with suppress(Nobody):
                    deputies.add(router.directory.person(contact.name, step.to).name)
    lists = router.primary_lists
    return used | {n for n in lists if any(each.name in deputies for each in lists[n].contacts)}
