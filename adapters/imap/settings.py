"""The settings of a mailbox."""

import re
from typing import Literal

from pydantic import Field, field_validator

from adapters.email import address
from adapters.email.settings import RelaySettings
from adapters.imap.keys import fault_in_record, nameserver_at
from gateway.contract import SourceSettings, is_loopback

_KEY_NAME = re.compile(r"[\w.-]+\._domainkey\.[\w.-]+", re.ASCII)


class ImapSettings(SourceSettings, RelaySettings):
    """It logs in as a mail channel does, with a password or by OAuth."""

    tls: Literal["none", "starttls", "tls"] = "tls"
    """How the connection is encrypted. With `starttls` or `tls`, the server's certificate is
    verified."""
    username: str = Field(pattern=r"^[^\x00-\x1f]+$")
    """The name to log in with. It needs either `password` or `oauth`."""
    folder: str = Field(default="INBOX", pattern=r"^[^\x00-\x1f]+$")
    """The folder to read. See that the server does not file the centre's mail under spam."""
    senders: tuple[str, ...] = Field(default=(), max_length=50)
    """Whose bulletins are sent on: addresses, or whole domains such as `"@centre.example"`. If it
    is empty, every bulletin is held."""
    dkim_keys: dict[str, str] = Field(default_factory=dict)
    """DKIM records by their DNS name, such as `"one._domainkey.centre.example" = "v=DKIM1;
    p=MIIB..."`. They are used in place of DNS."""
    nameserver: str | None = None
    """The IP address of the DNS server to ask for other DKIM keys, with a port if that is not 53.
    Without it, the system's server is asked."""
    trusted_server: str | None = Field(default=None, pattern=r"^[\w.-]+$")
    """The name that your own mail server writes first in its `Authentication-Results` header. Set
    it only if the server adds that header to every mail, and removes any that came with its
    name."""
    poll_seconds: float = Field(default=5, gt=0, le=600)
    """The longest time between two looks at the mailbox. A server that supports IDLE also says at
    once when mail has come."""
    timeout_seconds: float = Field(default=20, gt=0)
    """How long the server may take to answer."""
    catch_up_hours: float = Field(default=6, ge=0, le=24 * 30)
    """How far back the mailbox is read the first time, or after the server has given its mail new
    numbers."""

    @property
    def port_in_use(self) -> int:
        return self.port or (993 if self.tls == "tls" else 143)

    def reads_mail_to(self, address: str) -> bool:
        """An account is named by its address, or by the part of that before the `@`."""
        return self.username.lower() in (address, address.partition("@")[0])

    @property
    def warnings(self) -> tuple[str, ...]:
        doubts = {
            "senders: none is given, so every bulletin by mail is held": not self.senders,
            'tls: with "none", anyone on the path can read the login and change the mail': (
                self.tls == "none" and not is_loopback(self.host)
            ),
            "trusted_server: remove the mock mailbox's name, or anyone can forge a bulletin": (
                (self.trusted_server or "").endswith(".invalid") and not is_loopback(self.host)
            ),
        }
        return tuple(doubt for doubt, holds in doubts.items() if holds)

    @field_validator("senders")
    @classmethod
    def _are_senders(cls, senders: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_clean_sender, senders))

    @field_validator("dkim_keys")
    @classmethod
    def _are_records(cls, keys: dict[str, str]) -> dict[str, str]:
        for name, record in keys.items():
            if not _KEY_NAME.fullmatch(name):
                raise ValueError(f"{name!r} is not a name such as mail._domainkey.example.org")
            if fault := fault_in_record(record):
                raise ValueError(f"{name} is not a DKIM record such as v=DKIM1; p=MIIB...: {fault}")
        return {name.lower().rstrip("."): record for name, record in keys.items()}

    @field_validator("nameserver")
    @classmethod
    def _is_a_nameserver(cls, text: str | None) -> str | None:
        if text is not None:
            nameserver_at(text)
        return text


def _clean_sender(text: str) -> str:
    if (domain := text.strip().removeprefix("*")).startswith("@"):
        try:
            return address.clean(f"anyone{domain}").removeprefix("anyone")
        except ValueError:
            raise ValueError(f"{text!r} is not a whole domain such as @example.org") from None
    return address.clean(text)
