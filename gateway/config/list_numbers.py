"""Gives a country code to a telephone number that was written without one, if that is certain."""

import re
from collections.abc import Callable, Iterable

import phonenumbers
from phonenumbers import PhoneNumber, PhoneNumberFormat, ValidationResult

from gateway.geo import Geography

_SHORTEST = 5
_INTERNATIONAL = re.compile(r"\+\d[\d ().-]{6,24}")

Form = tuple[str, int]
"""The first four digits of a number with its country code, and how many it has in all."""


def countries_of(places: Iterable[str], geography: Geography) -> frozenset[str]:
    """Those whose numbering the places use. A territory's own comes before its country's."""
    found: set[str] = set()
    for place in places:
        known = geography.lineage(place) & phonenumbers.SUPPORTED_REGIONS
        found |= known - {each for code in known for each in geography.lineage(code) - {code}}
    return frozenset(found)


def international_forms(cells: Iterable[str]) -> frozenset[Form]:
    """Those of the numbers that are written with a +."""
    return frozenset(_form(number) for cell in cells for number in _INTERNATIONAL.findall(cell))


def with_country_code(
    written: str,
    home: frozenset[str],
    theirs: frozenset[str],
    beside: Callable[[], frozenset[Form]],
) -> str:
    """The number in E.164. Raises ValueError in any doubt: a wrong guess would warn a stranger.

    `home` holds the office's countries, and `theirs` those of the contact's own areas.
    `beside` gives the list's international numbers, which show what one that lost its + is like.
    """
    shown, digits = f'"{written}"', re.sub(r"\D", "", written)
    as_foreign = _parse(f"+{digits.removeprefix('00')}", None)
    if as_foreign and not phonenumbers.is_valid_number(as_foreign):
        as_foreign = None
    readings = {country: _parse(written, country) for country in home | theirs}
    if not any(_is_whole(readings[country]) for country in home):
        if written.isdecimal() and _form(written) in beside():
            return f"+{written}"
        advice = "write it with + and its country code"
        advice += f", if it is {_shown(as_foreign)}" if as_foreign else ""
        if home:
            countries = " or ".join(sorted(home))
            raise ValueError(f"{shown} is not a whole number in {countries}; {advice}")
        raise ValueError(
            f"{shown} has no country code; {advice}. For national numbers, name the office's"
            ' country in the configuration, as in home = ["Saint Lucia"] under [gateway]'
        )
    rivals = [number for number in readings.values() if number and _is_whole(number)]
    if as_foreign and _may_have_lost_its_plus(written, as_foreign):
        rivals.append(as_foreign)
    local = sorted(name for name, number in readings.items() if number and not _is_whole(number))
    forms = [*sorted(set(map(_shown, rivals))), *(f"a local number in {name}" for name in local)]
    if len(forms) > 1:
        raise ValueError(f"{shown} could be {' or '.join(forms)}; write it with + and the code")
    return phonenumbers.format_number(rivals[0], PhoneNumberFormat.E164)


def _form(number: str) -> Form:
    digits = re.sub(r"\D", "", number)
    return digits[:4], len(digits)


def _parse(text: str, country: str | None) -> PhoneNumber | None:
    """Only its length is checked, since new ranges open sooner than the library learns of them."""
    try:
        number = phonenumbers.parse(text, country)
    except phonenumbers.NumberParseException:
        return None
    return number if phonenumbers.is_possible_number(number) else None


def _is_whole(number: PhoneNumber | None) -> bool:
    """It lacks no area code, and is no short code or extension."""
    if not number or len(phonenumbers.national_significant_number(number)) < _SHORTEST:
        return False
    return phonenumbers.is_possible_number_with_reason(number) == ValidationResult.IS_POSSIBLE


def _may_have_lost_its_plus(written: str, foreign: PhoneNumber) -> bool:
    """A spreadsheet leaves bare digits, and a person sets the country code apart."""
    return written.isdecimal() or re.findall(r"\d+", written)[0] == str(foreign.country_code)


def _shown(number: PhoneNumber) -> str:
    return phonenumbers.format_number(number, PhoneNumberFormat.INTERNATIONAL)
