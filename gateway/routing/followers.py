"""Whoever was told of an alert is told of its change and its end, whatever their filters say."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from gateway.alerts import Coast, Digest, Reader, Update
from gateway.routing.router import ContactList, Router
from gateway.store.outbox import Target
from gateway.store.told import UNKNOWN_READER, Told


def with_followers(
    targets: Sequence[Target],
    told: Sequence[Told],
    update: Update,
    router: Router,
    lists: Mapping[str, ContactList],
) -> list[Target]:
    """The targets, and those who were told of the event and whose coast this product speaks of.

    They hear of the coast that they were told of, even if they have since left their list or
    changed their areas. Those who were told by a twin get this form only if a route allows it.
    """
    bulletin = update.digest.bulletin
    found = {target[:2]: target for target in targets}

    @cache
    def allowed() -> dict[tuple[str, ...], Target]:
        routes = router.matching(bulletin, None)
        everyone = [*router.targets(routes, lists, bulletin, None), *router.unaddressed(routes)]
        return {target[:2]: target for target in everyone}

    @cache
    def is_news(reader: str) -> bool:
        return update.is_news_for(Coast(Reader.of(reader).places, router.geography))

    @cache
    def was_alerted(reader: str) -> bool:
        coast = Coast(Reader.of(reader).places, router.geography)
        return any(coast.overlaps(place) for thread in update.threads for place in thread.alerts)

    is_followed = cache(lambda series: may_be_followed(series, update.digest, router))

    for row in (*told, *_moved(told, router, allowed)):
        key, reader = (row.channel, row.address), row.reader
        current = found.get(key)
        if current and reader in (current.reader, UNKNOWN_READER):
            continue
        is_own = row.wmo_id == update.product.series
        if not is_own and not (is_followed(row.wmo_id) and key in allowed()):
            continue
        if reader == UNKNOWN_READER:
            listed = allowed()[key].reader if key in allowed() else ""
            reader = listed if was_alerted(listed) else ""
        if is_news(reader):
            if current:
                reader = Reader.of(current.reader).joined(Reader.of(reader)).key
            found[key] = (current or allowed().get(key) or row.target)._replace(reader=reader)
    return list(found.values())


def may_be_followed(series: str, digest: Digest, router: Router) -> bool:
    """Whether those who were told by this `Product.series` may have to hear of this bulletin.

    One earthquake brings bulletins of several centres and regions, and each follows only its own.
    """
    wmo_id, _, centre = series.partition(" ")
    if centre != digest.product.centre:
        return False
    kind = router.catalogue.get(wmo_id, centre)
    is_same_region = bool(kind and kind.region == digest.region[1])
    return is_same_region or wmo_id == digest.bulletin.wmo_id


def _moved(
    told: Sequence[Told], router: Router, allowed: Callable[[], Mapping[tuple[str, ...], Target]]
) -> list[Told]:
    """Those told over a channel that is gone, each on the channel that now has their address."""
    gone = [row for row in told if row.address and row.channel not in router.address_columns]
    channels = {address: channel for channel, address in allowed()} if gone else {}
    return [row._replace(channel=channels[row.address]) for row in gone if row.address in channels]
