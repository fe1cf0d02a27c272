"""Telephone numbers as people and spreadsheets write them."""

import re
import unicodedata

import phonenumbers
from phonenumbers import PhoneNumberFormat, ValidationResult

_EXAMPLE = "+1 808 555 0100"
_AS_TEXT = f"format the column as text and type it again, as in {_EXAMPLE}"
_MANGLED = re.compile(r"\+?[\d.,]+E[+-]?\d+|\+?\d+\.0+|-\d+|#.*|Err:\d+", re.IGNORECASE)
_DIGITS = re.compile(r"\+?[\d\s()./\u2010-\u2015-]+")


def clean_number(written: str) -> str:
    """The number in E.164. No country is guessed: a wrong guess would warn a stranger."""
    # Address books wrap numbers in invisible marks, and spreadsheets in '... or ="...".
    text = "".join(c for c in written if unicodedata.category(c) != "Cf")
    text = unicodedata.normalize("NFKC", text).strip().removeprefix("tel:").strip("='\" ")
    text = re.sub(r"^\(\+", "+(", text)
    shown = f'"{written[:40]}"'
    if _MANGLED.fullmatch(text):
        raise ValueError(f"{shown} is what a spreadsheet made of a number; {_AS_TEXT}")
    if not _DIGITS.fullmatch(text):
        raise ValueError(f"{shown} is not a telephone number such as {_EXAMPLE}")
    if not text.startswith("+"):
        raise ValueError(
            f"{shown} does not start with + and a country code; "
            f"if a spreadsheet dropped the +, {_AS_TEXT}"
        )
    try:
        number = phonenumbers.parse(text)
    except phonenumbers.NumberParseException:
        raise ValueError(f"{shown} has no known country code, or the wrong length") from None
    # Length alone is checked, since new ranges open sooner than the library learns of them.
    if phonenumbers.is_possible_number_with_reason(number) != ValidationResult.IS_POSSIBLE:
        raise ValueError(f"{shown} has the wrong length for country code +{number.country_code}")
    return phonenumbers.format_number(number, PhoneNumberFormat.E164)


def is_same_number(given: str, number: str) -> bool:
    """Whether a carrier's way to write a sender can stand for this number, which is in E.164."""
    digits = given.removeprefix("+").lstrip("0")
    if not digits or not number.endswith(digits):
        return False
    national = phonenumbers.national_significant_number(phonenumbers.parse(number)).lstrip("0")
    return number == f"+{digits}" or (digits == national and not given.startswith(("+", "00")))
