"""The call list: primary recipients who have not acknowledged the alert on their coast."""

from dataclasses import dataclass
from functools import cache

from gateway.alerts import Coast, History, Reader, Thread
from gateway.bulletin import Level
from gateway.config.setup import Setup
from gateway.store import Transaction, acknowledgements, overview, summaries, told
from gateway.store.outbox import Audience
from gateway.store.told import Told


@dataclass(frozen=True, slots=True)
class Call:
    """A primary recipient who has not acknowledged an alert that is in force or uncertain."""

    contact: str
    phone: str
    product: str
    subject: str
    """What they were last told."""
    due: float


def unacknowledged(tx: Transaction, history: History, setup: Setup, now: float) -> list[Call]:
    """Everyone who has yet to acknowledge. The call list is those of them who are due.

    One acknowledgement serves for an event's updates and twins, until their own level changes.
    """
    threads = history.actual.threads.values()
    asked = [row for thread in threads for row in _asked(tx, setup, thread, now)]
    heads = overview.heads(tx, (row.product for row in asked))
    first: dict[tuple[str, str, str], Told] = {}
    for row in sorted(asked, key=lambda row: heads[row.product].number):
        first.setdefault((row.event_id, row.contact, row.level), row)
    newest = {e: [f.product.id for f in t.latest.forms] for t in threads for e in t.event_ids}
    heard = cache(lambda event_id: acknowledgements.latest_in_event(tx, event_id))
    wordings = cache(lambda product_id: summaries.of_product(tx, product_id))
    wait = 60 * setup.config.operators.acknowledge_minutes
    calls = []
    for row in first.values():
        head = heads[row.product]
        if heard(row.event_id).get(row.contact, 0) < head.number:
            phone = setup.router.phone_numbers.get(row.contact, "")
            ids = (*newest.get(row.event_id, ()), row.product)
            said = (wordings(product_id).get(row.reader) for product_id in ids)
            subject = next((summary.subject for summary in said if summary), head.subject)
            calls.append(Call(row.contact, phone, head.id, subject, head.received + wait))
    return sorted(calls, key=lambda call: (call.due, call.contact))


def _asked(tx: Transaction, setup: Setup, thread: Thread, now: float) -> list[Told]:
    """Those told of the thread's event whose own coast is still under one of its alerts."""
    if not (alerts := [*thread.in_force(now), *thread.uncertain(now)]):
        return []
    # A bulletin that gave no level may have been a warning.
    levels = {*setup.config.operators.acknowledge_levels, Level.NONE}

    @cache
    def is_alerted(reader: str) -> bool:
        coast = Coast(Reader.of(reader).places, setup.geography)
        return any(coast.overlaps(alert.place) or not alert.is_placed for alert in alerts)

    rows = told.of_events(tx, thread.event_ids, [Audience.PRIMARY])
    return [row for row in rows if row.contact and row.level in levels and is_alerted(row.reader)]
