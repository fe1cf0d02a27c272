"""What the far end says later of a message that it took."""

import time

from gateway.contract import State
from gateway.store import (
    Transaction,
    log,
    outbox,
    overview,
    resends,
    retractions,
    states,
    step_messages,
)
from gateway.store.cache import ProductCache
from gateway.store.states import Change

_MOST_COPIES = 3


def confirm(
    tx: Transaction,
    product_cache: ProductCache,
    channel: str,
    reference: str,
    state: State,
    detail: str,
) -> bool:
    """Record the far end's last word on a message. Return False if the message is unknown.

    `QUEUED` says that it failed for a cause that can pass. It is then also queued anew.
    """
    found = states.current(tx, "reference = ? AND channel = ?", reference, channel)
    for sent in (each for each in found if each.state == State.SENT):
        confirmed = time.time() if state is State.DELIVERED else None
        outcome = State.FAILED if state is State.QUEUED else state
        again = state is State.QUEUED and _queue_again(tx, product_cache, sent)
        said = f"{detail}; it is being sent again" if again else detail
        states.change(tx, [sent.to(outcome, said)._replace(confirmed=confirmed)])
    return bool(found)


def _queue_again(tx: Transaction, product_cache: ProductCache, sent: Change) -> bool:
    """Not if it would follow a later bulletin, or has been tried often. Its expiry stays."""
    product, head = (
        product_cache.load(tx, sent.product),
        overview.heads(tx, [sent.product])[sent.product],
    )
    where = "product = ? AND channel = ? AND address = ?"
    copies = states.current(tx, where, sent.product, sent.channel, sent.address)
    if not product or len(copies) >= _MOST_COPIES or resends.has_had_later(tx, head, sent):
        return False
    if retractions.of_products(tx, [sent.product]):
        return False
    (entry,) = log.first(tx, log.Search(id=sent.id), 1)
    if entry.step and not step_messages.is_wanted(tx, entry.reader):
        return False
    outbox.queue(tx, product, [entry.target], sent.received)
    return True
