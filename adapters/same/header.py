"""The SAME header of 47 CFR 11.31, which tells a receiver what is coming and for where."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from adapters.same.settings import SameSettings

_LONGEST_MINUTES = 6 * 60  # on Weather Radio


@dataclass(frozen=True, slots=True)
class Header:
    event: str
    locations: tuple[str, ...]
    issued: float
    expires: float
    """Both are in seconds since the epoch."""

    def text(self, settings: SameSettings) -> str:
        issued = datetime.fromtimestamp(self.issued, UTC).replace(second=0, microsecond=0)
        hours, minutes = divmod(_purge_minutes(self.expires - issued.timestamp()), 60)
        return (
            f"ZCZC-{settings.originator}-{self.event}-{'-'.join(self.locations)}"
            f"+{hours:02}{minutes:02}-{issued:%j%H%M}-{settings.station:<8}-"
        )


def _purge_minutes(seconds: float) -> int:
    """Rounded up to a quarter of an hour, or to a half after the first hour."""
    step = 15 if seconds <= 3600 else 30
    return min(max(1, math.ceil(seconds / 60 / step)) * step, _LONGEST_MINUTES)
