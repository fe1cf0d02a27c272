"""A delivery, its states, and the results that an attempt can have."""

from dataclasses import dataclass
from enum import StrEnum

from gateway.alerts.summary import Summary
from gateway.products.product import Attachment, Product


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
    `FAILED` gives up on this one message, where retrying it would hold up the next.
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


class Unverified(Refused):
    """A callback has the form of the far end's, but its secret or signature is wrong.

    The operator is told, since a wrong setting would lose every receipt and reply.
    """


class Retry(DeliveryError):
    """This address may take it later; `after` is the wait in seconds that the far end asked for."""

    def __init__(self, reason: str, *, after: float | None = None) -> None:
        super().__init__(reason)
        self.after = after


class Unanswered(Retry):
    """The call was made, but the person did not confirm it. That is no fault and no delay.

    It is tried again `after` so many seconds, or at once if there is something new to say.
    """


class Unreachable(Retry):
    """No address can be reached. The whole channel waits, and tries one delivery at a time."""
