"""The sender that a telephone shows for a message."""

import re

from adapters.telephone import clean_number

_NAME = re.compile(r"(?=.*[A-Za-z])[A-Za-z0-9 &_-]{1,11}")
_SHORT_CODE = re.compile(r"\d{3,6}")


def clean_sender(text: str) -> str:
    """A name, a short code, or a number in E.164. Anything else raises ValueError."""
    return text if is_name(text) or _SHORT_CODE.fullmatch(text) else clean_number(text)


def is_name(sender: str) -> bool:
    """A telephone cannot reply to a name."""
    return bool(_NAME.fullmatch(sender))
