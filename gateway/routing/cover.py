"""Puts deputies in the place of those who are away. In any doubt, both are served."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from gateway.routing.contacts import Contact
from gateway.routing.settings import Role
from gateway.routing.steps import Directory, Nobody


class Away(NamedTuple):
    """Away is the state of a contact who is away today."""

    until: date | None
    doubt: str = ""
    """Why they may be at work after all. They are then served as well as their deputy."""


class Arrangement(NamedTuple):
    """Arrangement says who is served for one row of a list while its contact is away."""

    deputy: Contact | None
    kept: tuple[tuple[str, str], ...]
    """The contact's own addresses that are still served."""
    words: str
    """The same in a sentence."""
    is_gap: bool = False
    """No deputy can take over all of their paths, which the operator should fix."""


@dataclass(frozen=True)
class Cover:
    """Cover works out who is served from a primary list today."""

    away: Mapping[str, Away]
    directory: Directory

    def served(self, contacts: Iterable[Contact], columns: Collection[str]) -> Iterator[Contact]:
        """`columns` are those of the channels that carry messages to the list."""
        for contact in contacts:
            if contact.name not in self.away:
                yield contact
                continue
            deputy, kept, *_ = self.arrange(contact, columns)
            if kept or not deputy:
                yield replace(contact, addresses=kept)
            if deputy:
                # A language is a filter too, so the deputy's own could hold something back.
                language = contact.language if contact.language == deputy.language else None
                yield replace(
                    deputy, filter=contact.filter, language=language, stands_in_for=contact.name
                )

    def arrange(self, contact: Contact, columns: Collection[str]) -> Arrangement:
        """The first deputy who is at work and can be reached takes over the paths that they can."""
        line = self.directory.deputies_at_work(contact.name)
        deputy = next((each for each in line if _columns_of(each) & {*columns}), None)
        if not deputy:
            words = f"They are still served, because {self._why_nobody(contact.name)}."
            return Arrangement(None, contact.addresses, words, is_gap=True)
        if doubt := self.away[contact.name].doubt:
            words = f"Both they and {deputy.name} are served, because {doubt}."
            return Arrangement(deputy, contact.addresses, words)
        if lacking := (_columns_of(contact) & {*columns}) - _columns_of(deputy):
            kept = tuple(each for each in contact.addresses if each[0] in lacking)
            words = (
                f"{deputy.name} is served in their place, but has no address in"
                f" {' or '.join(sorted(lacking))}, so that still goes to {contact.name}."
            )
            return Arrangement(deputy, kept, words, is_gap=True)
        return Arrangement(deputy, (), f"{deputy.name} is served in their place.")

    def _why_nobody(self, name: str) -> str:
        try:
            deputy = self.directory.person(name, Role.DEPUTY)
        except Nobody as reason:
            return str(reason).rstrip(".")
        trouble = "is away too" if deputy.name in self.away else "has no address on their channels"
        return f"their deputy, {deputy.name}, {trouble}"


def _columns_of(contact: Contact) -> set[str]:
    return {column for column, _ in contact.addresses}
