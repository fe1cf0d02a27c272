"""What the site must not say, because of products that are not public.

None of their words, levels or places is shown. They only take reassuring words away.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from gateway.alerts import WINDOW_SECONDS, Coast, History, standing_messages
from gateway.alerts.messages import Standing
from gateway.bulletin import Status
from gateway.products.product import Product
from gateway.store import Transaction, waits
from gateway.store.tracker import AlertTracker


@dataclass(frozen=True, slots=True)
class Unpublished:
    """Unpublished tells where the public products alone would give false comfort."""

    history: History | None = None
    """The public products, with those withheld and every retraction. None if it cannot matter."""
    alerts_until: float = 0
    """Until then an alert stands, or may, which approvals have kept from the public."""

    @classmethod
    def read(
        cls, tx: Transaction, all_alerts: AlertTracker, public: History, now: float
    ) -> "Unpublished":
        withheld = {wait.product for wait in waits.withheld(tx, now - WINDOW_SECONDS)}
        if not (withheld or _good_news(public)):
            return cls()
        whole, shown = all_alerts.history(tx), {each.id for each in _products(public)}
        counting = shown | (withheld - _good_news(whole))
        private = {p.id for p in _products(whole) if p.id not in counting and not p.is_retraction}
        return cls(whole.without(private), _alerts_until(whole, withheld, shown))

    def hides_an_alert(self, now: float) -> bool:
        """The answer is the same for every coast, or it would give away the bulletin's places."""
        return now < self.alerts_until

    def still_true(self, messages: Sequence[Standing], coast: Coast, now: float) -> list[Standing]:
        """The messages without the good news that an alert, order or retraction has dropped."""
        if not self.history:
            return list(messages)
        places = {m.product.id: m.places for m in standing_messages(self.history, coast, now)}
        found = []
        for each in messages:
            if each.product.label or not each.announcement.kind.is_good_news:
                found.append(each)
            elif each.product.id in places:
                found.append(replace(each, places=places[each.product.id]))
        return found


def _products(history: History) -> list[Product]:
    return [*history.products, *(each.product for each in history.announced(Status.ACTUAL))]


def _good_news(history: History) -> set[str]:
    return {p.id for p in _products(history) if p.announcement and p.announcement.kind.is_good_news}


def _alerts_until(whole: History, withheld: Collection[str], public: set[str]) -> float:
    """A later bulletin that the route does not take may keep a withheld alert going."""
    events = {product.event_id for product in whole.products if product.id in withheld}
    times = (
        alert.forgotten
        for thread in whole.actual.threads.values()
        if not events.isdisjoint(thread.event_ids)
        for alert in thread.open_alerts
        if public.isdisjoint(form.product.id for form in alert.edition.forms)
    )
    return max(times, default=0)
