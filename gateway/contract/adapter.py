"""An adapter, which sends, and what the gateway does for it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar

from gateway.contract.delivery import Delivery, DeliveryError, Receipt, Refused, State
from gateway.contract.settings import ChannelSettings
from gateway.products.product import Product


@dataclass(frozen=True, slots=True)
class CapDocument:
    identifier: str
    xml: bytes
    url: str
    """Where it is served, if its channel is public."""


@dataclass(frozen=True, slots=True)
class Callback:
    """A POST or a GET from the far end to `<public URL>/callbacks/<channel>`."""

    url: str
    """With its query. That may hold a secret, so never log it."""
    headers: Mapping[str, str]
    body: bytes


class Context(Protocol):
    """What the gateway does for one channel."""

    @property
    def channel(self) -> str: ...

    @property
    def public_url(self) -> str:
        """The public listener as the world sees it, without a closing slash."""

    @property
    def state_dir(self) -> Path: ...

    async def next_number(self, counter: str) -> int:
        """1, 2, 3 and so on. No number is given twice, even across a crash."""

    async def cap(self, product: Product, channel: str | None = None) -> Sequence[CapDocument]:
        """The product's messages in this channel's CAP series, or in another channel's.

        Always the same for one product. Empty if it says nothing that CAP carries.
        """

    async def publish(self, product: Product) -> None:
        """Make the product public, and return once this channel's feeds show it."""

    async def confirm(self, reference: str, state: State, detail: str = "") -> None:
        """Record that a message handed over earlier was `DELIVERED` or has `FAILED`.

        `QUEUED` says that it failed for a cause that can pass. It is then sent again, twice at
        most, unless it has expired or a later product has gone to that address.
        """

    async def reply(self, address: str, text: str) -> None:
        """Pass on what a recipient wrote back, which may acknowledge a product."""

    def alarm(self, message: str) -> None:
        """Tell the operator of something that no failed delivery will."""

    def down(self, reason: str) -> None:
        """Say that a check found the far end unable to take a message. It alarms until `up`."""

    def up(self) -> None:
        """Say that the far end passes its checks. Call it after the first good check too."""

    def addresses(self) -> Iterable[str]:
        """The listed addresses that this channel serves, primary recipients first.

        They are for checks that send nothing. There may be none, or very many: take only a few.
        """


SettingsT = TypeVar("SettingsT", bound=ChannelSettings)


class Adapter(ABC, Generic[SettingsT]):
    """Speaks one protocol. Register it under the entry point group `tsunami_gateway.adapters`."""

    settings_model: ClassVar[type[ChannelSettings]] = ChannelSettings
    address_column: ClassVar[str | None] = None
    """The contact list column that holds this kind of address. None: the channel takes none."""
    exclusive: ClassVar[bool] = False
    """One node sends for all addresses, as on a circuit. So it is on a channel without any."""
    short_messages: ClassVar[bool] = False
    """It sends a summary in place of the bulletin. Each person then gets one message for all of a
    bulletin's twins and none for an outdated one, and a queued one gives way to a newer."""
    by_voice: ClassVar[bool] = False
    """The watchstander reads it out, so a delivery that is `SENT` waits on a roll call."""
    rings: ClassVar[bool] = False
    """A send lasts for as long as a telephone call, so one that is under way is no delay."""
    publishes: ClassVar[Literal["products", "cap"] | None] = None
    """What the public listener serves under `/feeds/<channel>`."""

    concurrency: int = 1
    """How many sends may be under way at once."""
    concurrency_per_destination: int | None = None
    """How many of them may go to one `destination`. Half of these are then kept for alerts."""
    batch_size: int = 1
    """How many deliveries of one product `send_batch` takes."""

    def __init__(self, settings: SettingsT, context: Context) -> None:
        self.settings = settings
        self.context = context

    @classmethod
    def clean_address(cls, address: str) -> str:
        """The address in the form `send` takes. Raise ValueError to say what is wrong with it."""
        return address

    @classmethod
    def preview(cls, settings: SettingsT, delivery: Delivery) -> str | None:
        """The words that this recipient would see first, for `route` to show.

        None means that the channel carries the bulletin and nothing that is worded for its reader.
        """
        return None

    async def start(self) -> None:
        """Get ready to send. Connect in the background: this must not wait for the far end."""

    async def close(self) -> None:
        """Release what `start` and `send` took. The adapter is not used again."""

    @abstractmethod
    async def send(self, delivery: Delivery) -> Receipt:
        """Make one attempt, or raise a `DeliveryError`. It may be cancelled at any await."""

    async def send_batch(self, deliveries: Sequence[Delivery]) -> Sequence[Receipt | DeliveryError]:
        """One result per delivery, in order. Used in place of `send` if `batch_size` is over 1."""
        return [await self.send(delivery) for delivery in deliveries]

    def destination(self, address: str) -> str:
        """The far end that serves an address, where a channel has several, as webhooks have hosts.

        Each is judged on its own results, so one that is down or slow holds up no other.
        """
        return ""

    def fall_back(self, reason: str) -> bool:
        """Switch to a standby, because nothing is getting through. Return whether there is one.

        The gateway calls this again for as long as nothing gets through, so go round them in turn.
        """
        return False

    def awaits_first_check(self) -> bool:
        """Whether a check that `start` set going has yet to end. Only `status --wait` waits."""
        return False

    async def probe(self) -> str | None:
        """Check the far end without sending, for `doctor`: say what is well, or raise `Retry`.

        None means it cannot be checked safely. `start` has not been called.
        """
        return None

    def script(self, product: Product) -> str:
        """The words to read out to all stations, if `by_voice` and `script_for` is not given."""
        return product.subject

    def script_for(self, delivery: Delivery) -> str:
        """The words to read out to this recipient, if `by_voice`."""
        return self.script(delivery.product)

    @classmethod
    def check_callback(cls, settings: SettingsT, request: Callback) -> None:
        """Raise `Refused` for a request that `callback` would refuse, as for a wrong signature.

        It runs in the site process, so that a stranger's requests never reach the one that sends.
        The text of an `Unverified` goes into an alarm, so it must quote nothing of the request.
        """
        if cls.callback is Adapter.callback:
            raise Refused("this channel takes no callbacks")

    async def callback(self, request: Callback) -> None:
        """Take a request from the far end. Raise `Refused` unless it proves who sent it."""
        raise Refused("this channel takes no callbacks")


AnyAdapter = Adapter[Any]
