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
    """The URL of smsbox's `sendsms-port`, without `/cgi-bin/sendsms`. `check` warns of `http://` to
    another machine."""
    username: str = Field(min_length=1)
    """The name of Kannel's `sendsms-user`."""
    password: SecretStr = Field(min_length=1)
    """The password of that user."""
    sender: Annotated[str, AfterValidator(clean_sender)]
    """What the telephone shows as the sender: a number, a short code, or a name of up to 11
    characters. Nobody can reply to a name."""
    status_url: _BaseUrl | None = None
    """The URL of bearerbox's `admin-port`. Without it, a carrier that is down is noticed only by
    the next message."""
    status_password: SecretStr | None = Field(default=None, min_length=1)
    """The `status-password` of bearerbox, for `status_url`."""
    gateway_url: _BaseUrl | None = None
    """The gateway's public listener as Kannel reaches it. Give its local address, such as
    `"http://127.0.0.1:8080"`, so that receipts depend on no name server or proxy. Without it,
    `http.public_url` is used."""
    callback_secret: SecretStr | None = Field(default=None, min_length=_SHORTEST_SECRET)
    """The secret that Kannel must give with a reply. Without it, the secret is the SHA-256 of
    `password`, in hexadecimal."""
    validity_minutes: int = Field(default=10, ge=1, le=600)
    """How long Kannel and the carrier may keep a message, within what is left of `expire_minutes`.
    Neither can be told to drop it sooner."""
    per_second: float = Field(default=10, gt=0, le=10_000)
    """How many messages a second the carrier allows, or about 0.2 for a modem. A higher rate loses
    nothing, but is slower, because Kannel pauses each time that the carrier throttles. You may set
    the channel's own `per_second` instead. If you set both, the lower counts."""
    check_seconds: float = Field(default=10, gt=0, allow_inf_nan=False)
    """The time between checks of Kannel. Each check leaves a line about a missing receiver in
    smsbox's log."""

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
