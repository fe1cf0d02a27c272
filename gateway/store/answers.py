"""What an acknowledgement does to escalations, in the transaction that stores it."""

from collections.abc import Sequence

from gateway.store import commtests, escalations, step_messages
from gateway.store.step_messages import Sent
from gateway.store.transaction import Transaction


def stop_escalations(
    tx: Transaction, product_id: str, who: str, channel: str, via: str, now: float
) -> None:
    """Stop those that this answers, and take back what is still queued for them.

    `channel` is the path that the answer is about. It is empty if it names none.
    """
    if not (found := escalations.concerning(tx, who)):
        return
    number, events = _place_of(tx, product_id)
    found = [each for each in found if each.events & events]
    if not tx.value("SELECT announcement FROM products WHERE id = ?", product_id):
        found = [each for each in found if not each.is_for_an_order]  # No bulletin tells of one.
    sent = step_messages.of_escalations(tx, (each.id for each in found))
    answered = {who} | {e.contact for e in found if _speaks_for_them(sent[e.id], who, channel)}
    stopping = {
        each.id: each.answer(now, who, via, number)
        for each in found
        if each.is_running and each.contact in answered and number >= each.since
    }
    escalations.save(tx, stopping.values())
    # Later news still goes to whoever a step has told, unless it is what they have acknowledged.
    unwanted = (
        one.message
        for each in found
        for one in sent[each.id]
        if one.message.step and not one.message.withdrawn
        if (one.message.asks and each.id in stopping)
        or (not one.message.asks and one.message.contact == who and one.number <= number)
    )
    step_messages.withdraw(tx, dict.fromkeys(unwanted, f"{who} has acknowledged"))


def _place_of(tx: Transaction, product_id: str) -> tuple[int, set[str]]:
    """The product's number and its event. All the products of one test count as one event."""
    test = commtests.of_product(tx, product_id)
    sql = "SELECT number, event_id FROM products WHERE id = ?"
    ids = [product_id, *(commtests.product_ids(tx, test.id) if test else ())]
    rows = [row for id_ in ids for row in tx.rows(sql, id_)]
    return (rows[0][0] if rows else 0), {event_id for _, event_id in rows}


def _speaks_for_them(sent: Sequence[Sent], who: str, channel: str) -> bool:
    """Whether someone else's answer counts for the contact for whom these were sent.

    A deputy's counts once they have been told that they stand in. Before that, they answer only
    for their own coast. An answer from an address that several contacts share counts for them all.
    """
    own = [each for each in sent if each.message.contact == who]
    return any(
        each.handed_over if each.message.to_deputy else each.message.channel == channel
        for each in own
    )
