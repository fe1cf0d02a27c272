"""Queues the messages of a plan, each worded for the moment at which it is sent."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, reduce

import structlog

from gateway.alerts import History, Reader, Summary, Update, for_deputy, summarise
from gateway.config.setup import Setup
from gateway.escalation.review import Order, Plan
from gateway.products.product import Product
from gateway.store import (
    Transaction,
    escalations,
    outbox,
    overview,
    resends,
    schema,
    step_messages,
    summaries,
)
from gateway.store.cache import ProductCache
from gateway.store.escalations import Escalation
from gateway.store.outbox import Target, step_reader
from gateway.store.tracker import AlertTracker

log = structlog.get_logger()


def carry_out(
    tx: Transaction,
    plan: Plan,
    setup: Setup,
    product_cache: ProductCache,
    alerts: AlertTracker,
    now: float,
) -> None:
    step_messages.withdraw(tx, plan.withdrawals)
    changed = {each.id: each for each in plan.changed}
    by_product = defaultdict(list)
    for order in plan.orders:
        by_product[order.message.product, order.history].append(order)
    heads = overview.heads(tx, (product_id for product_id, _ in by_product))
    for product_id, history in sorted(by_product, key=lambda key: heads[key[0]].number):
        orders, head = by_product[product_id, history], heads[product_id]
        product = product_cache.load(tx, product_id)
        assert product, "its head was read in this transaction"
        update = _as_of(history, product, now)
        if any(not order.situation.answer.alerts for order in orders):
            # Only the alerts before it can show that a twin has taken a coast out of the alert.
            update = replace(update, before=alerts.update(tx, product, head.number).before)
        _queue(tx, setup, replace(product, attachments=()), update, orders, plan.deputies, now)
        for order in orders:  # The bulletin that a step sends can always be acknowledged.
            each = changed.get(order.escalation.id, order.escalation)
            if order.message.asks and head.number < each.since:
                changed[each.id] = replace(each, since=head.number)
    escalations.save(tx, changed.values())


def _as_of(history: History, product: Product, now: float) -> Update:
    return replace(history.add(product)[1], retold=now)


def _queue(
    tx: Transaction,
    setup: Setup,
    product: Product,
    update: Update,
    orders: Sequence[Order],
    deputies: Mapping[tuple[str, str], Sequence[Escalation]],
    now: float,
) -> None:
    """The deputy of several contacts gets one message for all of them."""
    groups = defaultdict(list)
    for order in orders:
        groups[order.message.path, order.message.to_deputy].append(order)
    summary_for = cache(lambda reader: _summary(product, update, reader, setup))
    first = schema.count(tx, "step deliveries", len(groups)) - len(groups) + 1
    targets, by_reader, messages = [], {}, []
    for serial, group in enumerate(groups.values(), first):
        lead = group[0].message
        key = step_reader(lead.step, serial)
        about = [order.escalation for order in group]
        if lead.to_deputy:  # News of one coast alone would read as the end of another's warning.
            drill = about[0].status, about[0].exercise
            about += [e for e in deputies.get(lead.path, ()) if (e.status, e.exercise) == drill]
        readers = (Reader.of(each.reader) for each in about)
        reader = reduce(Reader.joined, readers)._replace(language=lead.language or None)
        summary = summary_for(reader)
        by_reader[key] = _for_deputy_of(about, summary) if lead.to_deputy else summary
        targets.append(Target(*lead.path, lead.contact, reader=key))
        messages += [order.message._replace(reader=key, contact=lead.contact) for order in group]
    summaries.add(tx, product.id, by_reader)
    # Latency and expiry count from the step, since the wait before it was meant.
    outbox.queue(tx, product, targets, now, by_reader)
    resends.note(tx, product.id, now)
    step_messages.add(tx, messages)


def _summary(product: Product, update: Update, reader: Reader, setup: Setup) -> Summary:
    """A fault in wording must not hold back every step, so the whole bulletin's words serve."""
    try:
        return summarise(product, update, reader, setup.home)
    except Exception:
        log.exception("wording failed", product=product.id)
        return Summary.of(product)


def _for_deputy_of(about: Sequence[Escalation], summary: Summary) -> Summary:
    silent = [each for each in about if each.is_running]
    names = (each.contact for each in silent or about)
    return for_deputy(summary, names, unanswered=bool(silent))
