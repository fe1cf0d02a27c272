"""Who has been told of an alert by a step, and so must hear of its changes and its end."""

from collections.abc import Collection, Iterable, Iterator

from gateway.store import Transaction, escalations, step_messages
from gateway.store.outbox import Target
from gateway.store.step_messages import Sent


def told_so_far(sent: Iterable[Sent]) -> dict[tuple[str, str], Sent]:
    """By channel and address, the last message to each who has or may have had one from a step.

    An attempt counts even if it failed, since a call that got no key may still have been heard.
    """
    from_steps = [each for each in sent if each.message.step]
    reached = {each.message.path for each in from_steps if each.handed_over or each.attempts}
    # A step that was taken back untried has said nothing, so what it would have said is still news.
    said = (e for e in from_steps if e.attempts or not (e.message.asks and e.message.withdrawn))
    return {each.message.path: each for each in said if each.message.path in reached}


def told_by_steps(tx: Transaction, event_ids: Collection[str]) -> Iterator[Target]:
    """Each with the reader of the contact for whom they were told."""
    found = [each for each in escalations.still_open(tx) if not each.events.isdisjoint(event_ids)]
    sent = step_messages.of_escalations(tx, (each.id for each in found))
    for each in found:
        for path, last in told_so_far(sent[each.id]).items():
            yield Target(*path, last.message.contact, reader=each.reader)
