"""Which products and CAP messages a feed holds."""

from collections import Counter
from collections.abc import Iterable, Iterator

from gateway.alerts import Coast, Digest, History, standing_messages
from gateway.cap import Message
from gateway.store import Transaction, routings

_PRODUCTS_PER_FEED = 50
_MESSAGES_OF_A_KIND = 50


def in_feed(tx: Transaction, channel: str, history: History, now: float) -> dict[str, int]:
    """The products of a channel's feed, each with its place in the order of acceptance.

    These are the latest ones, and the last word on every alert that the history remembers. So an
    alert that is in force or uncertain stays in its feed, however much has been published since.
    """
    latest = routings.latest_published(tx, channel, _PRODUCTS_PER_FEED)
    older = {digest.product.id for digest in _last_words(history, now)} - latest.keys()
    return latest | routings.published_among(tx, channel, older)


def in_cap_feed(standing: Iterable[Message], now: float) -> Iterator[Message]:
    """Of a channel's standing messages, which come newest first, those that its feed holds.

    Every alert stays until it expires. Cancellations and statements are counted apart for each
    status, so a busy day cannot make the feed long, and no test pushes out an actual end.
    """
    seen = Counter[object]()
    for message in standing:
        if message.expires.timestamp() > now:
            seen[kind := (message.status, message.level)] += 1
            if message.level.is_alert or message.kind or seen[kind] <= _MESSAGES_OF_A_KIND:
                yield message


def _last_words(history: History, now: float) -> Iterator[Digest]:
    everywhere = Coast((), history.geography)
    yield from (each.digest for each in standing_messages(history, everywhere, now))
    for scope in history.scopes:
        for thread in history.alerts(*scope).threads.values():
            alerts = [alert for alert in thread.alerts.values() if now < alert.forgotten]
            editions = {alert.edition for alert in alerts if not alert.ended_by}
            if alerts:
                editions.add(thread.latest)
            yield from (form for edition in editions for form in edition.forms)
            words = {alert.ended_by or alert.doubted_by for alert in alerts}
            yield from (word for word in words if isinstance(word, Digest))
