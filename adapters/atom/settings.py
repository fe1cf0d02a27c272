"""The keys of an `atom` source."""

from pydantic import Field, field_validator
from yarl import URL

from adapters.ca_file import CaFile
from adapters.posting import as_listed
from gateway.contract import SourceSettings, is_loopback


class AtomSettings(SourceSettings):
    url: str
    ca_file: CaFile | None = None
    poll_seconds: float = Field(default=30, gt=0, le=3600)
    timeout_seconds: float = Field(default=10, gt=0, le=300)
    """The longest that one request may take, with its redirects and its whole answer."""
    retry_minutes: float = Field(default=30, gt=0, allow_inf_nan=False)
    """How long a text is asked for, unless it is that of the feed's newest entry."""
    recheck_seconds: float = Field(default=30, gt=0, allow_inf_nan=False)
    """How soon the newest text is first read again, in case it has been corrected in place."""
    catch_up_hours: float = Field(default=6, ge=0, allow_inf_nan=False)
    """At a start, how far back to take what came before the newest entry. 0 is no limit."""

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
