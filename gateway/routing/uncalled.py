"""Finds the people who have a number for SMS, and whom a call would miss."""

from collections.abc import Iterator, Sequence

from gateway.routing.contacts import Contact
from gateway.routing.router import Router
from gateway.routing.settings import Role

ADVICE = 'To have them called, put the number in a "phone" column as well'

_NAMES_SHOWN = 5


def missed_calls(router: Router, list_name: str, rows: Sequence[Contact]) -> list[str]:
    """The channels that call people on this list, but not the person who has these rows."""
    columns = {column for row in rows for column, _ in row.addresses}
    return _calling(router, list_name) if "sms" in columns and "phone" not in columns else []


def uncalled_warnings(router: Router) -> Iterator[str]:
    """One for each list that has such people."""
    for list_name, members in router.lists.items():
        if not (channels := _calling(router, list_name)):
            continue
        people: dict[str, list[Contact]] = {}
        for contact in members.contacts:
            people.setdefault(contact.name, []).append(contact)
        if names := [
            name for name, rows in people.items() if missed_calls(router, list_name, rows)
        ]:
            more = len(names) - _NAMES_SHOWN
            shown = ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
            yield (
                f'list "{list_name}": these have a number for SMS only, and get no call on'
                f" {' or '.join(channels)}: {shown}. {ADVICE}"
            )


def _calling(router: Router, list_name: str) -> list[str]:
    routes = [route.settings for route in router.routes if list_name in route.settings.lists]
    steps = [step for route in routes for step in route.steps if step.to is Role.CONTACT]
    used = [name for each in routes for name in each.channels]
    used += [name for each in steps for name in each.channels]
    return [f'"{n}"' for n in dict.fromkeys(used) if router.address_columns.get(n) == "phone"]
