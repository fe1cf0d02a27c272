"""What intake answers for each text."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    """What intake decided about a text."""

    ACCEPTED = "accepted"
    DUPLICATE = "duplicate"
    HELD = "held"
    QUARANTINED = "quarantined"


@dataclass(frozen=True, slots=True)
class Outcome:
    """What became of one text: its id, the verdict, and any remark."""

    id: str
    state: Verdict
    detail: str = ""
