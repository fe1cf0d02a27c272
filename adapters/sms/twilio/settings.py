"""The `twilio` table of an SMS channel."""

import re

from pydantic import Field, field_validator

from adapters.sms.sender import clean_sender
from adapters.twilio import AccountSettings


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
        return text if re.fullmatch(r"MG[0-9a-fA-F]{32}", text) else clean_sender(text)
