"""The recipients on a list."""

from dataclasses import dataclass

from gateway.routing.filters import EVERYTHING, Filter


@dataclass(frozen=True, slots=True)
class Contact:
    """Contact is one recipient, with their addresses and what they want to hear of."""

    name: str
    addresses: tuple[tuple[str, str], ...]
    """Pairs of column and address."""
    filter: Filter = EVERYTHING
    language: str | None = None
