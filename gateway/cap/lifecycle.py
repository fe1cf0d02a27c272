"""Advances the messages in force by one bulletin."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gateway.bulletin import Bulletin, Level, Status
from gateway.cap import twins
from gateway.cap.areas import describe, inside
from gateway.cap.claims import HOUR, is_tsunami_product, read_claims
from gateway.cap.composer import DEFAULT_SENDER, Step
from gateway.cap.drafts import Draft, draft, same_earthquake
from gateway.cap.message import Message, MsgType, Reference, check_sender
from gateway.geo import UNRESOLVED, Geography

# An expired cancellation is remembered this long, so that a late copy of the alert stays ended.
_MEMORY = timedelta(hours=6)


def advance(
    bulletin: Bulletin,
    standing: Sequence[Message],
    geography: Geography,
    *,
    series: str = "",
    sender: str | None = None,
) -> Step:
    """The CAP for a bulletin, given the `standing` of the step before it in this series."""
    sender = check_sender(sender or DEFAULT_SENDER)
    stray = bulletin.level is Level.NONE and bulletin.status is Status.ACTUAL
    stem = _stem(bulletin, series)
    if stray or not is_tsunami_product(bulletin) or _is_published(stem, standing):
        return Step((), tuple(standing), tuple(_unread(bulletin)))
    kept = [message for message in standing if not _is_forgotten(message, bulletin)]
    claims, problems = read_claims(bulletin, geography)
    if not claims:
        return Step((), tuple(kept), tuple(problems))
    drafts, withheld = draft(bulletin, claims, kept, geography)
    cancelled = {r for m in kept if m.msg_type == "Cancel" for r in (*m.references, *m.history)}
    incident = _incident(bulletin, drafts, kept)
    messages = [
        _message(each, bulletin, geography, f"{stem}{position:02}", sender, incident, cancelled)
        for position, each in enumerate(drafts, 1)
    ]
    cited = {reference.identifier for message in messages for reference in message.references}
    kept = [m for m in kept if m.identifier not in cited]
    problems += withheld + _unknown_areas(drafts, bulletin, geography)
    return Step(tuple(messages), (*kept, *messages), tuple(problems))


def _stem(bulletin: Bulletin, series: str) -> str:
    """What the identifiers of one bulletin share. They sort in issue order."""
    digest = hashlib.sha256(f"{series}\n{bulletin.fingerprint}".encode()).hexdigest()[:12]
    time = f"{bulletin.issued.astimezone(UTC):%Y%m%dT%H%MZ}"
    return re.sub(r"[^\w-]", "", f"{time}-{bulletin.office}-{bulletin.wmo_id}-{digest}-")


def _is_published(stem: str, standing: Sequence[Message]) -> bool:
    return any(
        known.identifier.startswith(stem)
        for message in standing
        for known in (message.reference, *message.references, *message.history)
    )


def _unread(bulletin: Bulletin) -> list[str]:
    damaged = any(segment.damaged for segment in bulletin.segments)
    if damaged and bulletin.level is Level.NONE and is_tsunami_product(bulletin):
        return ["CAP withheld: the UGC or VTEC is damaged and no level could be read"]
    return []


def _is_forgotten(message: Message, bulletin: Bulletin) -> bool:
    # Exercises carry made-up dates, which must not expire anything real.
    if bulletin.status not in (Status.ACTUAL, message.status):
        return False
    memory = _MEMORY if message.level is Level.CANCELLATION else timedelta()
    return message.expires + memory <= bulletin.issued


def _incident(bulletin: Bulletin, drafts: Sequence[Draft], standing: Sequence[Message]) -> str:
    """The name of the event, which holds when the centre revises the origin time."""
    known = [m for d in drafts for m in d.cites if same_earthquake(m, bulletin) is not False]
    known += [
        m
        for m in standing
        if (m.status, m.office) == (bulletin.status, bulletin.office)
        and same_earthquake(m, bulletin)
    ]
    time = (_origin_time(bulletin) or bulletin.issued).astimezone(UTC)
    label = "" if bulletin.status is Status.ACTUAL else f"{bulletin.status}-"
    fresh = f"{label}{bulletin.office}-{time:%Y%m%dT%H%MZ}"
    return next((m.incident for m in known if m.incident), fresh)


def _origin_time(bulletin: Bulletin) -> datetime | None:
    return bulletin.earthquake.origin_time if bulletin.earthquake else None


def _message(
    each: Draft,
    bulletin: Bulletin,
    geography: Geography,
    identifier: str,
    sender: str,
    incident: str,
    cancelled: set[Reference],
) -> Message:
    claim, language = each.claim, each.claim.words.language
    # A message may not cite a later one, and a twin can be dated a minute after its original.
    sent = max([bulletin.issued, *(m.sent for m in each.cites)])
    already = [code for m in each.cites if m.level is claim.level for code in m.areas]
    message = Message(
        identifier=identifier,
        sender=sender,
        sent=sent,
        expires=claim.expires if claim.expires > sent else sent + HOUR,
        msg_type=_msg_type(each),
        status=bulletin.status,
        level=claim.level,
        office=bulletin.office,
        wmo_id=bulletin.wmo_id,
        language=language,
        areas=claim.areas,
        area_description=claim.words.area
        or describe(claim.areas, geography, language)
        or _whereabouts(bulletin),
        issued=bulletin.issued,
        references=tuple(m.reference for m in each.cites),
        history=_history(each.cites, sent, cancelled),
        words=(claim.words, *each.translations),
        incident=incident,
        origin_time=_origin_time(bulletin),
        number=bulletin.number,
        twin_of=twins.twin_of(bulletin),
        region=twins.region(bulletin),
        ugc=claim.ugc,
        vtec=claim.vtec,
        repeat=bool(already) and inside(claim.areas, already, geography) == set(claim.areas),
        incomplete=bulletin.damaged,
    )
    if not (old := each.carried_from):
        return message
    return replace(
        message,
        wmo_id=old.wmo_id,
        twin_of=old.twin_of,
        region=old.region,
        issued=old.issued,
        number=old.number,
        incident=old.incident,
        origin_time=old.origin_time,
        incomplete=old.incomplete,
    )


def _msg_type(each: Draft) -> MsgType:
    if not each.cites:
        return "Alert"
    return "Cancel" if each.claim.level is Level.CANCELLATION else "Update"


def _history(
    cited: Sequence[Message], sent: datetime, cancelled: set[Reference]
) -> tuple[Reference, ...]:
    earlier = dict.fromkeys(
        reference
        for m in cited
        for reference in (*m.history, *m.references)
        if reference.expires > sent and reference not in cancelled
    )
    return tuple(earlier)


def _whereabouts(bulletin: Bulletin) -> str:
    """Where a bulletin that names no coast applies."""
    epicentre = bulletin.earthquake and bulletin.earthquake.location
    if epicentre and bulletin.level is Level.INFORMATION:
        return epicentre
    return twins.region(bulletin) or epicentre or bulletin.wmo_id


def _unknown_areas(drafts: Sequence[Draft], bulletin: Bulletin, geography: Geography) -> list[str]:
    claims = [d.claim for d in drafts if not d.carried_from and d.claim.level.is_alert]
    unknown = [code for claim in claims for code in claim.areas if not geography.place(code)]
    zones = [code for code in unknown if not code.startswith(UNRESOLVED)]
    names = [
        code[1:]
        for code in unknown
        if code.startswith(UNRESOLVED) and not geography.named(code[1:])
    ]
    problems = []
    if zones:
        problems.append(f"CAP has a geocode but no polygon for unknown zones: {', '.join(zones)}")
    if names:
        problems.append(f"CAP has no geocode or polygon for unknown places: {'; '.join(names)}")
    if any(not claim.areas for claim in claims):
        problems.append(f"CAP has no polygon: no area could be read from the {bulletin.level}")
    return problems
