"""The seas that bulletins are about."""

from enum import StrEnum


class Sea(StrEnum):
    """Sea is a body of water that one tsunami can cross, with the smaller seas that open on it."""

    PACIFIC = "pacific"
    CARIBBEAN = "caribbean"
    ATLANTIC = "atlantic"
    INDIAN = "indian"
