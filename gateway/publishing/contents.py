"""Which products a feed holds."""

from collections.abc import Iterator

from gateway.alerts import Digest, History
from gateway.store import Transaction, routings

_PRODUCTS_PER_FEED = 50


def in_feed(tx: Transaction, channel: str, history: History, now: float) -> dict[str, int]:
    """The products of a channel's feed, each with its place in the order of acceptance.

    These are the latest ones, and the last word on every alert that the history remembers. So an
    alert that is in force or uncertain stays in its feed, however much has been published since.
    """
    latest = routings.latest_published(tx, channel, _PRODUCTS_PER_FEED)
    older = {digest.product.id for digest in _last_words(history, now)} - latest.keys()
    return latest | routings.published_among(tx, channel, older)


def _last_words(history: History, now: float) -> Iterator[Digest]:
    for scope in history.scopes:
        for thread in history.alerts(*scope).threads.values():
            alerts = [alert for alert in thread.alerts.values() if now < alert.forgotten]
            editions = {alert.edition for alert in alerts if not alert.ended_by}
            if alerts:
                editions.add(thread.latest)
            yield from (form for edition in editions for form in edition.forms)
            words = {alert.ended_by or alert.doubted_by for alert in alerts}
            yield from (word for word in words if isinstance(word, Digest))
