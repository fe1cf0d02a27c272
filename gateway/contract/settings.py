"""The settings that every channel and every source has."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


ConfigPath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A path setting. A relative one starts at the configuration file's folder."""

Port = Annotated[int, Field(ge=1, le=65535)]


class Section(BaseModel):
    """A table of the configuration file. An unknown key is a mistake."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True
    )


class ChannelSettings(Section):
    """What every channel has. An adapter adds its own keys in a subclass."""

    timeout_seconds: float = Field(default=30, gt=0)
    """The longest that one attempt may take. The gateway then cancels it and tries again."""
    expire_minutes: float = Field(default=180, gt=0)
    """How long after a product is accepted a delivery is still made."""
    per_second: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """The most deliveries that one node starts in a second. The most urgent still go first."""
    mock: bool = False
    """Set it to `true` if the far end is only a receiver for rehearsals. Reports then count nobody
    on this channel as reached."""

    @property
    def relies_on(self) -> tuple[str, ...]:
        """The CAP channels whose messages this one sends, which its routes must name too."""
        return ()

    @property
    def reply_address(self) -> str | None:
        """The email address that gets the replies to this channel's messages, if it sends mail."""
        return None

    @property
    def why_unanswerable(self) -> str | None:
        """Why nobody can acknowledge over this channel, where an operator may think they can."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about settings that are valid, for `check` to show. Each names its key."""
        return ()


class CapSettings(ChannelSettings):
    """Settings of a channel that carries CAP. Each such channel has its own series of messages."""

    profile: Literal["cap", "ipaws"] = "cap"
    """The form of the CAP messages. `cap` is plain CAP 1.2, and `ipaws` adds what the US public
    alerting system, IPAWS, asks for."""
    signing_key: ConfigPath | None = None
    """A PEM file with which CAP messages are signed. It holds an unencrypted RSA key of 2,048 bits
    or more, and its certificate. `tsunami-gateway key make` makes one."""


class SourceSettings(Section):
    """What every source has."""

    products: tuple[str, ...] = ("WE*", "SE*")
    """The WMO ids or AWIPS ids to take. You can use `*` and `?`. Other products are passed over
    without a record."""

    def reads_mail_to(self, address: str) -> bool:
        """Whether this source is known to read the mailbox of an email address."""
        return False

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about settings that are valid, for `check` to show. Each names its key."""
        return ()
