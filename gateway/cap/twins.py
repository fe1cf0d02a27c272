"""One bulletin can go out as a segmented, a public and a Spanish product, but alerts once.

The most exact product that a channel gets leads. A twin speaks only when it is first, when it
raises or ends the alert before the leader does, or when the leader has fallen silent.
"""

from collections.abc import Sequence
from datetime import timedelta

from gateway.bulletin import Bulletin, Level
from gateway.cap.areas import touching
from gateway.cap.claims import Claim
from gateway.cap.message import Message
from gateway.geo import UNRESOLVED, Geography

# Twins with one message number are issued at most this far apart; without, in the same minutes.
_NUMBERED_SKEW = timedelta(minutes=10)
_UNNUMBERED_SKEW = timedelta(minutes=2)
# An alert this close to its expiry has missed a bulletin, and would lapse before the next.
_LAPSING = timedelta(minutes=30)


def twin_of(bulletin: Bulletin) -> str | None:
    return bulletin.product_type.twin_of if bulletin.product_type else None


def region(bulletin: Bulletin) -> str | None:
    return bulletin.product_type.region if bulletin.product_type else None


def same_region(message: Message, bulletin: Bulletin) -> bool:
    return message.region is not None and message.region == region(bulletin)


def same_family(message: Message, bulletin: Bulletin) -> bool:
    """Whether both are of one product, or of twins. A region's statements all count as twins."""
    if message.level is bulletin.level is Level.INFORMATION and same_region(message, bulletin):
        return True
    return (message.twin_of or message.wmo_id) == (twin_of(bulletin) or bulletin.wmo_id)


def same_bulletin(message: Message, bulletin: Bulletin) -> bool:
    """Whether the message came from this very bulletin under a twin's heading."""
    if not same_family(message, bulletin) or message.wmo_id == bulletin.wmo_id:
        return False
    skew = abs(message.issued - bulletin.issued)
    if message.number is None or bulletin.number is None:
        return skew <= _UNNUMBERED_SKEW
    return message.number == bulletin.number and skew <= _NUMBERED_SKEW


def is_later(message: Message, bulletin: Bulletin) -> bool:
    """Whether the message is the newer word. Within one minute, the last accepted is."""
    if same_bulletin(message, bulletin):
        return False
    if message.issued != bulletin.issued:
        return message.issued > bulletin.issued
    # Twins travel apart, so between them the numbers say more than the order of acceptance.
    twins = same_family(message, bulletin) and message.wmo_id != bulletin.wmo_id
    return twins and 0 < (bulletin.number or 0) < (message.number or 0)


def outranks(message: Message, bulletin: Bulletin) -> bool:
    """Whether the message is from a more exact product of the bulletin's family."""
    if not same_family(message, bulletin) or message.wmo_id == bulletin.wmo_id:
        return False
    return _rank(message.twin_of, message.language) < _rank(twin_of(bulletin), bulletin.language)


def leaders(messages: Sequence[Message], bulletin: Bulletin) -> list[Message]:
    """The messages that this bulletin, as a twin, must leave standing."""
    soon = bulletin.issued + _LAPSING
    return [m for m in messages if outranks(m, bulletin) and m.expires > soon]


def news(claims: Sequence[Claim], leading: Sequence[Message], geography: Geography) -> list[Claim]:
    """What a twin says that the leading messages do not: a higher level, or more coast."""
    found = []
    for claim in claims:
        as_high = [m for m in leading if m.level.rank <= claim.level.rank]
        if not claim.level.is_alert or (as_high and not claim.areas):
            continue
        told = touching(claim.areas, (code for m in as_high for code in m.areas), geography)
        if as_high:
            told.update(code for code in claim.areas if code.startswith(UNRESOLVED))
        if rest := claim.without(told):
            found.append(rest)
    return found


def is_repeated_end(claim: Claim, peers: Sequence[Message], bulletin: Bulletin) -> bool:
    """Whether a twin has already published this cancellation."""
    return claim.level is Level.CANCELLATION and any(
        m.level is Level.CANCELLATION and same_bulletin(m, bulletin) for m in peers
    )


def _rank(twin_of: str | None, language: str) -> tuple[bool, bool]:
    return twin_of is not None, language != "en"
