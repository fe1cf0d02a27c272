"""Finds the people to whom steps go, and the mistakes that would keep a step from them."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property

from gateway.routing.contacts import Contact
from gateway.routing.settings import Role, Step

_HOPS = {Role.CONTACT: 0, Role.DEPUTY: 1, Role.SECOND_DEPUTY: 2}


class Nobody(LookupError):
    """Nobody says why a step has no one to go to."""


class NoDeputy(Nobody):
    """The `deputy` cell is empty, which may well be meant."""


class Directory:
    """Directory finds primary recipients by name. Rows with the same name are one person."""

    def __init__(
        self,
        contacts: Iterable[Contact],
        columns: Mapping[str, str | None],
        away: Container[str] = (),
    ) -> None:
        self._away = away
        self._columns = columns
        self._people: dict[str, Contact] = {}
        for contact in contacts:
            known = self._people.get(contact.name, contact)
            self._people[contact.name] = replace(
                known,
                addresses=tuple(dict.fromkeys(known.addresses + contact.addresses)),
                deputy=known.deputy or contact.deputy,
            )
        self._whole_names = defaultdict(list)
        self._short_names = defaultdict(list)
        for name in self._people:
            self._whole_names[name.casefold()].append(name)
            self._short_names[name.partition(" (")[0].casefold()].append(name)

    def person(self, name: str, role: Role) -> Contact:
        """The contact of this name, or their deputy. Raises `Nobody`."""
        if not (found := self._people.get(name)):
            raise Nobody(f"{name} is no longer on a primary list")
        for _ in range(_HOPS[role]):
            found = next(self.deputies_at_work(found.name), None) or self._deputy_of(found)
        return found

    def deputies_at_work(self, name: str) -> Iterator[Contact]:
        """Their deputy, that one's deputy and so on, without those who are away."""
        found, seen = self._people[name], {name}
        with suppress(Nobody):
            while (found := self._deputy_of(found)).name not in seen:
                seen.add(found.name)
                if found.name not in self._away:
                    yield found

    @cached_property
    def deputies(self) -> set[str]:
        """The names of those who may have to stand in for someone."""
        return {each.name for name in self._people for each in self.deputies_at_work(name)}

    def paths(self, person: Contact, channels: Iterable[str]) -> list[tuple[str, str]]:
        """Each channel with their address on it, which is empty if the channel takes none."""
        addresses = ((None, ""), *person.addresses)
        return [
            (channel, address)
            for channel in channels
            for column, address in addresses
            if channel in self._columns and self._columns[channel] == column
        ]

    def check(self, name: str, step: Step) -> tuple[str | None, str | None]:
        """A mistake and a doubt about one step for one contact. Either may be None."""
        if step.to is Role.WATCHSTANDER:
            return None, None
        try:
            person = self.person(name, step.to)
        except NoDeputy as gap:
            return None, str(gap)
        except Nobody as mistake:
            return str(mistake), None
        if step.to is not Role.CONTACT and (loop := self._loop_from(name)):
            return f"these deputies form a loop: {' -> '.join(loop)}", None
        missing = [channel for channel in step.channels if not self.paths(person, [channel])]
        if not missing:
            return None, None
        who = person.name + ("" if step.to is Role.CONTACT else f", the {step.to} of {name},")
        lacks = " and ".join(f'no "{self._columns[c]}" address for "{c}"' for c in missing)
        message = f"{who} has {lacks}"
        return (message, None) if len(missing) == len(step.channels) else (None, message)

    def _deputy_of(self, contact: Contact) -> Contact:
        if not (written := contact.deputy):
            raise NoDeputy(f"{contact.name} has no deputy")
        key = written.casefold()
        names = self._whole_names.get(key) or self._short_names.get(key, [])
        if len(names) == 1:
            return self._people[names[0]]
        start = f'"{written}", the deputy of {contact.name},'
        if names:
            raise Nobody(f"{start} could be {' or '.join(names)}; write the name in full")
        close = get_close_matches(written, self._people, 1)
        guess = f'; did you mean "{close[0]}"?' if close else ""
        raise Nobody(f"{start} is not on any primary list{guess}")

    def _loop_from(self, name: str) -> list[str]:
        """The loop that the line of deputies runs into, the same from wherever it is entered."""
        line: list[str] = []
        for each in self._line_from(name):
            if each in line:
                loop = line[line.index(each) :]
                first = loop.index(min(loop))
                return [*loop[first:], *loop[: first + 1]]
            line.append(each)
        return []

    def _line_from(self, name: str) -> Iterator[str]:
        while True:
            yield name
            try:
                name = self.person(name, Role.DEPUTY).name
            except Nobody:
                return
