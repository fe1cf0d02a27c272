"""The keys of an `atom` source."""

from pydantic import Field, field_validator
from yarl import URL

from adapters.ca_file import CaFile
from adapters.posting import as_listed
from gateway.contract import SourceSettings, is_loopback


class AtomSettings(SourceSettings):
    url: str
    """The address of the feed. It may not hold a user or a password. Use `https://`, because with
    `http://` anyone on the network path can issue a warning."""
    ca_file: CaFile | None = None
    """A PEM file of the certificates to trust in place of the system's."""
    poll_seconds: float = Field(default=30, gt=0, le=3600)
    """The time between two readings of the feed, and so the longest that a warning is usually
    delayed. Fractions are allowed."""
    timeout_seconds: float = Field(default=10, gt=0, le=300)
    """The longest that one request may take, with its redirects and its whole answer."""
    retry_minutes: float = Field(default=30, gt=0, allow_inf_nan=False)
    """How long a missing text is asked for. The text of the newest entry is asked for as long as
    that entry stays the newest."""
    recheck_seconds: float = Field(default=30, gt=0, allow_inf_nan=False)
    """The newest text is read three more times, in case it has been corrected in place. The pauses
    are 1, 4 and 16 times this value."""
    catch_up_hours: float = Field(default=6, ge=0, allow_inf_nan=False)
    """At a start, how far back to take what came before the newest entry. With 0, there is no
    limit."""

    @field_validator("url")
    @classmethod
    def _is_a_web_address(cls, text: str) -> str:
        return as_listed(text)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about settings that are valid. Each names its key."""
        url = URL(self.url)
        if url.scheme == "https" or is_loopback(url.host or ""):
            return ()
        return (
            f"url starts with http://, so anyone on the network path to {url.host} can issue a "
            "warning; use https://",
        )
