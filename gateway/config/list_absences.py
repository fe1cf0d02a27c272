"""Reads who is away, and for which days, from the cells of a list."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from gateway.config.list_headings import meanings, plain
from gateway.routing.contacts import Absence

_WORDS = meanings(
    {
        "yes": "yes, y, true, 1, x, si, s, verdadero, oui, o, vrai, \u2713, \u2714",
        "no": "no, n, false, 0, falso, non, faux",
        "nothing": ", -, --, \u2013, \u2014, n/a, na, none",
        "away": "away, leave, on leave, annual leave, sick leave, study leave, maternity leave,"
        " sick, absent, inactive, unavailable, vacation, on vacation, holiday, on holiday, ausente,"
        " inactivo, inactiva, vacaciones, de vacaciones, licencia, de licencia, de permiso,"
        " de baja, absente, inactif, conge, conges, en conge, en conges, indisponible",
        "at work": "active, available, present, at work, back, activo, activa, disponible,"
        " presente, actif, en poste",
    }
)
_MONTHS = (
    *("january enero janvier", "february febrero fevrier", "march marzo mars", "april abril avril"),
    *("may mayo mai", "june junio juin", "july julio juillet", "august agosto aout"),
    *("september septiembre setiembre septembre", "october octubre octobre"),
    *("november noviembre novembre", "december diciembre decembre"),
)
_DATE = re.compile(
    r"\b(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)"
    r"|(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b"
    r"|(\d\d?)(?:st|nd|rd|th|er)?[- /](?:de |of )?([a-z]{3,10})[-., /]+(?:del? )?(\d{4}|\d\d)\b"
    r"|([a-z]{3,10})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})\b)"
)
_TIME_OF_DAY = re.compile(r"t?\d\d?:\d\d(:\d\d)?")
_BEGINNING = re.compile(r"\b(from|since|starting|desde|a partir|depuis)\b")
_DAY_NUMBER = re.compile(r"[4-6]\d{4}")  # A date that has lost its format, from 2009 to 2091.
_DAY_ZERO = date(1899, 12, 30)
_LONGEST_CELL = 200


class _Unclear(ValueError):
    """Its argument is the cell."""


@lru_cache(1024)
def read_absence(
    away: str, active: str, status: str, since: str, until: str
) -> tuple[Absence | None, str]:
    """The absence that a row's cells give, and what is not clear about it, if anything."""
    try:
        says = {_says(away, "yes", "no"), _says(active, "no", "yes"), _says(status, "", "")}
        firsts, lasts = _period(away if _DATE.search(plain(away)) else "", since, until)
        for cell in (away if not (firsts or lasts) else "", active):
            if _word(cell) is None:
                raise _Unclear(cell)
    except _Unclear as cell:
        advice = "write yes, no or a date such as 2031-01-25"
        return Absence(is_certain=False), f'"{cell}" does not say whether they are away; {advice}'
    if not (firsts or lasts or True in says):
        return None, ""
    absence = Absence(min(firsts, default=None), max(lasts, default=None))
    if days := next((sorted(each) for each in (firsts, lasts) if len(each) > 1), None):
        doubt = f"a date could be {days[0]} or {days[1]}; write it in that form"
    elif absence.since and absence.until and absence.since > absence.until:
        absence, doubt = Absence(absence.until, absence.since), "the absence ends before it begins"
    elif False in says and not firsts:
        doubt = "one cell says that they are away, and another that they are not"
    else:
        return absence, ""
    return absence._replace(is_certain=False), doubt


def _word(cell: str) -> str | None:
    return _WORDS.get(" ".join(plain(cell).rstrip(".").split()))


def _says(cell: str, if_away: str, if_not: str) -> bool | None:
    """Whether the cell says that they are away. None if it says neither."""
    word = _word(cell)
    return True if word in ("away", if_away) else False if word in ("at work", if_not) else None


def _period(away: str, since: str, until: str) -> tuple[set[date], set[date]]:
    """The days that the beginning and the end could each be."""
    both, firsts, lasts = _dates(away, most=2), _dates(since, most=1), _dates(until, most=1)
    if len(both) == 2 or (both and (lasts or _BEGINNING.search(plain(away)))):
        firsts.append(both.pop(0))
    return next(iter(firsts), set()), next(iter([*lasts, *both]), set())


def _dates(cell: str, most: int) -> list[set[date]]:
    """Each date in a cell, as all the days that it could be."""
    if _word(cell) in ("nothing", "no"):
        return []
    if _DAY_NUMBER.fullmatch(cell):
        return [{_DAY_ZERO + timedelta(days=int(cell))}]
    text = plain(cell[:_LONGEST_CELL])
    found = [_readings([part for part in each.groups() if part]) for each in _DATE.finditer(text)]
    # In "3 to 10 March 2031", the 3 is a day that has not been read.
    has_more = re.search(r"\d", _TIME_OF_DAY.sub("", _DATE.sub("", text)))
    if has_more or not (0 < len(found) <= most and all(found)):
        raise _Unclear(cell[:40])
    return found


def _readings(parts: list[str]) -> set[date]:
    first, second, third = parts
    is_year_first = first.isdecimal() and len(first) == 4
    orders = [(first, second, third)] if is_year_first else [(third, second, first)]
    orders += [] if is_year_first else [(third, first, second)]
    found = set()
    for year, month, day in orders:
        with suppress(ValueError):
            found.add(date(int(year) + 2000 * (len(year) == 2), _month(month), int(day)))
    return found


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    (number,) = (n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}")
    return number
