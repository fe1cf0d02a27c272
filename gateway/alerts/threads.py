"""The alerts that one office has raised in one region for one event."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from gateway.alerts.claims import DAY, Claim
from gateway.alerts.digest import Digest
from gateway.alerts.earthquakes import are_same
from gateway.alerts.editions import Edition
from gateway.bulletin import Arrival, Earthquake, Level
from gateway.geo import UNRESOLVED


class Doubt(StrEnum):
    """Why nobody can say whether an alert is in force."""

    EXPIRED = "expired"
    """No bulletin renewed or ended it in time."""
    DAMAGED = "damaged"
    """The latest bulletin could not be read whole."""
    UNLISTED = "unlisted"
    """It is in force somewhere in a region, but the centre's list of coasts is not read."""
    AMBIGUOUS = "ambiguous"
    """An end came that may have been meant for another event."""


@dataclass(frozen=True, slots=True)
class Closure:
    """An operator's decision that the uncertain alerts of an event are over."""

    event_id: str
    time: float


@dataclass(frozen=True, slots=True, eq=False)
class Alert:
    """One place's alert, which is in force, uncertain or ended."""

    place: str
    """A code, `?NAME` for a name that the geography lacks, or `ANYWHERE`."""
    level: Level
    """The last level known. It is `NONE` if no bulletin that gave one could be read."""
    edition: Edition
    """The bulletin that gave that level, with its twins."""
    source: Digest
    """The form of that bulletin which made the claim."""
    claim: Claim
    first_waves: Mapping[str, Arrival] = field(default_factory=dict)
    """Those of its thread, as they were at that bulletin."""
    ended_by: Digest | Closure | None = None
    doubted_by: Digest | None = None
    doubt: Doubt | None = None
    """Set with `doubted_by`. Ask `doubt_at`, which also knows of expiry."""
    earlier_levels: frozenset[Level] = frozenset()
    """The levels that this place has had before, since its alert began."""
    raised_from: "Alert | None" = None
    """If its claim is flawed, the last alert here whose claim was sound."""

    @property
    def last_sound(self) -> "Alert | None":
        """The alert as the last claim that can be trusted gave it, if any did."""
        return self.raised_from if self.claim.flaw else self

    @property
    def expires(self) -> float:
        return self.source.issued + self.claim.lifetime

    @property
    def is_placed(self) -> bool:
        return not self.place.startswith(UNRESOLVED)

    @property
    def changed(self) -> float:
        """When a bulletin or an operator last spoke of it."""
        last = self.ended_by or self.doubted_by or self.source
        return last.time if isinstance(last, Closure) else last.issued

    @property
    def forgotten(self) -> float:
        """An end is remembered for a day, and so is an alert that expired with no word."""
        return DAY + (self.changed if self.ended_by else max(self.expires, self.changed))

    def doubt_at(self, now: float) -> Doubt | None:
        """Why the alert is uncertain. None means that it is in force, or has ended."""
        if self.ended_by:
            return None
        return self.doubt or (Doubt.EXPIRED if self.expires <= now else None)


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """A place that a bulletin names, but with waves too small for an alert."""

    place: str
    edition: Edition
    source: Digest
    claim: Claim


@dataclass(frozen=True, eq=False, kw_only=True)
class Thread:
    """One office's bulletins for one region about one event, and the alerts that they leave."""

    key: str
    """The id of its first product in issue order."""
    latest: Edition
    event_ids: tuple[str, ...] = ()
    """Those of its products. There are several only if a late bulletin showed them to be one."""
    earthquakes: tuple[Earthquake, ...] = ()
    """What its latest bulletins said of the earthquake, with the newest revision last."""
    event_numbers: frozenset[int] = frozenset()
    alerts: Mapping[str, Alert] = field(default_factory=dict)
    """By place. Those that have ended are here too."""
    forecasts: tuple[Forecast, ...] = ()
    first_waves: Mapping[str, Arrival] = field(default_factory=dict)
    """By country, the earliest arrival that had passed when a later bulletin was issued.

    A centre leaves past arrivals out of its tables, so the first one listed is then not the first.
    """

    @property
    def event_id(self) -> str:
        return self.event_ids[0]

    @property
    def earthquake(self) -> Earthquake | None:
        return self.earthquakes[-1] if self.earthquakes else None

    def is_about(self, quake: Earthquake | None) -> bool:
        return any(are_same(own, quake) for own in self.earthquakes)

    @cached_property
    def open_alerts(self) -> tuple[Alert, ...]:
        """The alerts that nobody has ended."""
        return tuple(alert for alert in self.alerts.values() if not alert.ended_by)

    @cached_property
    def is_evaluating(self) -> bool:
        """Whether its latest bulletin says that the threat is still being evaluated."""
        return any(form.bulletin.evaluating and not form.is_end for form in self.latest.forms)

    @cached_property
    def forgotten(self) -> float:
        times = (alert.forgotten for alert in self.alerts.values())
        return max(self.latest.leader.issued + DAY, max(times, default=0))

    def in_force(self, now: float) -> Iterator[Alert]:
        return (alert for alert in self.open_alerts if not alert.doubt_at(now))

    def uncertain(self, now: float) -> Iterator[Alert]:
        return (a for a in self.open_alerts if a.doubt_at(now) and now < a.forgotten)
