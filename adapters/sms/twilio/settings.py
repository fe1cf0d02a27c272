"""The `twilio` table of an SMS channel."""

import re

from pydantic import Field, field_validator

from adapters.sms.sender import clean_sender
from adapters.twilio import AccountSettings


class TwilioSettings(AccountSettings):
    sender: str
    """What the telephone shows as the sender: a number, a short code, or a name of up to 11
    characters. It may also be the SID of a messaging service. Nobody can reply to a name."""
    validity_minutes: int = Field(default=30, ge=1, le=600)
    """How long Twilio may queue a message, within what is left of `expire_minutes`. Twilio's own
    default would let a warning go out ten hours late."""
    per_second: float = Field(default=1, gt=0, le=10_000)
    """How many messages a second your sender may send. At 1, a list of 600 takes ten minutes. One
    node sends for all. You may set the channel's own `per_second` instead. If you set both, the
    lower counts."""

    @field_validator("sender")
    @classmethod
    def _can_send(cls, text: str) -> str:
        return text if re.fullmatch(r"MG[0-9a-fA-F]{32}", text) else clean_sender(text)
