"""What `doctor` says of one thing that it looked at."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Finding:
    result: Literal["ok", "skipped", "warning", "failed"]
    """A failure can lose a warning today. A warning will, or would hide that it had."""
    subject: str
    message: str
    remedy: str = ""
