"""The settings of an email channel."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from adapters.ca_file import CaFile
from adapters.email import address
from adapters.posting import web_address
from gateway.contract import ChannelSettings, ConfigPath, Port, Section, is_loopback

_USUAL_PORTS = {"none": 25, "starttls": 587, "tls": 465}
_DNS_NAME = r"^[A-Za-z0-9_.-]+$"
_NAME_OR_LITERAL = r"^([A-Za-z0-9_.-]+|\[(IPv6:)?[0-9A-Fa-f.:]+\])$"


class OAuthSettings(Section):
    """Where and how to get the access tokens for an XOAUTH2 login."""

    token_url: str
    client_id: str = Field(min_length=1)
    client_secret: SecretStr | None = None
    refresh_token: SecretStr | None = None
    scope: str | None = None
    ca_file: CaFile | None = None

    @field_validator("token_url")
    @classmethod
    def _keeps_secrets(cls, text: str) -> str:
        url = web_address(text)
        if url.scheme != "https" and not is_loopback(url.host or ""):
            raise ValueError("the URL must start with https://, because secrets are sent to it")
        return text

    @model_validator(mode="after")
    def _has_a_grant(self) -> Self:
        if not (self.client_secret or self.refresh_token):
            raise ValueError("give client_secret, refresh_token or both")
        return self


class RelaySettings(Section):
    host: str = Field(pattern=r"^\S+$")
    port: Port | None = None
    tls: Literal["none", "starttls", "tls"] = "starttls"
    ca_file: CaFile | None = None
    username: str | None = None
    password: SecretStr | None = None
    oauth: OAuthSettings | None = None

    @property
    def port_in_use(self) -> int:
        return self.port or _USUAL_PORTS[self.tls]

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if self.oauth and (self.username is None or self.password is not None):
            raise ValueError("with oauth, give a username and no password")
        if not self.oauth and (self.username is None) != (self.password is None):
            raise ValueError("give both username and password, or neither")
        return self


class PoolSettings(ChannelSettings, RelaySettings):
    """What every channel that sends through a relay has."""

    sender: str
    connections: int = Field(default=32, ge=1, le=1000)
    ehlo_name: str | None = Field(default=None, pattern=_NAME_OR_LITERAL)
    fallback: RelaySettings | None = None

    @field_validator("sender")
    @classmethod
    def _is_an_address(cls, sender: str) -> str:
        address.clean(sender)
        return sender


class DkimSettings(Section):
    selector: str = Field(pattern=_DNS_NAME)
    key_file: ConfigPath
    domain: str | None = Field(default=None, pattern=_DNS_NAME)

    @field_validator("key_file")
    @classmethod
    def _holds_a_key(cls, path: Path) -> Path:
        # Imported here so that a gateway that signs nothing never loads the libraries.
        from adapters.email.signing import load_key

        load_key(path)
        return path


class EmailSettings(PoolSettings):
    recipients_per_message: int = Field(default=1, ge=1, le=1000)
    dkim: DkimSettings | None = None

    @property
    def reply_address(self) -> str:
        return address.clean(self.sender)
