"""Sets a bulletin's claims against the messages in force: what to say, and what it replaces."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

from gateway.bulletin import Bulletin, Level
from gateway.cap import twins
from gateway.cap.areas import inside, touching
from gateway.cap.claims import Claim, has_vtec, placeless
from gateway.cap.message import Message, Words
from gateway.geo import Geography

_SAME_EARTHQUAKE = timedelta(minutes=2)
_REVISED_ORIGIN = timedelta(minutes=15)


@dataclass(slots=True)
class Draft:
    """A message to be made."""

    claim: Claim
    cites: list[Message] = field(default_factory=list)
    translations: tuple[Words, ...] = ()
    carried_from: Message | None = None
    """The message whose alert this one keeps in force, where the bulletin itself is silent."""


def same_earthquake(message: Message, bulletin: Bulletin) -> bool | None:
    """None when either does not say."""
    origin = bulletin.earthquake and bulletin.earthquake.origin_time
    if not origin or not message.origin_time:
        return None
    # Another earthquake starts again at number 1, so the next number allows a larger revision.
    follows = message.number and bulletin.number == message.number + 1
    return abs(origin - message.origin_time) <= (_REVISED_ORIGIN if follows else _SAME_EARTHQUAKE)


def draft(
    bulletin: Bulletin, claims: list[Claim], standing: Sequence[Message], geography: Geography
) -> tuple[list[Draft], list[str]]:
    """The messages to make, alerts before cancellations, and what was withheld."""
    horizon = max(claim.expires for claim in claims)
    # A message dated after these claims expire cannot clash with them. Ignoring it also means
    # that one bulletin with a wrong date does not silence the ones that follow.
    peers = [m for m in standing if m.issued < horizon and _is_peer(m, bulletin)]
    later = [m for m in peers if twins.is_later(m, bulletin)]
    claims, problems = _not_overtaken(bulletin, claims, later, geography)
    live = [m for m in peers if m.level is not Level.CANCELLATION and m not in later]
    leading = twins.leaders(live, bulletin)
    told = [m for m in peers if twins.outranks(m, bulletin) and twins.same_bulletin(m, bulletin)]
    if told and not bulletin.bbb and not any(m.incomplete for m in told):
        return _translate(bulletin, claims, told, geography), problems
    if leading and bulletin.level is not Level.CANCELLATION:
        claims = twins.news(claims, leading, geography)
    else:
        leading = []
    outdated = [m for m in live if m not in leading and not later and _is_outdated(m, bulletin)]
    drafts = [
        Draft(claim, [m for m in live if touching(m.areas, claim.areas, geography)])
        for claim in claims
    ]
    _cite_the_rest(drafts, outdated)
    drafts = [d for d in drafts if d.cites or not twins.is_repeated_end(d.claim, peers, bulletin)]
    for each in drafts:
        _complete(each, bulletin, geography)
    carried = _carry(drafts, [m for m in live if m not in outdated], geography)
    # An Update that came after the Cancel would cite what was already cancelled.
    return sorted([*drafts, *carried], key=lambda d: not d.claim.level.is_alert), problems


def _is_peer(message: Message, bulletin: Bulletin) -> bool:
    """Whether this bulletin may replace the message, or be overruled by it."""
    if (message.status, message.office) != (bulletin.status, bulletin.office):
        return False
    family = twins.same_family(message, bulletin)
    if {message.level, bulletin.level} & {Level.NONE, Level.INFORMATION}:
        if message.level is not bulletin.level or not family:
            return False
        if twins.same_bulletin(message, bulletin):
            return same_earthquake(message, bulletin) is not False
        return bulletin.level is Level.INFORMATION and bool(same_earthquake(message, bulletin))
    if family or (message.vtec and has_vtec(bulletin)):
        return True
    # A centre has been known to start an alert under the heading of its statements.
    return bulletin.level.is_alert and not message.vtec and twins.same_region(message, bulletin)


def _not_overtaken(
    bulletin: Bulletin, claims: list[Claim], later: Sequence[Message], geography: Geography
) -> tuple[list[Claim], list[str]]:
    """Drops what a bulletin that was issued later, but accepted earlier, has already settled."""
    if not later:
        return claims, []
    kept = []
    if has_vtec(bulletin) and all(message.vtec for message in later):
        settled = {code for message in later for code in message.areas}
        kept = [rest for c in claims if (rest := c.without(inside(c.areas, settled, geography)))]
    if kept == claims or all(m.wmo_id != bulletin.wmo_id and not kept for m in later):
        return kept, []  # A twin that trails the next bulletin is no fault.
    newest = max(later, key=lambda message: message.issued)
    return kept, [
        f"CAP withheld for areas that the later {newest.wmo_id} of "
        f"{newest.issued:%Y-%m-%d %H:%M} UTC has already settled"
    ]


def _is_outdated(message: Message, bulletin: Bulletin) -> bool:
    """Whether the bulletin replaces all of the message, even areas that it does not name."""
    if not twins.same_family(message, bulletin):
        return False
    if message.level in (Level.INFORMATION, Level.NONE):
        return True
    if bulletin.damaged:
        return False
    if has_vtec(bulletin):  # VTEC speaks zone by zone, but makes a twin's guess needless.
        return not message.vtec or (
            message.wmo_id != bulletin.wmo_id and twins.same_bulletin(message, bulletin)
        )
    return bulletin.level is Level.CANCELLATION or same_earthquake(message, bulletin) is not False


def _cite_the_rest(drafts: Sequence[Draft], outdated: Sequence[Message]) -> None:
    """Has an outdated message superseded even if it shares no area with a new one."""
    for message in outdated:
        if drafts and not any(message in each.cites for each in drafts):
            alike = (each for each in drafts if each.claim.level is message.level)
            next(alike, drafts[0]).cites.append(message)


def _complete(each: Draft, bulletin: Bulletin, geography: Geography) -> None:
    """Takes from the cited messages what the bulletin leaves unsaid."""
    claim = each.claim
    ends_all = bulletin.level is Level.CANCELLATION and not claim.vtec and not bulletin.damaged
    if each.cites and (ends_all or not claim.areas):
        areas = tuple(dict.fromkeys(code for m in each.cites for code in m.areas))
        same = set(areas) == set(claim.areas)
        words = claim.words if same else replace(claim.words, area="")
        each.claim = replace(claim, areas=areas, words=words)
    for message in each.cites:
        if message.level is claim.level and twins.same_bulletin(message, bulletin):
            foreign = tuple(w for w in message.words if w.language != bulletin.language)
            each.translations = each.translations or _fit(foreign, each.claim, message, geography)


def _fit(
    words: tuple[Words, ...], claim: Claim, twin: Message | Claim, geography: Geography
) -> tuple[Words, ...]:
    """A twin's words, less those about places if it covers more coast than the claim."""
    if touching(twin.areas, claim.areas, geography) == set(twin.areas):
        return words
    return tuple(map(placeless, words))


