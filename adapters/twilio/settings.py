"""The settings of a Twilio account."""

from pydantic import Field, SecretStr, field_validator

from adapters.posting import base_address, travels_in_clear
from gateway.contract import Section


class AccountSettings(Section):
    base_url: str
    """The address of Twilio's API, without `/2010-04-01`. It must start with `https://`, unless it
    is on this machine."""
    account_sid: str = Field(pattern=r"^[A-Za-z0-9_-]+$")
    """The id of your Twilio account."""
    auth_token: SecretStr = Field(min_length=1)
    """The account's token."""
    callback_key: SecretStr | None = Field(default=None, min_length=1)
    """The shared key, if the account signs its callbacks with one."""

    @field_validator("base_url")
    @classmethod
    def _keeps_the_token_private(cls, text: str) -> str:
        if travels_in_clear(text):
            raise ValueError("must start with https://, or the token would travel in clear")
        return base_address(text)
