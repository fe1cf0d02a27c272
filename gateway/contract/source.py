"""A source, which brings bulletins in, and what the gateway does for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

from gateway.contract.settings import SourceSettings
from gateway.products.product import Product


@dataclass(frozen=True, slots=True)
class Bounce:
    """A mail server's report that a mail did not reach one recipient, and never will."""

    envelope_ids: Sequence[str]
    """What may be the `Delivery.envelope_id` of that mail."""
    addresses: Sequence[str]
    """The recipient, as the mail was addressed and as it was last tried."""
    reason: str


@dataclass(frozen=True, slots=True)
class MailReply:
    """What someone wrote in answer to a mail, without what they quoted."""

    envelope_ids: Sequence[str]
    """What may be the `Delivery.envelope_id` of that mail, with the likeliest first."""
    name: str
    address: str
    words: str
    time: float
    """When it reached the mailbox."""
    may_be_automatic: bool = False
    """It is then shown to the operator, and acknowledges nothing."""
    below: str = ""
    """What they quote, with anything that they wrote in it or under it."""
    subject: str = ""
    """Without the marks, such as "Re:", that mail programs add."""


class Inlet(Protocol):
    """What the gateway does for one source."""

    async def take(self, data: bytes) -> None:
        """Hand in one product, in any framing. Returns once it is stored or passed over."""

    def alarm(self, message: str) -> None:
        """Tell the operator of a gap, a stranger or a broken frame."""

    def down(self, reason: str) -> None:
        """Alarm the operator until `up` is called."""

    def up(self) -> None: ...

    async def hold(self, data: bytes, reason: str) -> None:
        """Hand in a product whose sender is not proved. It waits, with an alarm, to be released."""

    async def take_bounce(self, bounce: Bounce) -> bool:
        """Fail the delivery that bounced. Return False if it names none of this gateway's."""

    async def take_reply(self, reply: MailReply) -> Product | None:
        """Record a reply, and return the product that it proves to be about, if any."""

    async def recall(self, name: str) -> int | None:
        """The number that this source last gave to `remember` under a name, on any node."""

    async def remember(self, name: str, number: int) -> None:
        """Store how far the source has got, so that it can go on from there after a restart."""


SourceSettingsT = TypeVar("SourceSettingsT", bound=SourceSettings)


class Source(ABC, Generic[SourceSettingsT]):
    """Brings bulletins in. Register it under the entry point group `tsunami_gateway.sources`."""

    settings_model: ClassVar[type[SourceSettings]] = SourceSettings

    def __init__(self, settings: SourceSettingsT, inlet: Inlet) -> None:
        self.settings = settings
        self.inlet = inlet

    @abstractmethod
    async def run(self) -> None:
        """Receive until cancelled. If it returns or raises `OSError`, it is soon run again."""

    @classmethod
    async def probe(cls, settings: SourceSettingsT, warn: Callable[[str], None]) -> str | None:
        """For `doctor`: try the far end, take nothing from it, and say what was found.

        Raise `Unreachable` with the reason if it cannot be used. Return None if it cannot be tried
        without disturbing a daemon that is running.
        """
        return None
