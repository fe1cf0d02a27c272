"""Times of day as a person says them."""

from datetime import datetime, timedelta

_WEEKDAYS = {
    "en": "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    "es": "lunes martes miércoles jueves viernes sábado domingo",
}
_PARTS_OF_THE_DAY = {
    "en": {0: "at night", 1: "in the morning", 12: "in the afternoon", 18: "in the evening"},
    "es": {0: "de la noche", 1: "de la madrugada", 6: "de la mañana"}
    | {12: "del mediodía", 13: "de la tarde", 20: "de la noche"},
}
# The same letters stand for several zones, so the offset is part of the key.
_ZONES = {
    ("AKST", -9): ("Alaska time", "hora de Alaska"),
    ("AKDT", -8): ("Alaska time", "hora de Alaska"),
    ("AST", -4): ("Atlantic Standard Time", "hora estándar del Atlántico"),
    ("ADT", -3): ("Atlantic Daylight Time", "hora de verano del Atlántico"),
    ("CST", -6): ("Central Standard Time", "hora estándar del centro"),
    ("CDT", -5): ("Central Daylight Time", "hora de verano del centro"),
    ("ChST", 10): ("Chamorro time", "hora de Guam"),
    ("EST", -5): ("Eastern Standard Time", "hora estándar del este"),
    ("EDT", -4): ("Eastern Daylight Time", "hora de verano del este"),
    ("HST", -10): ("Hawaii time", "hora de Hawái"),
    ("HDT", -9): ("Aleutian time", "hora de las Aleutianas"),
    ("JST", 9): ("Japan time", "hora de Japón"),
    ("NZST", 12): ("New Zealand time", "hora de Nueva Zelanda"),
    ("NZDT", 13): ("New Zealand time", "hora de Nueva Zelanda"),
    ("PST", -8): ("Pacific time", "hora del Pacífico"),
    ("PDT", -7): ("Pacific time", "hora del Pacífico"),
    ("SST", -11): ("American Samoa time", "hora de Samoa Americana"),
}


def spoken_time(time: datetime, written: str, language: str) -> str:
    """A local time that a summary writes as "14:32 AST" or "Fri 02:05 Fiji time"."""
    weekday, _, rest = written.partition(f"{time:%H:%M}")
    zone, is_spanish = rest.strip(), language == "es"
    if zone == "UTC":
        said = universal_time(time.hour, time.minute, language)
    else:
        if zone.isalpha() or not zone[:1].isalpha():  # It is letters or an offset, and not a name.
            offset = (time.utcoffset() or timedelta()) / timedelta(hours=1)
            zone = _ZONES.get((zone, round(offset)), ("local time", "hora local"))[is_spanish]
        said = f"{_time_of_day(time.hour, time.minute, language)}, {zone}"
    day = _WEEKDAYS[language].split()[time.weekday()]
    return f"{said}, {'el' if is_spanish else 'on'} {day}" if weekday else said


def universal_time(hour: int, minute: int, language: str) -> str:
    """UTC keeps the 24-hour clock, since "in the morning" would pass for the listener's own."""
    if language == "es":
        hours = {1: "una hora", 21: "veintiuna horas"}.get(hour, f"{hour} horas")
        return f"{hours}{f' {minute}' if minute else ''}, tiempo universal"
    return f"{_two_digits(hour, 'zero')} {_two_digits(minute, 'zero') if minute else 'hundred'} UTC"


def _time_of_day(hour: int, minute: int, language: str) -> str:
    parts = _PARTS_OF_THE_DAY[language]
    part, shown = parts[max(start for start in parts if start <= hour)], hour % 12 or 12
    if language == "es":
        return f"{'una' if shown == 1 else shown}{f' y {minute}' if minute else ''} {part}"
    if (shown, minute) == (12, 0):
        return "12 noon" if hour else "12 midnight"
    return " ".join((str(shown), _two_digits(minute, "oh") if minute else "o'clock", part))


def _two_digits(number: int, nought: str) -> str:
    return f"{nought} {number}" if number < 10 else str(number)
