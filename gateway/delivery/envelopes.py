"""The signed id that a mail carries out, and that its bounce or its reply brings back."""

import hmac
import re
from collections.abc import Iterable
from itertools import islice

from gateway.delivery.links import Links
from gateway.store import Transaction, states
from gateway.store.states import Change

_ENVELOPE_ID = re.compile(r"([0-9a-f]{32})\.([0-9]{1,18})")
_MOST_TRIED = 20


def envelope_id(key: str, delivery_id: int) -> str:
    return f"{key}.{delivery_id}"


def delivery_named(tx: Transaction, links: Links, claims: Iterable[str]) -> Change | None:
    """The delivery of the first of these ids that this gateway really made."""
    shaped = filter(None, (_ENVELOPE_ID.fullmatch(claim.lower()) for claim in claims))
    for key, number in (found.groups() for found in islice(shaped, _MOST_TRIED)):
        for delivery in states.current(tx, "id = ?", int(number)):
            if hmac.compare_digest(key, links.key(delivery.id, delivery.product)):
                return delivery
    return None
