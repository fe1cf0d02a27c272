"""A mail relay that can be told whom to turn away, and the replies with which it does so."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gateway.mocks import SmtpReceiver

# Some of these blame the mailbox and some the sender, whoever is really at fault.
TEMPORARY = (
    "451 4.3.0 Queue file could not be written",
    "454 4.7.1 Relaying is not allowed just now",
    "450 4.2.1 Mailbox is busy",
    "452 4.3.1 Out of storage",
    "451 Come back later",
)
NO_SUCH_USER = "550 5.1.1 Nobody here has that name"
PERMANENT = (
    "554 5.7.1 Client host is blocked",
    NO_SUCH_USER,
    "553 5.7.1 Sender is not owned by this login",
    "552 5.2.2 Over quota",
    "550 Rejected by policy",
)

Rule = Callable[[str], bool]
"""Whether to turn away a command that names this address."""


class Relay(SmtpReceiver):
    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self.turned_away = 0
        self._refusing: tuple[str, str, Rule] | None = None

    @contextmanager
    def refusing(self, command: str, reply: str, rule: Rule = lambda _: True) -> Iterator[None]:
        """Give this reply to `MAIL`, `RCPT` or the end of `DATA`, wherever the rule says so."""
        self._refusing = command, reply, rule
        yield
        self._refusing = None

    def refusal(self, command: str, address: str) -> str | None:
        if self._refusing:
            refused, reply, rule = self._refusing
            if command == refused and rule(address):
                self.turned_away += 1
                return reply
        return None


def over_the_rate(per_second: int) -> Rule:
    """A rule that lets so many commands pass in each second, and turns the rest away."""
    second, taken = 0, 0

    def is_over(address: str) -> bool:
        nonlocal second, taken
        now = int(time.monotonic())
        second, taken = now, taken + 1 if now == second else 1
        return taken > per_second

    return is_over
