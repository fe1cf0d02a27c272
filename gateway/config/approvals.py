"""The doubts that `check` has about routes with approvals."""

from collections.abc import Iterator

from gateway.common.rights import Right
from gateway.config.model import HttpSection
from gateway.routing.router import Route, Router


def approval_warnings(router: Router, http: HttpSection) -> Iterator[str]:
    people: dict[str, list[str]] = {}
    for name in http.users_with(Right.APPROVE):
        people.setdefault(http.actor(name, "check").person, []).append(name)
    for names in (names for names in people.values() if len(names) > 1):
        yield (
            f"the users {' and '.join(names)} count as one person when they approve, because they"
            " have the same password hash, or names that differ only in letter case"
        )
    approvers = len(people)
    for route in router.routes:
        settings = route.settings
        if settings.release_after_minutes and not settings.approvals:
            yield f"{route.name} has release_after_minutes but no approvals, so it never waits"
        if settings.approvals > max(approvers, 1):
            yield (
                f"{route.name} needs {settings.approvals} approvals, but the number of users with"
                f" the right to approve is {approvers}"
            )
    for route in router.gated_routes:
        for other in (other for other in router.routes if not other.settings.approvals):
            if shared := _shared_channels(route, other, router):
                yield (
                    f"{other.name} sends over {', '.join(shared)} without the approvals that"
                    f" {route.name} waits for"
                )


def _shared_channels(gated: Route, free: Route, router: Router) -> list[str]:
    """Those on which the free route may take the same products to the same recipients."""
    one, other = gated.settings, free.settings
    if set(one.statuses).isdisjoint(other.statuses) or other.products or other.offices:
        return []
    if one.levels and other.levels and set(one.levels).isdisjoint(other.levels):
        return []
    same_list = not set(one.lists).isdisjoint(other.lists)
    common = (name for name in one.channels if name in other.channels)
    return [f'"{name}"' for name in common if same_list or not router.address_columns[name]]
