"""Times as bulletins write them: local, in two languages, and often without a month or year."""

import re
from calendar import monthrange
from datetime import UTC, datetime, timedelta
from functools import lru_cache

_HOURS_FROM_UTC = {
    "Z": 0, "UTC": 0, "GMT": 0, "CHST": 10, "SST": -11, "HST": -10, "HDT": -9,
    "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5,
    "EST": -5, "EDT": -4, "AST": -4, "ADT": -3, "NST": -3.5, "NDT": -2.5, "IST": 5.5,
}  # fmt: skip
_MONTHS = {
    "JAN": 1, "FEB": 2, "MAR": 3, "APR": 4, "MAY": 5, "JUN": 6,
    "JUL": 7, "AUG": 8, "SEP": 9, "OCT": 10, "NOV": 11, "DEC": 12,
    "ENE": 1, "ABR": 4, "AGO": 8, "DIC": 12,
}  # fmt: skip
_WEEKDAYS = ("MON|LUN", "TUE|MAR", "WED|MIE", "THU|JUE", "FRI|VIE", "SAT|SAB", "SUN|DOM")
_DAY = timedelta(days=1)

MONTH = rf"(?:{'|'.join(_MONTHS)})[A-Z]{{0,7}}"
CLOCK = r"(?P<clock>\d(?<!\w\d)\d?:?\d\d)(?:\s*+(?P<half>[AP]M)\b\.?)?"
STAMP = re.compile(
    rf"{CLOCK}\s*+(?P<zone>[A-Z]{{1,4}})\s++(?:ON\s++|EL\s++)?(?:[A-Z]{{3,9}},?\s++)??"
    rf"(?P<date>{MONTH}\s++\d\d?|\d\d?\s++(?:DE\s++)?{MONTH}),?\s++(?:DEL?\s++)?"
    r"(?P<year>(?:19|20)\d\d)\b"
)
"""A time with its whole date: `1049 AM PST THU DEC 5 2024`, `1005Z 26 MAR 2014`."""

_DATE_PARTS = re.compile(rf"\d+|{MONTH}")


def stamp_time(stamp: re.Match[str], zone: str | None = None) -> datetime | None:
    """The UTC time of a `STAMP` match; None for an unknown zone or an impossible date."""
    clock = _since_midnight(stamp["clock"], stamp["half"], zone or stamp["zone"])
    day = _day(stamp["date"], int(stamp["year"]))
    return None if clock is None or day is None else day + clock


def is_today_with_wrong_year(stamp: re.Match[str], now: datetime) -> bool:
    """Whether a `STAMP` match has today's date and weekday, which its own year does not.

    The weekday tells a slip from an old bulletin played again on its anniversary.
    """
    written = _day(stamp["date"], int(stamp["year"]))
    weekday = stamp.string[stamp.end("zone") : stamp.start("date")]
    for day in (now - _DAY, now, now + _DAY):  # the date line is in local time
        if written and (written.month, written.day) == (day.month, day.day):
            is_todays = re.search(rf"\b(?:{_WEEKDAYS[day.weekday()]})", weekday)
            return bool(is_todays) and written.weekday() != day.weekday()
    return False


def yearless_time(
    clock: str, half: str | None, zone: str, date: str, near: datetime
) -> datetime | None:
    """The UTC time of a local time and a date such as `07/30`, `30 JUL` or `JULY 30`."""
    since_midnight = _since_midnight(clock, half, zone)
    if since_midnight is not None:
        for year in (near.year, near.year + 1, near.year - 1):
            day = _day(date, year)
            if day and abs((day - near).days) <= 183:
                return day + since_midnight
    return None


def dateless_time(clock: str, half: str | None, zone: str, before: datetime) -> datetime | None:
    """The last time that a local clock showed this."""
    since_midnight = _since_midnight(clock, half, zone)
    if since_midnight is None:
        return None
    time = before.replace(hour=0, minute=0) + since_midnight
    return before - (before - time) % _DAY


def monthless_time(ddhhmm: str, near: datetime) -> datetime | None:
    """The nearest time with this UTC day, hour and minute."""
    day, hour, minute = int(ddhhmm[:2]), int(ddhhmm[2:4]), int(ddhhmm[4:])
    if not 1 <= day <= 31 or hour > 23 or minute > 59:
        return None
    if abs(day - near.day) < 14 and day <= 28:
        return datetime(near.year, near.month, day, hour, minute, tzinfo=UTC)
    months = (divmod(near.year * 12 + near.month - 1 + step, 12) for step in (-1, 0, 1))
    times = [
        datetime(year, month + 1, day, hour, minute, tzinfo=UTC)
        for year, month in months
        if day <= monthrange(year, month + 1)[1]
    ]
    return min(times, key=lambda time: abs(time - near))


def _since_midnight(clock: str, half: str | None, zone: str) -> timedelta | None:
    hour, minute = divmod(int(clock.replace(":", "")), 100)
    if zone not in _HOURS_FROM_UTC or minute > 59 or hour > (12 if half else 23):
        return None
    if half:
        hour = hour % 12 + (12 if half == "PM" else 0)
    return timedelta(0, (hour - _HOURS_FROM_UTC[zone]) * 3600 + minute * 60)


@lru_cache(maxsize=64)  # the rows of a table share a few dates
def _day(date: str, year: int) -> datetime | None:
    month, day = _DATE_PARTS.findall(date)
    if day.isalpha():
        month, day = day, month
    try:
        return datetime(year, _MONTHS.get(month[:3]) or int(month), int(day), tzinfo=UTC)
    except ValueError:
        return None
