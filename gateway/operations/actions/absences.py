"""Actions that mark a contact as away, and as back."""

import re
import time
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.config.absences import listed_absences, new_step_findings, office_day, remarks
from gateway.config.reloading import Reloader
from gateway.config.setup import LiveConfig
from gateway.operations.actions.base import Action
from gateway.operations.contacts import find_name
from gateway.store import Database, absences
from gateway.store.absences import Mark

_LONGEST = timedelta(days=366)
_ATTENTION = "Needs attention: "  # In the audit, "Warning" would read as a tsunami warning.


def _day(written: Any) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", str(written)):
            return date.fromisoformat(str(written))
    except ValueError:
        pass
    raise ValueError("write a date as year-month-day, such as 2031-01-25")


@dataclass(frozen=True)
class AbsenceBook:
    """AbsenceBook stores who is away, which then holds on every node."""

    database: Database
    live: LiveConfig
    reloader: Reloader

    async def mark_away(self, written: str, until: date) -> str:
        setup = self.live.setup
        name = find_name(written, (each.name for each in setup.router.listed_primary_contacts()))
        today = office_day(setup, time.time())
        if until < today:
            raise GatewayError(f"{until} has passed; at the office it is {today}")
        if until > today + _LONGEST:
            raise GatewayError(f"{until} is more than a year from now; change the list instead")
        return await self._mark(name, until)

    async def mark_back(self, written: str) -> str:
        router = self.live.setup.router
        names = (*router.away, *(each.name for each in router.listed_primary_contacts()))
        name = find_name(written, names)
        if name not in router.away:
            raise GatewayError(f"{name} is not away")
        return f"{name} is back, and is served again. {await self._mark(name, None)}".strip()

    async def _mark(self, name: str, until: date | None) -> str:
        """Return what has changed, which includes those whose deputy this contact is."""
        setup = self.live.setup
        before, today = remarks(setup.router), office_day(setup, time.time())
        listed = listed_absences(setup.router).get(name, ())
        overruled = frozenset(each.key for each in listed if each.holds_on(today))
        await self.database.write(absences.save, {name: Mark(until, overruled)})
        await self.reloader.follow_absences()
        router = self.live.setup.router
        news = [each for each in remarks(router) if each.contact == name or each not in before]
        news.sort(key=lambda each: each.contact != name)
        said = [f"{_ATTENTION * each.is_warning}{each.text}" for each in news]
        return " ".join([*said, *(f"{_ATTENTION}{text}." for text in new_step_findings(router))])


class MarkAway(Action[AbsenceBook]):
    """Mark a primary recipient as away until a date, so that their deputy is served."""

    name = "away"
    right = Right.OPERATE
    contact: str
    until: Annotated[date, BeforeValidator(_day)]

    async def run(self, book: AbsenceBook) -> str:
        return await book.mark_away(self.contact, self.until)


class MarkBack(Action[AbsenceBook]):
    """End a contact's absence now, whether an operator or their list gave it."""

    name = "back"
    right = Right.OPERATE
    contact: str

    async def run(self, book: AbsenceBook) -> str:
        return await book.mark_back(self.contact)
