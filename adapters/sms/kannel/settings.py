"""The `kannel` table of an SMS channel."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr

from adapters.posting import base_address, travels_in_clear
from adapters.sms.sender import clean_sender
from gateway.contract import Section

_SHORTEST_SECRET = 16
_BaseUrl = Annotated[str, AfterValidator(base_address)]


class KannelSettings(Section):
    base_url: _BaseUrl
    """smsbox's `sendsms-port`, without `/cgi-bin/sendsms`."""
    username: str = Field(min_length=1)
    password: SecretStr = Field(min_length=1)
    sender: Annotated[str, AfterValidator(clean_sender)]
    """A number, a short code or a name."""
    status_url: _BaseUrl | None = None
    """bearerbox's `admin-port`. With it, a carrier that is down is noticed before any message."""
    status_password: SecretStr | None = Field(default=None, min_length=1)
    gateway_url: _BaseUrl | None = None
    """The public listener as Kannel reaches it, if that is not by the public URL."""
    callback_secret: SecretStr | None = Field(default=None, min_length=_SHORTEST_SECRET)
    """What Kannel must give with a reply. The default is the SHA-256 of `password`, in hex."""
    validity_minutes: int = Field(default=10, ge=1, le=600)
    """How long Kannel and the carrier may keep a message. Neither can be told to drop it."""
    per_second: float = Field(default=10, gt=0, le=10_000)
    """The link's rate. It becomes the channel's `per_second`, which the gateway keeps to."""
    check_seconds: float = Field(default=10, gt=0, allow_inf_nan=False)
    """How often Kannel is checked."""

    @property
    def secret(self) -> str:
        """What proves a callback. It is never the password, since it goes to the public site."""
        if self.callback_secret:
            return self.callback_secret.get_secret_value()
        return sha256(self.password.get_secret_value().encode()).hexdigest()

    def doubts(self) -> Iterator[str]:
        """Each begins with the key that it is about."""
        for key, url in (("base_url", self.base_url), ("status_url", self.status_url)):
            if url and travels_in_clear(url):
                yield f"{key}: the password travels in clear; use https:// or a private network"
        if self.base_url.endswith("/cgi-bin/sendsms"):
            yield "base_url: leave out /cgi-bin/sendsms, which the gateway adds"
        if not self.callback_secret and len(self.password) < _SHORTEST_SECRET:
            yield (
                "password: whoever guesses it can forge receipts and replies; "
                f"use {_SHORTEST_SECRET} characters or more, or set callback_secret"
            )
        if self.status_password and not self.status_url:
            yield "status_password: it is not used without status_url"
