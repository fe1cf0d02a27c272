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
    """The folder that the sound files are written to."""
    create_folder: bool = True
    """Whether a missing folder is made. Set it to `false` for a mounted folder, so that a lost
    mount raises an alarm."""
    station: str
    """The sender's name in each header, such as `"KZZZ/NWS"`. It has up to 8 capitals or digits,
    with `/` in place of a hyphen."""
    originator: Literal["WXR", "CIV", "EAS"] = "WXR"
    """The kind of sender. `WXR` is the weather service, `CIV` is a civil authority and `EAS` is a
    broadcaster."""
    attention: Literal["weather-radio", "two-tone"] = "weather-radio"
    """The tone after the header. `weather-radio` is 1050 Hz, and `two-tone` is the broadcasters'
    853 and 960 Hz."""
    attention_seconds: float = Field(default=8, ge=8, le=25)
    """How long the tone lasts."""
    test_event: Literal["RWT", "RMT", "DMO"] | None = None
    """The event code in the header of a test. Without it, a test is speech alone. It needs
    `test_locations`."""
    test_locations: tuple[Annotated[str, Field(pattern=r"^[0-9]{6}$")], ...] = Field(
        default=(), max_length=MOST_LOCATIONS
    )
    """The six-digit location codes in the header of a test, such as `"041015"`. It needs
    `test_event`."""
    speech: SpeechSettings = Field(default_factory=SpeechSettings)
    """The program that speaks, which is `espeak-ng` unless you name another."""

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
