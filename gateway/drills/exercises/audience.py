"""Who gets an exercise: all paths its opening, and its own lists the rest."""

from collections.abc import Sequence

from gateway.bulletin import Bulletin, Status
from gateway.common.errors import GatewayError
from gateway.config.file import hint
from gateway.routing.filters import EVERYONE, Filter
from gateway.routing.router import Route, Router
from gateway.routing.settings import RouteSection
from gateway.store.exercises import Exercise
from gateway.store.outbox import Target

# A channel without addresses is a circuit or a feed. AFTN is a circuit that has them.
_NOT_PERSONAL = (None, "aftn")
_ADD_A_ROUTE = 'add "exercise" to the statuses of a route'


def everyone(router: Router, bulletin: Bulletin) -> list[Target]:
    """Of every route that takes exercises, whatever products and areas it is otherwise for."""
    if targets := _targets(router, _exercise_routes(router), bulletin):
        return targets
    raise GatewayError(f"no route takes the opening message: {_ADD_A_ROUTE}")


def participants(router: Router, exercise: Exercise, bulletin: Bulletin) -> list[Target]:
    """They signed up for the scenario, so their own areas and levels do not narrow it."""
    _check_names("list", exercise.lists, list(router.lists))
    _check_names("channel", exercise.channels, list(router.address_columns))
    if not (exercise.lists or exercise.channels):
        raise GatewayError("nobody takes part: give the scenario lists, or use --list NAME")
    usual = (name for route in _exercise_routes(router) for name in route.settings.channels)
    personal = [name for name in usual if router.address_columns[name] not in _NOT_PERSONAL]
    if channels := tuple(dict.fromkeys([*personal, *exercise.channels])):
        settings = RouteSection(channels=channels, lists=tuple(exercise.lists))
        if targets := _targets(router, [Route(exercise.name, settings, Filter())], bulletin):
            return targets
    raise GatewayError(
        f"no channel that takes exercises reaches anyone on {', '.join(exercise.lists) or 'a list'}"
        f": {_ADD_A_ROUTE}, or name channels in the scenario"
    )


def primary_recipients(router: Router, lists: Sequence[str]) -> list[str]:
    _check_names("list", lists, list(router.lists))
    return [contact.name for contact in router.primary_contacts(lists)]


def _exercise_routes(router: Router) -> list[Route]:
    return [route for route in router.routes if Status.EXERCISE in route.settings.statuses]


def _targets(router: Router, routes: list[Route], bulletin: Bulletin) -> list[Target]:
    primary = router.primary_targets(routes, bulletin, EVERYONE)
    public = router.targets(routes, router.public_lists(routes), bulletin, EVERYONE)
    served = {target[:2] for target in primary}
    return primary + [target for target in public if target[:2] not in served]


def _check_names(what: str, names: Sequence[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise GatewayError(f'the configuration has no {what} "{name}"; {hint(name, known)}')
