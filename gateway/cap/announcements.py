"""Plans the CAP for the office's own messages, and for a retraction."""

from collections.abc import Iterator, Sequence

from gateway.alerts import Coast, Digest, Update
from gateway.alerts.messages import standing
from gateway.alerts.naming import place_list
from gateway.bulletin import Level
from gateway.cap.content import HOUR, Content, in_force
from gateway.cap.message import Message, Words
from gateway.cap.plan import Draft, Split
from gateway.geo import Geography
from gateway.products.announcement import Announcement, Kind, Version
from gateway.products.announcing import reason_word


def announcement_drafts(
    update: Update,
    held: Sequence[Message],
    mistaken: Sequence[Message],
    geography: Geography,
    split: Split,
) -> list[Draft]:
    """`held` are the channel's standing messages, and `mistaken` those that retracted ones caused.

    A retraction cancels those, and then says again whatever they had replaced. The office's
    messages cite only each other, so a centre's alert stays as it is.
    """
    announcement, status = update.product.announcement, update.product.bulletin.status
    assert announcement, "only announcements are given"
    wrong = [*mistaken, *(m for m in held if m.source in announcement.retracts)]
    wrong = list(dict.fromkeys(wrong))
    live = [
        message
        for message in held
        if message not in wrong and message.status is status
        if message.level is not Level.CANCELLATION and message.expires.timestamp() > update.time
    ]
    wanted = [part for content in _wanted(update, geography) for part in split(content)]
    stale = [m for m in live if not any(content.is_said_by(m) for content in wanted)]
    drafts = [
        Draft(content, [m for m in stale if _replaces(content, m, geography)])
        for content in wanted
        if not any(map(content.is_said_by, live))
    ]
    if not wrong:
        return drafts
    places = tuple(dict.fromkeys(place for message in wrong for place in message.areas))
    cancel = _content(update.digest, announcement, places, geography)
    return [*(Draft(part, wrong) for part in split(cancel)), *drafts]


def _wanted(update: Update, geography: Geography) -> Iterator[Content]:
    """What a consumer should hold of the office's word, and of the event of a retracted product."""
    found = standing(update.announced, update.after, Coast((), geography), update.time)
    contents = [
        _content(each.digest, each.announcement, each.places, geography)
        for each in reversed(found)
        if each.announcement.kind is not Kind.RETRACTION
    ]
    if update.product.is_retraction:
        threads = (
            t for t in update.after.threads.values() if update.product.event_id in t.event_ids
        )
        contents += (content for thread in threads for content in in_force(thread))
    return (c for c in contents if c.expires > update.time or c.source is update.digest)


def _replaces(content: Content, message: Message, geography: Geography) -> bool:
    source = content.source
    if announcement := source.product.announcement:
        is_alike = bool(message.kind) and Kind(message.kind).is_instruction
        is_alike &= announcement.kind.is_instruction
    else:
        is_alike = (message.office, message.region or message.wmo_id) == source.region
        is_alike &= message.event_id == source.product.event_id and not message.is_statement
    return is_alike and any(map(Coast(content.places, geography).overlaps, message.areas))


def _content(
    source: Digest, announcement: Announcement, places: tuple[str, ...], geography: Geography
) -> Content:
    """Good news lasts only an hour, since a consumer keeps it when an alert follows."""
    kind = announcement.kind
    level = Level.CANCELLATION if kind is Kind.RETRACTION else Level.NONE
    words = tuple(_words(kind, version, places, geography) for version in announcement.versions)
    expires = source.issued + HOUR if kind.reassures else announcement.expires
    return Content(source, level, places, words, expires)


def _words(kind: Kind, version: Version, places: tuple[str, ...], geography: Geography) -> Words:
    headline, text = version.headline, version.text
    if kind is Kind.RETRACTION:
        text = f"{reason_word(version.language)}: {text}"
    else:
        headline = f"{version.title}: {place_list(places, version.language, geography)}"
    return Words(version.language, headline, f"{headline}. {text}".strip(), version.advice or text)
