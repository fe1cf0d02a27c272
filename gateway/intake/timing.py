"""Measures the ways in: which brought a product first, how long after issue, and the rest when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gateway.common.times import duration
from gateway.store import Transaction, misses, sightings
from gateway.store.sightings import Sighting

ISSUE_TIME_CAVEAT = (
    "An issue time has only whole minutes, so the time after issue may be up to a minute too long."
    " It also depends on the centre's clock agreeing with the gateway's."
)


@dataclass(frozen=True, slots=True)
class TimedCopy:
    """TimedCopy is one way in's first copy of a product, timed against the issue and the first."""

    way: str
    source: str
    received: float
    proved: bool
    released: bool
    first: bool
    after_issue_seconds: float
    """From the start of the minute of issue. It is negative if that was ahead of the clock."""
    behind_seconds: float | None
    """From the first copy. None if no copy counts as the first, since none is proved."""


@dataclass(frozen=True, slots=True)
class WaysIn:
    """WaysIn is how one product came. It is empty for a product that the gateway made."""

    copies: list[TimedCopy] = field(default_factory=list)
    missed_by: list[str] = field(default_factory=list)
    """The sources that were expected to bring it, and still have not."""


def ways_in(tx: Transaction, issued: Mapping[str, float]) -> dict[str, WaysIn]:
    """How each of some products came, given the issue time of each by its id."""
    seen, missed = sightings.of_products(tx, issued), misses.of_products(tx, issued)
    found = {}
    for product_id, time in issued.items():
        copies = timed(seen.get(product_id, []), time)
        brought = {copy.way for copy in copies if copy.proved}
        lacking = [way for way in missed.get(product_id, []) if way not in brought]
        found[product_id] = WaysIn(copies, lacking)
    return found


def timed(copies: Sequence[Sighting], issued: float) -> list[TimedCopy]:
    first = first_of(copies)
    return [time_copy(seen, first, issued) for seen in copies]


def first_of(copies: Sequence[Sighting]) -> Sighting | None:
    """An unproved copy could not have gone out, so it is first only if an operator released it."""
    usable = (seen for seen in copies if seen.proved or seen.released)
    return min(usable, key=lambda seen: seen.received, default=None)


def time_copy(seen: Sighting, first: Sighting | None, issued: float) -> TimedCopy:
    return TimedCopy(
        **seen._asdict(),
        first=seen == first,
        after_issue_seconds=round(seen.received - issued, 3),
        behind_seconds=round(seen.received - first.received, 3) if first else None,
    )


def after_issue_in_words(seconds: float) -> str:
    """In whole seconds, since the issue time is no finer than a minute."""
    return f"{_span(-seconds)} before issue" if seconds < 0 else _span(seconds)


def behind_in_words(first: bool, seconds: float | None) -> str:
    if first or seconds is None:
        return "first" if first else "\u2013"
    span = duration(abs(seconds)) if abs(seconds) < 60 else _span(abs(seconds))
    return f"{span} earlier" if seconds < 0 else span


def remark(proved: bool, released: bool) -> str:
    """What is unusual about a copy, if anything."""
    remarks = {"sender not proved": not proved, "held, then released": released}
    return "; ".join(words for words, applies in remarks.items() if applies)


def _span(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 120:
        return duration(seconds)
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
