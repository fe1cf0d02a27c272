"""Makes the messages that bring a consumer to the alerts in force."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from gateway.alerts import Update, is_about_tsunamis
from gateway.bulletin import Bulletin, Level, Status
from gateway.cap.announcements import announcement_drafts
from gateway.cap.areas import describe
from gateway.cap.content import HOUR, Content
from gateway.cap.limits import within_limits
from gateway.cap.message import Message, MsgType, Profile, Reference, check_sender
from gateway.cap.plan import Draft, Plan
from gateway.cap.problems import problems_of
from gateway.geo import Geography
from gateway.products.product import Product

DEFAULT_SENDER = "tsunami-gateway"


@dataclass(frozen=True, slots=True)
class Composition:
    """The CAP for one product."""

    messages: tuple[Message, ...]
    """The new messages, in the order to publish them."""
    standing: tuple[Message, ...]
    """All that is neither superseded nor cancelled. Filter by `expires` to show it."""
    problems: tuple[str, ...] = ()
    retired: tuple[str, ...] = ()
    """The identifiers of the messages that stood before this step and no longer do."""
    sources: Mapping[str, Product] = field(default_factory=dict)
    """The products that the new messages speak for, by `Message.source`."""


class Composer:
    """Composer turns each update of a channel's alerts into CAP messages. It keeps no state."""

    def __init__(
        self,
        geography: Geography,
        *,
        profile: Profile = "cap",
        series: str = "",
        sender: str | None = None,
    ) -> None:
        """`series` is the name of the channel, which keeps its identifiers apart from others'."""
        self._geography = geography
        self._ipaws = profile == "ipaws"
        self._series = series
        self._sender = check_sender(sender or DEFAULT_SENDER)

    def compose(
        self, update: Update, standing: Sequence[Message], mistaken: Sequence[Message] = ()
    ) -> Composition:
        """The CAP for an update, given the `standing` of the step before it in this series.

        For a retraction, `mistaken` are the messages that were made for the retracted products.
        """
        product = update.product
        is_repeat = bool(update.keys) and update.before is update.latest
        if not update.keys:  # The history does not keep communication tests.
            is_repeat = any(message.source == product.id for message in standing)
        if is_repeat or not (product.announcement or is_about_tsunamis(product.bulletin)):
            return Composition((), tuple(standing))
        if product.announcement:
            drafts = announcement_drafts(update, standing, mistaken, self._geography, self._split)
            related = [message for message in standing if message.event_id == product.event_id]
        else:
            plan = Plan(update, standing, self._geography, self._split)
            drafts, related = plan.drafts(), plan.related
        stem = self._stem(product.bulletin)
        messages = [
            self._message(draft, f"{stem}{position:02}", update, related)
            for position, draft in enumerate(drafts, 1)
        ]
        if self._ipaws:
            messages = _with_history(messages, drafts, related)
        now = _moment(update.time)
        retired = [message.identifier for draft in drafts for message in draft.cites]
        retired += (m.identifier for m in standing if m.expires <= now and _is_spent(m, now))
        gone = dict.fromkeys(retired)
        return Composition(
            messages=tuple(messages),
            standing=(*(m for m in standing if m.identifier not in gone), *messages),
            problems=() if product.announcement else problems_of(update, self._geography),
            retired=tuple(gone),
            sources={d.content.source.product.id: d.content.source.product for d in drafts},
        )

    def _split(self, content: Content) -> list[Content]:
        return within_limits(content, self._geography) if self._ipaws else [content]

    def _stem(self, bulletin: Bulletin) -> str:
        """What the identifiers of one bulletin share. They sort in issue order."""
        digest = hashlib.sha256(f"{self._series}\n{bulletin.fingerprint}".encode()).hexdigest()[:12]
        time = f"{bulletin.issued.astimezone(UTC):%Y%m%dT%H%MZ}"
        return re.sub(r"[^\w-]", "", f"{time}-{bulletin.office}-{bulletin.wmo_id}-{digest}-")

    def _message(
        self, draft: Draft, identifier: str, update: Update, related: Sequence[Message]
    ) -> Message:
        content, source = draft.content, draft.content.source
        bulletin, segment, words = source.bulletin, content.segment, content.words[0]
        # A message may not cite a later one, and a twin can be dated a minute after its original.
        cited = (message.sent.timestamp() for message in draft.cites)
        sent = max(update.digest.issued, source.issued, *cited)
        own = source.product.announcement
        section = own.kind.value if own else content.level.value
        already = {code for m in draft.cites if m.section == section for code in m.areas}
        lineages = map(self._geography.lineage, content.places)
        return Message(
            identifier=identifier,
            sender=self._sender,
            sent=_moment(sent),
            expires=_moment(content.expires if content.expires > sent else sent + HOUR),
            msg_type=_msg_type(draft),
            status=bulletin.status,
            level=content.level,
            office=bulletin.office,
            wmo_id=bulletin.wmo_id,
            language=words.language,
            areas=content.places,
            area_description=words.area
            or describe(content.places, self._geography, words.language)
            or _whereabouts(bulletin),
            issued=_moment(source.issued),
            references=tuple(message.reference for message in draft.cites),
            words=content.words,
            incident=_incident(draft, related),
            region=bulletin.product_type.region if bulletin.product_type else None,
            ugc=segment.ugc if segment else "",
            vtec=tuple(vtec.text for vtec in segment.vtec) if segment else (),
            repeat=bool(already) and not any(map(already.isdisjoint, lineages)),
            source=source.product.id,
            event_id=source.product.event_id,
            wave_height=content.wave_height,
            international=source.is_international,
            ends_warning=content.level is not Level.WARNING
            and any(message.is_public_warning for message in draft.cites),
            kind=own.kind.value if own else "",
            sender_name=own.sender if own else "",
        )


