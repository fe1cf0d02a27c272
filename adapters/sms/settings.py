"""The settings of an SMS channel."""

import re
from typing import Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from adapters.sms.words import Words, load_words
from adapters.telephone import clean_number
from adapters.twilio import AccountSettings
from gateway.contract import ChannelSettings, ConfigPath

_SERVICE_OR_SHORT_CODE_OR_NAME = r"MG[0-9a-fA-F]{32}|\d{3,6}|(?=.*[A-Za-z])[A-Za-z0-9 &_-]{1,11}"


class TwilioSettings(AccountSettings):
    sender: str
    """A number, a short code, a name, or the SID of a messaging service."""
    validity_minutes: int = Field(default=30, ge=1, le=600)
    """The provider's own default would let a warning go out ten hours late."""
    per_second: float = Field(default=1, gt=0, le=10_000)
    """The sender's rate. It becomes the channel's `per_second`, which the gateway keeps to."""

    @field_validator("sender")
    @classmethod
    def _can_send(cls, text: str) -> str:
        return text if re.fullmatch(_SERVICE_OR_SHORT_CODE_OR_NAME, text) else clean_number(text)


class SmsSettings(ChannelSettings):
    templates: ConfigPath | None = None
    """A folder of files such as en.toml, whose keys replace the built-in ones."""
    twilio: TwilioSettings | None = None
    """Without it the channel is a stub."""

    _words: dict[str, Words] = PrivateAttr()

    @property
    def words(self) -> dict[str, Words]:
        return self._words

    @model_validator(mode="after")
    def _load_templates(self) -> Self:
        self._words = load_words(self.templates)
        return self

    @model_validator(mode="after")
    def _keep_to_the_senders_rate(self) -> Self:
        """The rate may be given for the channel or for Twilio. If for both, the lower counts."""
        if self.twilio and (
            self.per_second is None or "per_second" in self.twilio.model_fields_set
        ):
            rate = min(self.twilio.per_second, self.per_second or self.twilio.per_second)
            object.__setattr__(self, "per_second", rate)  # The model is frozen.
        return self
