"""What one bulletin says, area by area, before it is set against what is in force."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from gateway.bulletin import Bulletin, Level, Segment, segment_level
from gateway.cap.message import Words
from gateway.cap.words import own_words
from gateway.geo import UNRESOLVED, Geography, coverage

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Claim:
    """These areas are at this level."""

    level: Level
    areas: tuple[str, ...]
    expires: datetime
    words: Words
    ugc: str = ""
    vtec: tuple[str, ...] = ()

    def without(self, codes: Collection[str]) -> "Claim | None":
        """The claim on its other areas, if it has any."""
        areas = tuple(code for code in self.areas if code not in codes)
        if areas == self.areas:
            return self
        return replace(self, areas=areas, words=placeless(self.words)) if areas else None


def placeless(words: Words) -> Words:
    """The words that stay true when an alert covers less coast than its bulletin described."""
    return Words(language=words.language, instruction=words.instruction)


def is_tsunami_product(bulletin: Bulletin) -> bool:
    phenomena = {vtec.phenomenon for segment in bulletin.segments for vtec in segment.vtec}
    if phenomena:
        return "TS" in phenomena
    if bulletin.product_type or bulletin.wmo_id.startswith("WE"):
        return True
    return bulletin.level is not Level.NONE or "TSUNAMI" in bulletin.text.upper()


def has_vtec(bulletin: Bulletin) -> bool:
    return any(segment.vtec for segment in bulletin.segments)


def read_claims(bulletin: Bulletin, geography: Geography) -> tuple[list[Claim], list[str]]:
    """The claims, highest level first and no area in two of them, and what was withheld."""
    if not (bulletin.level.is_alert or bulletin.level is Level.CANCELLATION):
        return [_statement(bulletin, geography)], []
    if has_vtec(bulletin) or any(segment.damaged for segment in bulletin.segments):
        return _from_segments(bulletin, geography)
    if doubt := _cut_short(bulletin):
        return [], [f"CAP withheld: {doubt}"]
    return _from_wording(bulletin, geography), []


def _cut_short(bulletin: Bulletin) -> str | None:
    if not bulletin.truncated or bulletin.segments:
        return None
    if bulletin.level is Level.CANCELLATION:
        return "the cancellation is cut off and may be partial"
    # A twin's region has several coasts, and its highest level seldom holds for them all.
    if not bulletin.areas and bulletin.product_type and bulletin.product_type.twin_of:
        return f"the {bulletin.level} is cut off before it names a coast"
    return None


def _statement(bulletin: Bulletin, geography: Geography) -> Claim:
    zones = _unique(z for s in bulletin.segments if not s.damaged for z in s.zones)
    areas = [area for area in bulletin.areas if area.level is bulletin.level]
    return Claim(
        bulletin.level,
        zones or tuple(coverage(bulletin, geography)),
        _expiry(bulletin, bulletin.level),
        own_words(bulletin, bulletin.level, areas=areas),
    )


def _from_segments(bulletin: Bulletin, geography: Geography) -> tuple[list[Claim], list[str]]:
    found, problems = [], []
    in_doubt: set[str] = set()
    for position, segment in enumerate(bulletin.segments, 1):
        if doubt := _doubt(bulletin, segment):
            problems.append(f"CAP withheld for segment {position} ({segment.ugc}): {doubt}")
            in_doubt.update(segment.zones)
        elif level := segment_level(segment):
            found.append(_segment_claim(bulletin, segment, level, geography))
    claims = []
    taken: set[str] = set()
    for claim in sorted(found, key=lambda claim: claim.level.rank):
        # A withheld segment may hold the new level of zones that this one cancels.
        rest = claim.without(taken if claim.level.is_alert else taken | in_doubt)
        if rest and (rest.level.is_alert or rest.level is Level.CANCELLATION):
            claims.append(rest)
            taken.update(rest.areas)
    return claims, problems


def _doubt(bulletin: Bulletin, segment: Segment) -> str | None:
    if segment.damaged or not segment.zones:
        return "its UGC or VTEC is damaged"
    if segment_level(segment) is not Level.CANCELLATION:
        return None
    if bulletin.truncated and segment is bulletin.segments[-1] and not segment.headlines:
        return "it is cut off where a new level may have followed"
    if _is_contradicted(bulletin):
        return f"its VTEC cancels, but the wording says {bulletin.level}"
    return None


def _is_contradicted(bulletin: Bulletin) -> bool:
    """Whether the wording announces an alert that no VTEC line has."""
    coded = map(segment_level, bulletin.segments)
    return bulletin.level.is_alert and not bulletin.damaged and bulletin.level not in coded


def _segment_claim(
    bulletin: Bulletin, segment: Segment, level: Level, geography: Geography
) -> Claim:
    alone = len(bulletin.segments) == 1
    areas = [area for area in bulletin.areas if alone and area.level is level]
    return Claim(
        level,
        _unique(map(geography.widened, segment.zones)),
        _expiry(bulletin, level, segment.expires),
        own_words(bulletin, level, segment, areas),
        segment.ugc,
        tuple(vtec.text for vtec in segment.vtec),
    )


def _from_wording(bulletin: Bulletin, geography: Geography) -> list[Claim]:
    covered = coverage(bulletin, geography)
    if set(covered.values()) == {Level.INFORMATION} and not bulletin.damaged:
        # A threat message whose forecast has fallen below the threshold on every coast.
        level = Level.INFORMATION
        words = own_words(bulletin, level, areas=bulletin.areas)
        return [Claim(level, tuple(covered), _expiry(bulletin, level), words)]
    stale = min((s.expires for s in bulletin.segments if s.expires), default=None)
    claims = []
    for level in Level:
        if not (level.is_alert or level is Level.CANCELLATION):
            continue
        areas = [area for area in bulletin.areas if area.level is level]
        codes = tuple(code for code, found in covered.items() if found is level)
        if not codes and level.is_alert:
            # Stretches of a state that is at a higher level elsewhere are told in words only.
            codes = _unique(UNRESOLVED + area.name for area in areas)
        if codes or level is bulletin.level:
            words = own_words(bulletin, level, areas=areas)
            claims.append(Claim(level, codes, _expiry(bulletin, level, stale), words))
    return claims


def _expiry(bulletin: Bulletin, level: Level, stale: datetime | None = None) -> datetime:
    if not level.is_alert:
        return bulletin.issued + HOUR
    # A mistyped UGC expiry must neither kill an alert at birth nor keep it for a month.
    if stale and bulletin.issued <= stale <= bulletin.issued + DAY:
        return stale + HOUR
    return bulletin.issued + 3 * HOUR


def _unique(codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(codes))
