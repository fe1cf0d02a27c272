"""What the office says in its own name: a message to the coast, or the retraction of a product."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import orjson

MESSAGE_ID, RETRACTION_ID = "NOXX02", "NOXX03"
"""The WMO ids under which they go out. No reader takes a notice under these for an alert."""


class Kind(StrEnum):
    """Kind says which of the prepared wordings an announcement has."""

    EVACUATE = "evacuate"
    STAY_OUT = "stay-out"
    NO_THREAT = "no-threat"
    ALL_CLEAR = "all-clear"
    TEXT = "text"
    RETRACTION = "retraction"

    @property
    def is_order(self) -> bool:
        """Whether it tells people to keep away from a danger, until the office says otherwise."""
        return self in (Kind.EVACUATE, Kind.STAY_OUT)

    @property
    def is_good_news(self) -> bool:
        """Whether it tells people that there is no danger."""
        return self in (Kind.NO_THREAT, Kind.ALL_CLEAR)

    @property
    def reassures(self) -> bool:
        """Whether it would mislead once a newer alert has come."""
        return self.is_good_news or self is Kind.RETRACTION

    @property
    def is_instruction(self) -> bool:
        """Whether it says what holds for a coast, in the place of the last that did."""
        return self not in (Kind.TEXT, Kind.RETRACTION)

    @property
    def confirmation(self) -> str:
        """What a person types to send a real one."""
        return "SEND" if self is Kind.TEXT else self.value.replace("-", " ").upper()


@dataclass(frozen=True, slots=True, kw_only=True)
class Version:
    """Version is the words of an announcement in one language."""

    language: str
    title: str
    about: str
    """The places of a message, or the product that a retraction takes back."""
    advice: str
    """What to do, in whole sentences. Free text has none."""
    short: str
    """The same for an SMS."""
    text: str
    """What the operator typed, on one line. In a retraction, it is the reason."""

    @property
    def headline(self) -> str:
        return f"{self.title}: {self.about}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Announcement:
    """Announcement is all that makes a product the office's own. It is stored with the product."""

    kind: Kind
    sender: str
    """The name of the office."""
    who: str
    """The person who issued it. No recipient is told this."""
    areas: tuple[str, ...]
    """The codes of its places. A retraction may have none, which stands for every coast."""
    versions: tuple[Version, ...]
    expires: float
    retracts: tuple[str, ...] = ()
    """The ids of the product that was sent in error, and of its twins."""
    family: str = ""
    thread: str = ""
    """A retraction keeps its place behind what it takes back, so it has these two from that."""

    def version(self, language: str | None) -> Version:
        """The one in this language, or else the first."""
        return next((v for v in self.versions if v.language == language), self.versions[0])

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        values = orjson.loads(text)
        values["kind"] = Kind(values["kind"])
        values["versions"] = tuple(Version(**each) for each in values["versions"])
        return cls(**values | {key: tuple(values[key]) for key in ("areas", "retracts")})
