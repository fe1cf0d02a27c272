"""The settings of a Twilio account."""

from pydantic import Field, SecretStr, field_validator

from adapters.posting import web_address
from gateway.contract import Section, is_loopback


class AccountSettings(Section):
    base_url: str
    account_sid: str = Field(pattern=r"^[A-Za-z0-9_-]+$")
    auth_token: SecretStr = Field(min_length=1)
    callback_key: SecretStr | None = Field(default=None, min_length=1)
    """The shared key, where the account signs callbacks with one."""

    @field_validator("base_url")
    @classmethod
    def _keeps_the_token_private(cls, text: str) -> str:
        url = web_address(text)
        if url.scheme == "http" and not is_loopback(url.host or ""):
            raise ValueError("must start with https://, or the token would travel in clear")
        if url.query_string or url.fragment:
            raise ValueError("must not hold a ? or #")
        return text.rstrip("/")
