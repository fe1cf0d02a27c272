"""Stored times, which are seconds since the epoch, as people and programs read them."""

from datetime import UTC, datetime


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def iso(seconds: float | None, precision: str = "seconds") -> str | None:
    if seconds is None:
        return None
    return moment(seconds).isoformat(timespec=precision).replace("+00:00", "Z")


def milliseconds(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else round((end - start) * 1000, 2)


def duration(seconds: float) -> str:
    """A span in the largest unit that it holds two of."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"