def _with_history(
    messages: Sequence[Message], drafts: Sequence[Draft], related: Sequence[Message]
) -> list[Message]:
    """The messages with all the earlier ones that IPAWS wants cited, and what follows from that."""
    cancelled = _cited_by(message for message in related if message.msg_type == "Cancel")
    found = []
    for message, draft in zip(messages, drafts, strict=True):
        earlier = dict.fromkeys(r for m in draft.cites for r in (*m.history, *m.references))
        history = (r for r in earlier if r.expires > message.sent and r.identifier not in cancelled)
        found.append(replace(message, history=tuple(history)))
    # Ending a broadcast for part of its coast ends it for all, so the rest needs a new one.
    stopped = _cited_by(message for message in found if message.ends_warning)
    return [
        replace(m, rebroadcast=m.is_public_warning and not stopped.isdisjoint(_cited_by([m])))
        for m in found
    ]


def _cited_by(messages: Iterable[Message]) -> set[str]:
    return {reference.identifier for message in messages for reference in _all_cited(message)}


def _all_cited(message: Message) -> tuple[Reference, ...]:
    return *message.history, *message.references


def _is_spent(expired: Message, now: datetime) -> bool:
    """A Cancel is kept for as long as a later message might otherwise cite what it cancelled."""
    return expired.msg_type != "Cancel" or all(r.expires <= now for r in _all_cited(expired))


def _msg_type(draft: Draft) -> MsgType:
    if not draft.cites:
        return "Alert"
    return "Cancel" if draft.content.is_end else "Update"


def _incident(draft: Draft, related: Sequence[Message]) -> str:
    """The name of the event, which holds when the centre revises the origin time."""
    source = draft.content.source
    same_event = (m for m in related if m.event_id == source.product.event_id)
    if known := next(iter(draft.cites), None) or next(same_event, None):
        return known.incident
    bulletin = source.bulletin
    time = (source.earthquake and source.earthquake.origin_time) or bulletin.issued
    label = "" if bulletin.status is Status.ACTUAL else f"{bulletin.status}-"
    return f"{label}{bulletin.office}-{time.astimezone(UTC):%Y%m%dT%H%MZ}"


def _whereabouts(bulletin: Bulletin) -> str:
    """Where a bulletin that names no coast applies."""
    epicentre = bulletin.earthquake and bulletin.earthquake.location
    if epicentre and bulletin.level is Level.INFORMATION:
        return epicentre
    return (bulletin.product_type and bulletin.product_type.region) or epicentre or bulletin.wmo_id


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
