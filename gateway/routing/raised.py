"""Remembers the alerts that each place has had, so that later bulletins reach whoever got them.

The record is JSON: a row of WMO id, area, level, time last named and whether it has ended.
"""

import orjson

from gateway.bulletin import Bulletin, Level
from gateway.geo import ugc
from gateway.routing.concerns import Concern, Concerns

_MEMORY_SECONDS = 24 * 3600
_LEVELS = {level.value: level for level in Level}  # quicker than calling `Level`


def follow_up(
    raised: str, bulletin: Bulletin, concerns: Concerns, now: float
) -> tuple[Concerns, str]:
    """The earlier alerts that a bulletin follows up, and the record after it.

    An alert that has ended stays in the record until its WMO id raises another, since that
    cancellation may be corrected, or turn out to be a late one or another earthquake's.
    """
    alerts = [(area, level) for area, level in concerns if level and level.is_alert]
    if not alerts and not any(level is Level.CANCELLATION for _, level in concerns):
        return frozenset(), raised
    named = {area for area, _ in concerns if area}
    alerted = {area for area, _ in alerts}
    cancels, damaged = bulletin.level is Level.CANCELLATION, bulletin.damaged
    by_zone = bool(bulletin.segments) and not damaged
    followed = set()
    kept = {}
    for wmo_id, area, level, heard, ended in orjson.loads(raised):
        own = wmo_id == bulletin.wmo_id
        if now - heard > _MEMORY_SECONDS or (own and ended and not cancels):
            continue
        # Zones can leave out only a zone: a wider area is there because a bulletin left a doubt.
        meant = area in named or (own and not (by_zone and ugc.ZONE.fullmatch(area or "")))
        if meant and (own or not ended):
            followed.add(Concern(area, _LEVELS[level]))
        if own and area in alerted:
            heard = now
        elif own and meant and not damaged and (cancels or area in named):
            ended = True
        kept[wmo_id, area, level] = heard, ended
    for area, level in alerts:
        kept[bulletin.wmo_id, area, level] = now, False
    rows = [alert + state for alert, state in kept.items()]
    return frozenset(followed), orjson.dumps(rows).decode()


def is_raised(raised: str, wmo_id: str) -> bool:
    """Whether this WMO id has an alert that none of its bulletins has ended."""
    return any(id_ == wmo_id and not ended for id_, *_, ended in orjson.loads(raised))
