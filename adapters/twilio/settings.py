"""The settings of a Twilio account."""

from pydantic import Field, SecretStr, field_validator

from adapters.posting import base_address, travels_in_clear
from gateway.contract import Section


class AccountSettings(Section):
    base_url: str
    account_sid: str = Field(pattern=r"^[A-Za-z0-9_-]+$")
    auth_token: SecretStr = Field(min_length=1)
    callback_key: SecretStr | None = Field(default=None, min_length=1)
    """The shared key, where the account signs callbacks with one."""

    @field_validator("base_url")
    @classmethod
    def _keeps_the_token_private(cls, text: str) -> str:
        if travels_in_clear(text):
            raise ValueError("must start with https://, or the token would travel in clear")
        return base_address(text)
