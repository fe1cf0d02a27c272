"""All that an adapter needs from the gateway.

An adapter renders, sends, and says whether a failure is worth retrying. Queues, order, retries,
time-outs and the delivery log belong to the gateway.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, Protocol, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from gateway.alerts.summary import Line, LineKind, Summary
from gateway.bulletin import Bulletin, Level, NoHeading, Status, read, split
from gateway.bulletin.mail import bulletins_in
from gateway.common.mail import Mail
from gateway.common.proxies import Proxies, is_loopback
from gateway.common.text import decode, one_line
from gateway.common.threads import in_background
from gateway.products.product import Attachment, Product

__all__ = [
    "Adapter",
    "Attachment",
    "Bounce",
    "Bulletin",
    "Callback",
    "CapDocument",
    "CapSettings",
    "ChannelSettings",
    "ConfigPath",
    "Context",
    "Declined",
    "Delivery",
    "DeliveryError",
    "Inlet",
    "Level",
    "Line",
    "LineKind",
    "Mail",
    "MailReply",
    "NoHeading",
    "Port",
    "Product",
    "Proxies",
    "Receipt",
    "Refused",
    "Retry",
    "Section",
    "Source",
    "SourceSettings",
    "State",
    "Status",
    "Summary",
    "Unreachable",
    "bulletins_in",
    "decode",
    "in_background",
    "is_loopback",
    "one_line",
    "read",
    "split",
]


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
    """The longest one attempt may take; the gateway then cancels it and retries."""
    expire_minutes: float = Field(default=180, gt=0)
    """How long after acceptance a delivery is still worth making."""
    per_second: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """The most deliveries that one node starts in a second. The most urgent still go first."""
    mock: bool = False
    """The far end is a rehearsal receiver, so reports count nobody on it as reached."""

    @property
    def relies_on(self) -> tuple[str, ...]:
        """The CAP channels whose messages this one sends, which its routes must name too."""
        return ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about settings that are valid, for `check` to show. Each names its key."""
        return ()


class CapSettings(ChannelSettings):
    """Settings of a channel that carries CAP. Each such channel has its own series of messages."""

    profile: Literal["cap", "ipaws"] = "cap"
    signing_key: ConfigPath | None = None
    """A PEM file with an RSA key and its certificate."""


class State(StrEnum):
    QUEUED = "queued"
    SENT = "sent"
    DELIVERED = "delivered"
    ACKNOWLEDGED = "acknowledged"
    FAILED = "failed"
    EXPIRED = "expired"
    SUPERSEDED = "superseded"
    SIMULATED = "simulated"


_OF_THE_WHOLE_BULLETIN = Summary(subject="", language="", label="", own=())


@dataclass(slots=True, kw_only=True)
class Delivery:
    """One product for one address of one channel."""

    product: Product
    key: str
    """The same on every attempt, and unique otherwise: for a Message-ID or idempotency key."""
    address: str = ""
    """Empty on a channel that takes no addresses, such as a circuit."""
    contact: str = ""
    attachments: tuple[Attachment, ...] = ()
    """Those of the product's attachments that this recipient may have."""
    acknowledge_url: str | None = None
    unsubscribe_url: str | None = None
    summary: Summary = _OF_THE_WHOLE_BULLETIN
    """What the product means for this recipient's own coast. It is the same on every attempt."""
    envelope_id: str = ""
    """It begins with the key, and is signed. A bounce or a reply that gives it back is believed."""

    def __post_init__(self) -> None:
        self.envelope_id = self.envelope_id or self.key
        if self.summary is _OF_THE_WHOLE_BULLETIN:
            self.summary = Summary.of(self.product)

    @property
    def subject(self) -> str:
        """One line for this recipient: the label if any, and then their own coast."""
        return self.summary.subject


@dataclass(frozen=True, slots=True)
class Receipt:
    """A success: `SENT` if handed over, `DELIVERED` if the far end confirmed, or `SIMULATED`.

    `SUPERSEDED` says that there was nothing to send, as for a twin that adds no CAP message.
    """

    state: State = State.SENT
    detail: str = ""
    reference: str | None = None
    """The far end's name for the message, by which `Context.confirm` finds it later."""


class DeliveryError(Exception):
    """A failure. Its text is logged, so it must hold no secret."""


class Refused(DeliveryError):
    """This address will never take this product.

    The gateway believes it unless several addresses fail in a row with no success between them.
    """


class Declined(Refused):
    """The far end refused for good, but the cause may be the channel and not this address.

    It is final only if other addresses are getting through. Otherwise it is tried again.
    """


class Retry(DeliveryError):
    """This address may take it later; `after` is the wait in seconds that the far end asked for."""

    def __init__(self, reason: str, *, after: float | None = None) -> None:
        super().__init__(reason)
        self.after = after


class Unreachable(Retry):
    """No address can be reached. The whole channel waits, and tries one delivery at a time."""


@dataclass(frozen=True, slots=True)
class CapDocument:
    identifier: str
    xml: bytes
    url: str
    """Where it is served, if its channel is public."""


@dataclass(frozen=True, slots=True)
class Callback:
    """A POST from the far end to `<public URL>/callbacks/<channel>`."""

    url: str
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
        """Raise `Refused` for a POST that `callback` would refuse, as for a wrong signature.

        It runs in the site process, so that a stranger's requests never reach the one that sends.
        """
        if cls.callback is Adapter.callback:
            raise Refused("this channel takes no callbacks")

    async def callback(self, request: Callback) -> None:
        """Take a POST from the far end. Raise `Refused` unless it proves who sent it."""
        raise Refused("this channel takes no callbacks")


AnyAdapter = Adapter[Any]


class SourceSettings(Section):
    """What every source has."""

    products: tuple[str, ...] = ("WE*", "SE*")
    """The WMO or AWIPS ids to take. A feed carries much else, which is passed over."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about settings that are valid, for `check` to show. Each names its key."""
        return ()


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
