"""The office's word as the operator must see it, where routes have sent different messages."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gateway.alerts import Coast, History, standing_messages
from gateway.alerts.messages import Standing, standing
from gateway.bulletin import Status
from gateway.products.product import Product
from gateway.store import overview, waits
from gateway.store.transaction import Transaction
from gateway.store.waits import Stage, Wait


class Unlifted(NamedTuple):
    """Unlifted is an order that stands on a route, which will never send the news that lifts it."""

    order: Product
    good_news: Product
    wait: Wait
    """That of the good news."""

    @property
    def advice(self) -> str:
        return (
            f"The order {self.order.subject} still stands on {self.wait.route}, so people there"
            " have not been told that they may return. When it is safe, issue a new all-clear and"
            " have it approved."
        )


def standing_on_any_route(
    tx: Transaction, history: History, coast: Coast, now: float
) -> list[Standing]:
    """The actual messages that stand, newest first. `history` is that of all products.

    An order stands for as long as any route that sent it has not sent what replaces it.
    """
    announced = history.announced(Status.ACTUAL)
    found = {each.product.id: each for each in standing_messages(history, coast, now)}
    known = waits.of_products(tx, [each.product.id for each in announced])
    for route in {wait.route for wait in known if not wait.state.is_open}:
        sent = {wait.product: wait.state.is_open for wait in known if wait.route == route}
        heard = [each for each in announced if sent.get(each.product.id, True)]
        for each in standing(heard, history.actual, coast, now):
            if each.product.is_order and each.product.id in sent:
                places = {*each.places, *found.get(each.product.id, each).places}
                found[each.product.id] = replace(each, places=tuple(sorted(places)))
    newest_first = (found.get(each.product.id) for each in reversed(announced))
    return [each for each in newest_first if each and not _is_outrun(tx, history, each, now)]


def _is_outrun(tx: Transaction, history: History, message: Standing, now: float) -> bool:
    """Whether it is good news after which a route has let an older alert for its coast go."""
    product = message.product
    if not message.announcement.kind.is_good_news:
        return False
    own = waits.of_products(tx, [product.id])
    if any(wait.is_waiting for wait in own):
        return False
    went = waits.last_release(tx, product.id) or product.received
    alerts = history.actual.answer(Coast(message.places, history.geography), now).alerts
    sources = {alert.source.product.id for alert in alerts}
    return any((waits.last_release(tx, source) or 0) > went for source in sources)


def standing_orders(tx: Transaction, history: History, now: float) -> list[Standing]:
    """The actual orders that stand for any coast on any route, newest first."""
    found = standing_on_any_route(tx, history, Coast((), history.geography), now)
    return [each for each in found if each.product.is_order]


def unlifted_orders(tx: Transaction, history: History, now: float) -> Iterator[Unlifted]:
    """For each order that stands, the routes on which the last try to lift it has ended unsent."""
    said = [each.product for each in history.announced(Status.ACTUAL)]
    for order in standing_orders(tx, history, now):
        coast = Coast(order.places, history.geography)
        newer = {
            each.id: each
            for each in said[[each.id for each in said].index(order.product.id) + 1 :]
            if (own := each.announcement) and own.kind.is_good_news
            if any(map(coast.overlaps, own.areas))
        }
        sent_on = {w.route for w in waits.of_products(tx, [order.product.id]) if w.state.is_open}
        last = {wait.route: wait for wait in waits.of_products(tx, newer) if wait.route in sent_on}
        for wait in last.values():
            if not (wait.is_waiting or wait.state.is_open):
                yield Unlifted(order.product, newer[wait.product], wait)


def misleading_good_news(
    tx: Transaction, history: History, now: float
) -> Iterator[tuple[Product, str]]:
    """Good news that was sent and is the office's last word on a coast, and why it is wrong there.

    The site drops it by itself, but a mail or an SMS stays with its reader.
    """
    said = [each.product for each in history.announced(Status.ACTUAL)]
    for number, news in enumerate(said):
        if not (own := news.announcement) or not own.kind.is_good_news or now >= own.expires:
            continue
        newer = (later.announcement for later in said[number + 1 :])
        spoken = {place for a in newer if a and a.kind.is_instruction for place in a.areas}
        coast = Coast(set(own.areas) - spoken, history.geography)
        if not coast.places or not overview.counts(tx, news.id):
            continue
        stand = [each.product for each in standing_on_any_route(tx, history, coast, now)]
        if news.id not in {each.id for each in stand}:
            if history.actual.answer(coast, now).in_force:
                yield news, "the centre has an alert in force there"
        elif any(each.is_order for each in stand) and any(
            wait.state is Stage.DECLINED for wait in waits.of_products(tx, [news.id])
        ):
            yield news, "it was declined for the others, who are under an order"
