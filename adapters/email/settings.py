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
    """The provider's token endpoint. It must start with `https://`, unless it is on this machine.
    Requests to it follow the proxy variables."""
    client_id: str = Field(min_length=1)
    """The id under which the provider knows the gateway."""
    client_secret: SecretStr | None = None
    """The client's secret. Without `refresh_token`, it selects the client-credentials grant. Give
    at least one of the two."""
    refresh_token: SecretStr | None = None
    """A refresh token, which selects the refresh-token grant. Give `client_secret` too if the
    client has one."""
    scope: str | None = None
    """The scope that the provider asks for."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust for `token_url`, in place of the system's."""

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
    """The name or address of the mail server."""
    port: Port | None = None
    """The server's port. Without it, mail is sent to port 587 with `starttls`, 465 with `tls` and
    25 with `none`. A mailbox is read on port 993 with `tls`, and otherwise on 143."""
    tls: Literal["none", "starttls", "tls"] = "starttls"
    """How the connection is encrypted. With `starttls` or `tls`, encryption is required and the
    server's certificate is verified."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust in place of the system's."""
    username: str | None = None
    """The name to log in with. It needs either `password` or `oauth`."""
    password: SecretStr | None = None
    """The password to log in with. It needs `username`."""
    oauth: OAuthSettings | None = None
    """A login by OAuth (XOAUTH2), in place of `password`."""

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
    """The address that mail comes from, with or without a name, such as `"Warning Desk
    <alerts@example.org>"`."""
    connections: int = Field(default=32, ge=1, le=1000)
    """The most connections to open to one relay."""
    ehlo_name: str | None = Field(default=None, pattern=_NAME_OR_LITERAL)
    """The name with which the gateway greets the relay. Without it, that is this machine's name if
    it is a full one, and otherwise its address, such as `[192.0.2.7]`."""
    fallback: RelaySettings | None = None
    """A second relay, for mail that the first does not take. It inherits none of the first relay's
    keys."""

    @field_validator("sender")
    @classmethod
    def _is_an_address(cls, sender: str) -> str:
        address.clean(sender)
        return sender


class DkimSettings(Section):
    selector: str = Field(pattern=_DNS_NAME)
    """The name under which the public key is published, as in `SELECTOR._domainkey.DOMAIN` in
    DNS."""
    key_file: ConfigPath
    """A PEM file with the private RSA key."""
    domain: str | None = Field(default=None, pattern=_DNS_NAME)
    """The domain that signs. Without it, that is the domain of `sender`."""

    @field_validator("key_file")
    @classmethod
    def _holds_a_key(cls, path: Path) -> Path:
        # Imported here so that a gateway that signs nothing never loads the libraries.
        from adapters.email.signing import load_key

        load_key(path)
        return path


class EmailSettings(PoolSettings):
    recipients_per_message: int = Field(default=1, ge=1, le=1000)
    """Above 1, up to this many recipients who have no personal link share one mail."""
    dkim: DkimSettings | None = None
    """A DKIM signature on each mail, which proves that it comes from your domain."""

    @property
    def reply_address(self) -> str:
        return address.clean(self.sender)