def _carry(
    drafts: Sequence[Draft], current: Sequence[Message], geography: Geography
) -> list[Draft]:
    """Keeps in force the areas of a cited message that the bulletin does not mention."""
    claimed = {code for each in drafts for code in each.claim.areas}
    carried = []
    for message in current:
        if any(message in each.cites for each in drafts) and (
            rest := _claim_of(message).without(inside(message.areas, claimed, geography))
        ):
            others = tuple(map(placeless, message.words[1:]))
            carried.append(Draft(rest, [message], others, carried_from=message))
    return carried


def _translate(
    bulletin: Bulletin, claims: Sequence[Claim], told: Sequence[Message], geography: Geography
) -> list[Draft]:
    """Adds this twin's language to the messages of its bulletin, and changes nothing else."""
    by_level = {claim.level: claim for claim in claims}
    drafts = []
    for message in told:
        twin = by_level.get(message.level)
        known = any(words.language == bulletin.language for words in message.words)
        if twin and not known and message.level is not Level.CANCELLATION:
            claim = _claim_of(message)
            words = message.words[1:] + _fit((twin.words,), claim, twin, geography)
            drafts.append(Draft(claim, [message], words, carried_from=message))
    return drafts


def _claim_of(message: Message) -> Claim:
    words = message.words[0] if message.words else Words(message.language)
    return Claim(message.level, message.areas, message.expires, words, message.ugc, message.vtec)
