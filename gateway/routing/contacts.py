"""The recipients on a list."""

import zlib
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, overload

import orjson

from gateway.routing.filters import EVERYTHING, Filter


class Absence(NamedTuple):
    """Absence is a time for which a contact is away. Either end may be open."""

    since: date | None = None
    until: date | None = None
    is_certain: bool = True
    """It is not if the list's words or dates could not be read for sure."""

    @property
    def key(self) -> str:
        """The form in which it is stored."""
        return f"{self.since or ''}/{self.until or ''}"

    def holds_on(self, day: date) -> bool:
        return (self.since or day) <= day <= (self.until or day)


@dataclass(frozen=True, slots=True)
class Contact:
    """Contact is one recipient, with their addresses and what they want to hear of."""

    name: str
    addresses: tuple[tuple[str, str], ...]
    """Pairs of column and address."""
    filter: Filter = EVERYTHING
    language: str | None = None
    deputy: str = ""
    """The name of another contact, as it was written."""
    absence: Absence | None = None
    """What their list says of it. An operator's word may overrule that."""
    stands_in_for: str = ""
    """If this is a deputy in the place of someone who is away, that person's name."""


class PackedContacts(Sequence[Contact]):
    """PackedContacts holds a list of any length in a quarter of the memory that objects would take.

    It also finds the contacts who have an address, without going through them all.
    """

    def __init__(self, contacts: Iterable[Contact] = ()) -> None:
        self.columns = Counter[str]()
        """How many contacts have an address in each column."""
        self._rows = bytearray()  # each contact's name and addresses, as JSON
        self._starts = array("I", [0])
        self._wish_numbers = array("I")
        # The next three have an entry for each address.
        self._hashes, self._owners, self._next = array("I"), array("I"), array("i")
        wishes: dict[tuple[Filter, str | None, str, Absence | None], int] = {}
        for position, contact in enumerate(contacts):
            self._add(position, contact)
            wish = contact.filter, contact.language, contact.deputy, contact.absence
            self._wish_numbers.append(wishes.setdefault(wish, len(wishes)))
        self._wishes = list(wishes)
        self._buckets = array("i", [-1]) * (len(self._hashes) + 1)
        for entry, hashed in enumerate(self._hashes):
            bucket = hashed % len(self._buckets)
            self._next.append(self._buckets[bucket])
            self._buckets[bucket] = entry

    def __len__(self) -> int:
        return len(self._wish_numbers)

    @overload
    def __getitem__(self, index: int) -> Contact: ...

    @overload
    def __getitem__(self, index: slice) -> list[Contact]: ...

    def __getitem__(self, index: int | slice) -> Contact | list[Contact]:
        found = range(len(self))[index]
        return self._unpack(found) if isinstance(found, int) else list(map(self._unpack, found))

    def __iter__(self) -> Iterator[Contact]:
        return map(self._unpack, range(len(self)))

    @property
    def has_absences(self) -> bool:
        return any(absence for *_, absence in self._wishes)

    def having(self, addresses: Iterable[str]) -> list[Contact]:
        """The contacts who have any of these addresses, in the order of the list."""
        wanted, positions = set(addresses), set()
        for hashed in map(_hash, wanted):
            entry = self._buckets[hashed % len(self._buckets)]
            while entry >= 0:
                if self._hashes[entry] == hashed:
                    positions.add(self._owners[entry])
                entry = self._next[entry]
        found = map(self._unpack, sorted(positions))
        return [each for each in found if any(address in wanted for _, address in each.addresses)]

    def wanting(self, matches: Callable[[Filter], bool]) -> Iterator[Contact]:
        """The contacts whose filter matches. Each different filter is asked about once."""
        numbers = {number for number, (wish, *_) in enumerate(self._wishes) if matches(wish)}
        for position, number in enumerate(self._wish_numbers if numbers else ()):
            if number in numbers:
                yield self._unpack(position)

    def _add(self, position: int, contact: Contact) -> None:
        is_unnamed = contact.addresses and contact.name == contact.addresses[0][1]
        self._rows += orjson.dumps([None if is_unnamed else contact.name, *contact.addresses])
        self._starts.append(len(self._rows))
        for column in dict(contact.addresses):
            self.columns[column] += 1
        for _, address in contact.addresses:
            self._hashes.append(_hash(address))
            self._owners.append(position)

    def _unpack(self, position: int) -> Contact:
        name, *pairs = orjson.loads(self._rows[self._starts[position] : self._starts[position + 1]])
        wish = self._wishes[self._wish_numbers[position]]
        return Contact(pairs[0][1] if name is None else name, tuple(map(tuple, pairs)), *wish)


def _hash(address: str) -> int:
    return zlib.crc32(address.encode())
