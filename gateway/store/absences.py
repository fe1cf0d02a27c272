"""What operators have said of who is away."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from gateway.store.transaction import Topic, Transaction


class Mark(NamedTuple):
    """Mark is an operator's word on one contact. The empty mark says nothing."""

    until: date | None = None
    """The contact is away until this day. None means that they are back."""
    overrules: frozenset[str] = frozenset()
    """The keys of the absences that their list gave at the time, which no longer count."""


def marks(tx: Transaction) -> dict[str, Mark]:
    """By the contact's name."""
    return {
        contact: Mark(date.fromisoformat(until) if until else None, frozenset(overrules.split()))
        for contact, until, overrules in tx.rows("SELECT contact, until, overrules FROM absences")
    }


def save(tx: Transaction, changed: Mapping[str, Mark]) -> None:
    for contact, mark in changed.items():
        tx.execute("DELETE FROM absences WHERE contact = ?", contact)
        if any(mark):
            until, overrules = str(mark.until or ""), " ".join(sorted(mark.overrules))
            tx.insert("absences", contact=contact, until=until, overrules=overrules)
    tx.announce(Topic.ABSENCES)
