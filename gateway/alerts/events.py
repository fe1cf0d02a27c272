"""Finds the thread that a bulletin continues.

An event is an earthquake. Where a bulletin gives none, its VTEC event number decides, and after
that the only open thread of its product. Numbers alone are not enough, because real products
cancel with 0000 and use 0001 again.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from gateway.alerts.coast import ANYWHERE, Coast
from gateway.alerts.digest import Digest
from gateway.alerts.earthquakes import agree_in_part, are_far_apart, may_be_revised
from gateway.alerts.editions import Edition
from gateway.alerts.threads import Thread
from gateway.bulletin import Earthquake
from gateway.geo import Geography


def earthquake_of(edition: Edition) -> Earthquake | None:
    """A public twin often gives the epicentre that its segmented product lacks."""
    quakes = [quake for form in edition.forms if (quake := form.earthquake)]
    return min(quakes, key=lambda quake: quake.latitude is None, default=None)


def candidates(edition: Edition, threads: Iterable[Thread], geography: Geography) -> list[Thread]:
    """The threads that the edition may continue. `threads` go from older to newer.

    There are none if it begins a thread, and several only for an end that could belong to any.
    """
    digest = edition.leader
    own = [thread for thread in threads if thread.latest.leader.region == digest.region]
    named = Coast(digest.places, geography)

    def shares_places(thread: Thread) -> bool:
        return bool(named.places) and any(named.overlaps(a.place) for a in thread.open_alerts)

    if quake := earthquake_of(edition):
        return _by_earthquake(digest, quake, own, shares_places)[-1:]
    if not digest.bears_on_alerts:
        return [thread for thread in own if _is_reread(thread, digest)][-1:]
    possible = [thread for thread in own if not _is_another_earthquake(thread, digest)]
    found = _without_earthquake(digest, possible, shares_places)
    if len(found) < 2 or digest.is_end:
        return found
    # An alert must stand somewhere, but must not end places of an earthquake it may not be about.
    return [thread for thread in found if not thread.earthquake][-1:]


def _by_earthquake(
    digest: Digest, quake: Earthquake, own: Sequence[Thread], shares: Callable[[Thread], bool]
) -> list[Thread]:
    if same := [thread for thread in own if thread.is_about(quake)]:
        return same

    def continues(thread: Thread) -> bool:
        if _is_corrected(thread, digest) or _is_reread(thread, digest):
            return True
        if not thread.earthquake:
            is_new = digest.begins and not _has_number(thread, digest)
            follows = _is_next(thread, digest) or (shares(thread) and not is_new)
            return follows and digest.bears_on_alerts and bool(thread.open_alerts)
        mistyped = agree_in_part(thread.earthquake, quake) and _repeats(thread, digest)
        revised = may_be_revised(thread.earthquake, quake)
        if _is_next(thread, digest):
            return mistyped or revised
        # Messages between may have been lost, but that is too weak a reason to end a thread.
        is_later = thread.latest.leader.number < digest.number < math.inf
        return revised and is_later and not (digest.is_end or digest.withdraws or digest.begins)

    return list(filter(continues, own))


def _without_earthquake(
    digest: Digest, own: Sequence[Thread], shares: Callable[[Thread], bool]
) -> list[Thread]:
    if corrected := [thread for thread in own if _is_corrected(thread, digest)]:
        return _narrowed(corrected, shares)
    opened = [thread for thread in own if thread.open_alerts]
    if digest.begins:
        return [
            thread
            for thread in opened
            if _is_reread(thread, digest) or (_has_number(thread, digest) and shares(thread))
        ]
    # A repeated end belongs to the thread that it ended, not to another that is still open.
    numbered = [thread for thread in own if thread.alerts and _has_number(thread, digest)]
    if numbered and not any(thread.open_alerts for thread in numbered):
        return numbered[-1:]
    if found := [thread for thread in numbered if thread.open_alerts] or opened:
        return _narrowed(found, shares)
    return [t for t in own if t.alerts and (digest.is_end or _is_next(t, digest))][-1:]


def _is_another_earthquake(thread: Thread, digest: Digest) -> bool:
    """What a bulletin whose origin time cannot be read may still show."""
    starts_again = digest.number == 1 and not (digest.correction or digest.is_segmented)
    if starts_again and thread.earthquake and not digest.is_end:
        return True
    return are_far_apart(thread.earthquake, digest.bulletin.earthquake)


def _narrowed(threads: list[Thread], shares: Callable[[Thread], bool]) -> list[Thread]:
    return list(filter(shares, threads)) or threads


def _has_number(thread: Thread, digest: Digest) -> bool:
    return not thread.event_numbers.isdisjoint(digest.event_numbers)


def _is_next(thread: Thread, digest: Digest) -> bool:
    """Another earthquake would start again at message 1, or with new VTEC lines."""
    if _has_number(thread, digest) and not digest.begins:
        return True
    last = thread.latest.leader
    follows = digest.bulletin.number is not None and digest.number == last.number + 1
    return follows and last.family == digest.family and not digest.begins


def _is_corrected(thread: Thread, digest: Digest) -> bool:
    """Whether the digest corrects the thread's latest bulletin. Its earthquake may be the fault."""
    return any(
        form.correction < digest.correction
        and form.bulletin.heading.split()[:3] == digest.bulletin.heading.split()[:3]
        and form.number == digest.number
        for form in thread.latest.forms
    )


def _is_reread(thread: Thread, digest: Digest) -> bool:
    """Whether the thread holds only an unreadable bulletin, whose place this one takes."""
    if thread.earthquake or [alert.place for alert in thread.open_alerts] != [ANYWHERE]:
        return False
    return digest.bears_on_alerts or thread.latest.leader.family == digest.family


def _repeats(thread: Thread, digest: Digest) -> bool:
    """Whether it gives the same places the same levels, so that joining the two ends nothing."""
    said = {place: c.level for c in digest.claims if c.level.is_alert for place in c.places}
    return bool(said) and said == {alert.place: alert.level for alert in thread.open_alerts}
