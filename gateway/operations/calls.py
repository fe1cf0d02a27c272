"""The call list: primary recipients who have not acknowledged the alert on their coast."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

from gateway.alerts import Coast, History, Reader, Thread, standing_messages
from gateway.bulletin import Status
from gateway.config.setup import Setup
from gateway.contract import State
from gateway.escalation.progress import Progress, progress_of
from gateway.products.announcement import MESSAGE_ID
from gateway.products.product import Product
from gateway.routing.settings import Role
from gateway.store import (
    Transaction,
    acknowledgements,
    escalations,
    log,
    overview,
    reports,
    summaries,
    told,
)
from gateway.store.escalations import Escalation
from gateway.store.outbox import Audience
from gateway.store.overview import Head
from gateway.store.states import LOST
from gateway.store.told import Told

_NEVER_SENT = {State.SUPERSEDED, State.SIMULATED}


@dataclass(frozen=True, slots=True)
class Call:
    """A primary recipient who has not acknowledged an alert or an order that stands."""

    contact: str
    phone: str
    product: str
    subject: str
    """What they were last told."""
    due: float
    escalation: Progress | None = None
    """The steps that are being taken to reach them, if their route has any."""
    unreached: bool = False
    """Every path to them has failed, so they are due at once."""


def unacknowledged(tx: Transaction, history: History, setup: Setup, now: float) -> list[Call]:
    """Everyone who has yet to acknowledge. The call list is those of them who are due.

    One acknowledgement serves for an event's updates and twins, until their own level changes.
    """
    threads = history.actual.threads.values()
    asked = [row for thread in threads for row in _asked(tx, setup, thread, now)]
    ordered = list(_ordered(tx, history, now))
    stepped = [each for each in escalations.still_open(tx) if each.status is Status.ACTUAL]
    running = [each for each in stepped if each.is_running]
    heads = overview.heads(
        tx, [*(r.product for r in (*asked, *ordered)), *(e.product for e in running)]
    )
    asked = _without_steps(asked, stepped, heads)
    asked += _without_steps(ordered, [each for each in stepped if each.is_for_an_order], heads)
    first: dict[tuple[str, str, str], Told] = {}
    for row in sorted(asked, key=lambda row: heads[row.product].number):
        first.setdefault((row.event_id, row.contact, row.level), row)
    newest = {e: [f.product.id for f in t.latest.forms] for t in threads for e in t.event_ids}
    heard = cache(partial(acknowledgements.latest_in_event, tx))
    wordings = cache(lambda product_id: summaries.of_product(tx, product_id))
    waited = cache(lambda product_id: log.approval_waits(tx, product_id))
    states = cache(partial(reports.primary_states, tx))
    wait = 60 * setup.config.operators.acknowledge_minutes

    def call(contact: str, reader: str, event_id: str, head: Head) -> Call:
        later = () if head.wmo_id == MESSAGE_ID else newest.get(event_id, ())
        said = (wordings(id_).get(reader) for id_ in (*later, head.id))
        subject = next((summary.subject for summary in said if summary), head.subject)
        phone = setup.router.phone_numbers.get(contact, "")
        sent = head.received + (waited(head.id).get(contact, 0) if setup.router.gated_routes else 0)
        tried = {state for id_ in (*later, head.id) for state in states(id_).get(contact, ())}
        unreached = not tried.isdisjoint(LOST) and tried <= {*LOST, *_NEVER_SENT}
        due = sent if unreached else sent + wait
        return Call(contact, phone, head.id, subject, due, unreached=unreached)

    calls = [
        (row.event_id, call(row.contact, row.reader, row.event_id, heads[row.product]))
        for row in first.values()
        if heard(row.event_id, of_office=row.wmo_id == MESSAGE_ID).get(row.contact, 0)
        < heads[row.product].number
    ]
    for each, progress in zip(running, progress_of(tx, running), strict=True):
        plain = call(each.contact, each.reader, min(each.events), heads[each.product])
        times = (each.due(step) for step in each.steps if step.to == Role.WATCHSTANDER)
        due = plain.due if plain.unreached else min(times, default=each.started + wait)
        calls.append((min(each.events), replace(plain, due=due, escalation=progress)))
    return sorted(_orders_for_alerts(calls, heads), key=lambda call: (call.due, call.contact))


def _orders_for_alerts(calls: list[tuple[str, Call]], heads: dict[str, Head]) -> Iterator[Call]:
    """One call tells of an order and of the alert of its event. Each is given with its event's id.

    It names the order, whose answer counts for the alert too, and is due when the first of them is.
    """
    by_person: dict[tuple[str, str], list[Call]] = {}
    for event_id, call in calls:
        by_person.setdefault((event_id, call.contact), []).append(call)
    for own in by_person.values():
        if orders := [call for call in own if heads[call.product].wmo_id == MESSAGE_ID]:
            order = max(orders, key=lambda call: heads[call.product].number)
            steps = next(filter(None, (call.escalation for call in (order, *own))), None)
            first = min(own, key=lambda call: call.due)
            yield replace(order, due=first.due, escalation=steps, unreached=first.unreached)
        else:
            yield from own


def _without_steps(
    asked: list[Told], stepped: list[Escalation], heads: dict[str, Head]
) -> list[Told]:
    """Those for whom no escalation is running, and for whom no deputy has answered."""
    settled: defaultdict[tuple[str, str], float] = defaultdict(float)
    for each in stepped:
        for key in ((event_id, each.contact) for event_id in each.events):
            settled[key] = max(settled[key], math.inf if each.is_running else each.answered)
    return [row for row in asked if settled[row.event_id, row.contact] < heads[row.product].number]


def _ordered(tx: Transaction, history: History, now: float) -> Iterator[Told]:
    """Those who were sent an order of the office that still stands on their coast."""

    @cache
    def orders_for(reader: str) -> list[Product]:
        coast = Coast(Reader.of(reader).places, history.geography)
        return [m.product for m in standing_messages(history, coast, now) if m.product.is_order]

    for order in orders_for(""):
        for sent in reports.primary_deliveries(tx, order.id):
            if sent.contact and not sent.step and order in orders_for(sent.reader):
                who = (sent.audience, order.series, sent.channel, sent.address, sent.contact)
                yield Told(order.event_id, *who, sent.reader, "order", order.id)


def _asked(tx: Transaction, setup: Setup, thread: Thread, now: float) -> list[Told]:
    """Those told of the thread's event whose own coast is still under one of its alerts."""
    if not (alerts := [*thread.in_force(now), *thread.uncertain(now)]):
        return []
    levels = setup.config.operators.levels_to_acknowledge

    @cache
    def is_alerted(reader: str) -> bool:
        coast = Coast(Reader.of(reader).places, setup.geography)
        return any(coast.overlaps(alert.place) or not alert.is_placed for alert in alerts)

    rows = told.of_events(tx, thread.event_ids, [Audience.PRIMARY])
    return [row for row in rows if row.contact and row.level in levels and is_alerted(row.reader)]
