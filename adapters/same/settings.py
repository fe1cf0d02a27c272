"""The settings of a `same` channel."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.speech import SpeechSettings
from gateway.contract import ChannelSettings, ConfigPath

MOST_LOCATIONS = 31
"""In one header."""


class SameSettings(ChannelSettings):
    folder: ConfigPath
    create_folder: bool = True
    station: str
    """The sender's name in each header, such as KZZZ/NWS."""
    originator: Literal["WXR", "CIV", "EAS"] = "WXR"
    attention: Literal["weather-radio", "two-tone"] = "weather-radio"
    attention_seconds: float = Field(default=8, ge=8, le=25)
    test_event: Literal["RWT", "RMT", "DMO"] | None = None
    """The event code of a test. Without it, a test is speech alone."""
    test_locations: tuple[Annotated[str, Field(pattern=r"^[0-9]{6}$")], ...] = Field(
        default=(), max_length=MOST_LOCATIONS
    )
    speech: SpeechSettings = Field(default_factory=SpeechSettings)

    @field_validator("station")
    @classmethod
    def _fits_a_header(cls, text: str) -> str:
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9/ ]{0,7}", text):
            raise ValueError("must be 1 to 8 capitals or digits, with / in place of a hyphen")
        return text

    @model_validator(mode="after")
    def _a_test_says_where(self) -> Self:
        if bool(self.test_event) != bool(self.test_locations):
            raise ValueError("give test_event and test_locations together")
        return self

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.speech.warnings
