"""Which products and CAP messages a feed holds."""

from collections import Counter
from collections.abc import Iterable, Iterator

from gateway.alerts import Coast, Digest, History, standing_messages
from gateway.bulletin import Status
from gateway.cap import Message
from gateway.products.announcement import Kind
from gateway.site.unpublished import Unpublished
from gateway.store import Transaction, routings
from gateway.store.tracker import AlertTracker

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


def without_dropped_news(
    tx: Transaction, held: list[Message], public: AlertTracker, every: AlertTracker, now: float
) -> list[Message]:
    """The messages without the good news that the site has dropped for any of its areas."""
    news = [m for m in held if m.kind and Kind(m.kind).is_good_news and m.status is Status.ACTUAL]
    if not news:
        return held
    history = public.history(tx)
    geography, unpublished = history.geography, Unpublished.read(tx, every, history, now)
    everywhere = Coast((), geography)
    standing = unpublished.still_true(standing_messages(history, everywhere, now), everywhere, now)
    lost = {each.product.id: {*each.announcement.areas} - {*each.places} for each in standing}

    def is_dropped(message: Message) -> bool:
        places = lost.get(message.source)
        return places is None or any(map(Coast(message.areas, geography).overlaps, places))

    return [message for message in held if not (message in news and is_dropped(message))]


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
