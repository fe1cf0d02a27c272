"""What a message has to say, before it has an identifier or references."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from gateway.alerts import ANYWHERE, Alert, Claim, Digest, Edition, Forecast, Thread
from gateway.bulletin import Level, Segment
from gateway.cap.message import Message, Words
from gateway.cap.words import own_words
from gateway.geo import Geography, coverage

HOUR = 3600
"""How long a message lasts that is not an alert."""


@dataclass(frozen=True, slots=True, eq=False)
class Content:
    """One bulletin's word that some places are at one level."""

    source: Digest
    level: Level
    places: tuple[str, ...]
    words: tuple[Words, ...]
    """One entry for each language, with the source's own first."""
    expires: float
    wave_height: str | None = None
    segment: Segment | None = None

    @property
    def is_end(self) -> bool:
        return self.level is Level.CANCELLATION

    def is_said_by(self, message: Message) -> bool:
        """Whether the message already says just this."""
        return (
            message.source == self.source.product.id
            and message.level is self.level
            and set(message.areas) == set(self.places)
            and message.words == self.words
        )

    def for_places(self, places: Iterable[str]) -> "Content":
        """The same for other places, which the bulletin's name for the coast no longer fits."""
        words = tuple(replace(each, area="") for each in self.words)
        return replace(self, places=tuple(places), words=words)


def in_force(thread: Thread) -> Iterator[Content]:
    """What a consumer should hold of a thread, apart from what has expired.

    CAP cannot say "uncertain", so an uncertain alert stays as the last sound bulletin gave it.
    """
    entries: list[Alert | Forecast] = [f for f in thread.forecasts if f.claim.wave_height]
    for alert in thread.open_alerts:
        if alert.place != ANYWHERE and alert.last_sound:
            entries.append(alert.last_sound)
        elif alert.place == ANYWHERE and goes_out_in_words(alert.source):
            words = own_words(alert.source.bulletin, alert.level)
            yield Content(alert.source, alert.level, (), (words,), alert.expires)
    by_claim: dict[Claim, list[Alert | Forecast]] = {}
    for entry in entries:
        by_claim.setdefault(entry.claim, []).append(entry)
    for claim, group in by_claim.items():
        yield _of_claim(claim, [entry.place for entry in group], group[0].source, group[0].edition)


def goes_out_in_words(digest: Digest) -> bool:
    """Whether this is an alert that names no readable place, and is published without one.

    A twin or a segmented product is not, because its highest level seldom holds for all its coasts.
    """
    bulletin = digest.bulletin
    has_zones = bulletin.segments or digest.is_twin
    return bulletin.level.is_alert and not digest.claims and not has_zones


def ending(source: Digest, places: Sequence[str]) -> Iterator[Content]:
    """The end of the alerts for these places, in the source's own words where it has any."""
    bulletin, level = source.bulletin, Level.CANCELLATION
    claims = [claim for claim in source.claims if claim.level is level and not claim.flaw]
    groups = {claim: [place for place in places if place in claim.places] for claim in claims}
    groups = {claim: group for claim, group in groups.items() if group}
    dropped = [place for place in places if not any(place in claim.places for claim in claims)]
    if source.is_end and groups:
        next(iter(groups.values())).extend(dropped)
    elif dropped or not places:
        # The words of a bulletin that goes on alerting are not meant for a place that it drops.
        words = own_words(bulletin, level) if source.is_end else Words(bulletin.language)
        yield Content(source, level, tuple(dropped), (words,), source.issued + HOUR)
    for claim, group in groups.items():
        words = _words(source, claim)
        end = Content(source, level, claim.places, (words,), source.issued + HOUR)
        end = replace(end, segment=claim.segment)
        yield end if set(group) == set(claim.places) else end.for_places(group)


def statement(edition: Edition, geography: Geography) -> Content:
    """An information statement or a communication test, in each language that has come."""
    source, bulletin = edition.leader, edition.leader.bulletin
    zones = [zone for each in bulletin.segments if not each.damaged for zone in each.zones]
    places = tuple(dict.fromkeys(zones or coverage(bulletin, geography)))
    words: dict[str, Words] = {}
    for form in (form.bulletin for form in edition.forms):
        areas = [area for area in form.areas if area.level is form.level]
        words.setdefault(form.language, own_words(form, form.level, areas=areas))
    return Content(source, bulletin.level, places, tuple(words.values()), source.issued + HOUR)


def _of_claim(claim: Claim, places: list[str], source: Digest, edition: Edition) -> Content:
    words: dict[str, Words] = {}
    for form, said in [(source, claim), *_twin_claims(claim, places, edition)]:
        found = _words(form, said)
        if not set(said.places).issubset(places):
            # Only the advice stays true of less coast than the bulletin described.
            found = Words(found.language, instruction=found.instruction)
        words.setdefault(found.language, found)
    ordered = [place for place in claim.places if place in places]
    ordered += sorted(set(places).difference(ordered))
    return Content(
        source,
        claim.level,
        tuple(ordered),
        tuple(words.values()),
        source.issued + (claim.lifetime if claim.level.is_alert else HOUR),
        claim.wave_height,
        claim.segment,
    )


def _twin_claims(
    claim: Claim, places: list[str], edition: Edition
) -> Iterator[tuple[Digest, Claim]]:
    """The sound claim of each other language that best matches this one."""
    for form in edition.forms:
        alike = [each for each in form.claims if each.level is claim.level and not each.flaw]
        if alike and claim not in alike:
            yield form, max(alike, key=lambda each: len(set(each.places).intersection(places)))


def _words(source: Digest, claim: Claim) -> Words:
    # The writer gives the wave height itself, since it holds for any part of the claim's coast.
    areas = [
        replace(area, wave_height=None) if area.wave_height == claim.wave_height else area
        for area in claim.areas
    ]
    return own_words(source.bulletin, claim.level, claim.segment, areas)
