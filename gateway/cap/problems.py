"""What the operator must know about a bulletin's CAP: what was withheld, and what it lacks."""

from collections.abc import Iterator

from gateway.alerts import Coast, Update
from gateway.bulletin import Level
from gateway.cap.content import goes_out_in_words
from gateway.geo import UNRESOLVED, Geography


def problems_of(update: Update, geography: Geography) -> tuple[str, ...]:
    found = (*_withheld(update), *_outdated(update, geography), *_unknown(update, geography))
    return tuple(dict.fromkeys(found))


def _withheld(update: Update) -> Iterator[str]:
    digest, bulletin = update.digest, update.digest.bulletin
    if bulletin.level is Level.NONE and not digest.unplaced:
        return
    flaws = {id(claim.segment): claim.flaw for claim in digest.claims if claim.segment}
    reasons = []
    for position, segment in enumerate(bulletin.segments, 1):
        if flaw := "its UGC or VTEC is damaged" if segment.damaged else flaws.get(id(segment)):
            reasons.append(f"CAP withheld for segment {position} ({segment.ugc}): {flaw}")
    reasons += (f"CAP withheld: {c.flaw}" for c in digest.claims if c.flaw and not c.segment)
    if len(update.keys) > 1:
        reasons.append("CAP withheld: the cancellation may belong to more than one earthquake")
    yield from reasons
    if goes_out_in_words(digest):
        yield f"CAP has no polygon: no area could be read from the {bulletin.level}"
    elif digest.is_damaged and digest.bears_on_alerts and not reasons:
        yield "CAP withheld for the part of the bulletin that is cut off or could not be read"


def _outdated(update: Update, geography: Geography) -> Iterator[str]:
    digest = update.digest
    is_twin = len(update.edition.forms) > 1 or digest.is_twin
    if update.at_issue is update.after or is_twin:  # A twin that trails is no fault.
        return
    if update.is_outdated_for(Coast((), geography)):  # Intake has alarmed, and nothing is lacking.
        return
    if any(update.is_outdated_for(Coast([alert.place], geography)) for alert in update.spoken()):
        newest = update.threads[-1].latest.leader.bulletin
        yield (
            f"CAP withheld for areas that the later {newest.wmo_id} of "
            f"{newest.issued:%Y-%m-%d %H:%M} UTC has already settled"
        )


def _unknown(update: Update, geography: Geography) -> Iterator[str]:
    alerts = (alert for alert in update.spoken() if alert.source is update.digest)
    places = (a.place for a in alerts if not a.ended_by and not a.doubt)
    unknown = [place for place in places if not geography.place(place)]
    if zones := [code for code in unknown if not code.startswith(UNRESOLVED)]:
        yield f"CAP has a geocode but no polygon for unknown zones: {', '.join(zones)}"
    if names := [code[1:] for code in unknown if code.startswith(UNRESOLVED)]:
        yield f"CAP has no geocode or polygon for unknown places: {'; '.join(names)}"
