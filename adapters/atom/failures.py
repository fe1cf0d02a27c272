"""Tells a passing failure from a lasting one."""

from dataclasses import dataclass

import structlog

log = structlog.get_logger()

_FAILURES_TO_ALARM = 3
_FIRST_PAUSES_SECONDS = (2, 8, 15)


class FetchError(Exception):
    """FetchError says, in words for the operator, why a feed or a text could not be used."""


@dataclass
class Failures:
    """Failures counts the attempts at one address that have failed in a row."""

    count: int = 0
    reason: str = ""

    def add(self, error: Exception) -> None:
        """Count any error, so that a fault of ours is alarmed and retried like one of the feed."""
        self.count += 1
        if isinstance(error, FetchError):
            self.reason = str(error)
        else:
            log.error("atom source failed", exc_info=error)
            self.reason = f"the gateway had a fault of its own ({type(error).__name__})"

    @property
    def are_lasting(self) -> bool:
        return self.count >= _FAILURES_TO_ALARM

    @property
    def have_just_lasted(self) -> bool:
        return self.count == _FAILURES_TO_ALARM

    def pause(self, poll_seconds: float) -> float:
        """The seconds until the next attempt. The first few after a failure come early."""
        if 0 < self.count <= len(_FIRST_PAUSES_SECONDS):
            return min(poll_seconds, _FIRST_PAUSES_SECONDS[self.count - 1])
        return poll_seconds
