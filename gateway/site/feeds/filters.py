"""Narrows a feed to some areas and levels, by the rule that routes and contact lists follow."""

from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import urlencode

from gateway.bulletin import Level
from gateway.cap import Message
from gateway.common.errors import GatewayError
from gateway.geo import UNRESOLVED
from gateway.routing.filters import EVERYONE, AreaLevel, AreaLevels, Filter
from gateway.site.document import Document
from gateway.site.feeds.writer import MEDIA_TYPES, Feed, FeedEntry, write_feed
from gateway.site.snapshot import PublicSnapshot

_MOST_AREAS = 20
_LEVELS = [level.value for level in Level if level is not Level.NONE]


def filtered_feed(
    feed: Feed, form: str, areas: Sequence[str], levels: Sequence[str], snapshot: PublicSnapshot
) -> Document:
    geography, filter_ = snapshot.setup.geography, _filter(areas, levels, snapshot)
    entries = tuple(
        e for e in feed.entries if filter_.matches(_area_levels(e, feed, snapshot), geography)
    )
    # However it was spelt, one filter is one feed.
    terms = {"area": ",".join(sorted(filter_.areas)), "level": ",".join(sorted(filter_.levels))}
    query = urlencode({name: value for name, value in terms.items() if value}, safe=",")
    narrowed = replace(
        feed,
        name=f"{feed.name}?{query}",
        title=f"{feed.title} ({'; '.join(filter(None, terms.values()))})",
        entries=entries,
        hub=None,  # it is told of the whole feed only
    )
    url = f"{feed.site_url}/feeds/{feed.name}.{form}?{query}"
    return Document.of(write_feed(narrowed, form, url), MEDIA_TYPES[form])


def _filter(areas: Sequence[str], levels: Sequence[str], snapshot: PublicSnapshot) -> Filter:
    if len(areas) > _MOST_AREAS:
        raise GatewayError(f"area: give at most {_MOST_AREAS}")
    for level in levels:
        if level.lower() not in _LEVELS:
            raise GatewayError(f"level: {level[:30]!r} is not one of {', '.join(_LEVELS)}")
    try:
        return Filter.of(areas, (Level(each.lower()) for each in levels), snapshot.setup.geography)
    except ValueError as error:
        raise GatewayError(f"area: {error}") from None


def _area_levels(entry: FeedEntry, feed: Feed, snapshot: PublicSnapshot) -> AreaLevels:
    area_levels = snapshot.area_levels.get(entry.product)
    if area_levels is None:
        return EVERYONE  # the record is behind the feed, and in doubt a bulletin is shown
    if not entry.message or not entry.message.areas:
        return area_levels
    # An area belongs to the CAP message that names it, or else to all of its bulletin's messages.
    siblings = (e.message for e in feed.entries if e.message and e.product == entry.product)
    theirs = {area for message in siblings for area in message.areas} - set(entry.message.areas)
    return _own(entry.message) | {each for each in area_levels if each.area not in theirs}


def _own(message: Message) -> AreaLevels:
    if message.kind:
        return frozenset(AreaLevel(area, None) for area in message.areas)
    if message.level is Level.NONE:
        return EVERYONE
    areas = [None if area.startswith(UNRESOLVED) else area for area in message.areas]
    return frozenset(AreaLevel(area, message.level) for area in areas)
