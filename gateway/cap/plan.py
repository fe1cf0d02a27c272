"""Compares what a consumer holds with what it should hold, and plans the messages between."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gateway.alerts import ANYWHERE, Alert, Coast, Digest, Thread, Update
from gateway.bulletin import Level, Status
from gateway.cap.content import Content, ending, in_force, statement
from gateway.cap.message import Message
from gateway.geo import Geography

Split = Callable[[Content], list[Content]]
"""Shares a content out among as many messages as the profile needs."""


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """A message to be made, with the standing messages that it replaces."""

    content: Content
    cites: list[Message]


class Plan:
    """Plan works out the drafts for one update. It looks only at the events that have changed."""

    def __init__(
        self, update: Update, standing: Sequence[Message], geography: Geography, split: Split
    ) -> None:
        self._update = update
        self._geography = geography
        self._split = split
        digest = update.digest
        threads = {**{t.key: t for t in update.threads}, **update.latest.threads}.values()
        own = [thread for thread in threads if thread.latest.leader.region == digest.region]
        changed = [thread for thread in own if update.before.threads.get(thread.key) is not thread]
        self._events = {event_id for thread in changed for event_id in thread.event_ids}
        self._threads = [t for t in own if not self._events.isdisjoint(t.event_ids)]
        self.related = [
            message
            for message in standing
            if message.event_id in self._events
            and (message.status, message.office) == (digest.bulletin.status, digest.bulletin.office)
        ]
        """The standing messages of these events, from every region that the office serves."""
        self._held = [
            message
            for message in self.related
            if message.level is not Level.CANCELLATION
            and (message.office, message.region or message.wmo_id) == digest.region
            and message.expires.timestamp() > update.time
        ]

    def drafts(self) -> list[Draft]:
        """In the order of publishing. An Update after a Cancel would cite what was cancelled."""
        drafts = [*self._for_alerts(), *self._for_statement()]
        return sorted(drafts, key=lambda d: (d.content.is_end, d.content.level.rank))

    def _for_alerts(self) -> list[Draft]:
        wanted = [
            part
            for thread in self._threads
            for content in in_force(thread)
            if content.expires > self._update.time
            and content.source.product.event_id in self._events
            for part in self._split(content)
        ]
        held = [message for message in self._held if not message.is_statement]
        stale = [m for m in held if not any(content.is_said_by(m) for content in wanted)]
        new = [content for content in wanted if not any(map(content.is_said_by, held))]
        new += (part for end in self._ends(stale, wanted) for part in self._split(end))
        drafts = [Draft(content, self._overlapping(content, stale)) for content in new]
        drafts = [draft for draft in drafts if draft.cites or self._is_news(draft.content)]
        for message in stale:
            if not any(message in draft.cites for draft in drafts):
                self._withdraw(message, drafts)
        return drafts

    def _ends(self, stale: Sequence[Message], wanted: Sequence[Content]) -> Iterator[Content]:
        """The ends that the consumer has not heard of."""
        update, digest = self._update, self._update.digest
        is_first_form = len(update.edition.forms) == 1
        # Where the waves are now forecast to be small, the forecast takes the alert's place.
        small = {p for content in wanted if not content.level.is_alert for p in content.places}
        for thread in self._threads:
            alerts = (m for m in stale if m.level.is_alert and m.event_id in thread.event_ids)
            told = {place for message in alerts for place in message.areas}
            by_source: dict[Digest, list[str]] = {}
            for alert in thread.alerts.values():
                is_new = alert.ended_by is digest and is_first_form
                if alert.ended_by and alert.place not in small and (is_new or alert.place in told):
                    by_source.setdefault(_ender(alert, digest), []).append(alert.place)
            is_over = thread.latest.leader is digest and digest.is_end and not thread.open_alerts
            if is_over and is_first_form and not digest.is_damaged:
                by_source.setdefault(digest, [])
            for source, places in by_source.items():
                yield from ending(source, places)

    def _overlapping(self, content: Content, stale: Sequence[Message]) -> list[Message]:
        coast = Coast(content.places, self._geography)
        return [
            message
            for message in stale
            if self._share_a_thread(message, content)
            and (not content.places or any(map(coast.overlaps, message.areas)))
            and (content.places or not self._is_in_doubt(message))
        ]

    def _is_news(self, content: Content) -> bool:
        """What has expired is published only for its own bulletin, and so only once."""
        update = self._update
        return content.source in update.edition or content.expires > update.product.received

    def _withdraw(self, message: Message, drafts: list[Draft]) -> None:
        """Replaces a message that is no longer true, although no draft shares a place with it."""
        if self._is_in_doubt(message):
            return
        own = [draft for draft in drafts if self._share_a_thread(message, draft.content)]
        if own:
            alike = (draft for draft in own if draft.content.level is message.level)
            next(alike, own[0]).cites.append(message)
        elif message.level.is_alert:
            drafts += (Draft(end, [message]) for end in ending(self._update.digest, message.areas))

    def _is_in_doubt(self, message: Message) -> bool:
        """Whether the message is all that is known for certain of some of its places."""
        coast = Coast(message.areas, self._geography)
        return bool(message.areas) and any(
            (alert.place == ANYWHERE and len(thread.open_alerts) == 1)
            or (not alert.last_sound and coast.overlaps(alert.place))
            for thread in self._threads_of(message)
            for alert in thread.open_alerts
        )

    def _for_statement(self) -> list[Draft]:
        update, bulletin = self._update, self._update.digest.bulletin
        is_test = bulletin.level is Level.NONE and bulletin.status is not Status.ACTUAL
        if not (is_test or update.edition.leader.bulletin.level is Level.INFORMATION):
            return []
        if update.is_outdated_for(Coast((), self._geography)):
            return []
        parts = self._split(statement(update.edition, self._geography))
        held = [message for message in self._held if message.is_statement]
        stale = [m for m in held if not any(content.is_said_by(m) for content in parts)]
        return [Draft(c, list(stale)) for c in parts if not any(map(c.is_said_by, held))]

    def _share_a_thread(self, message: Message, content: Content) -> bool:
        event_id = content.source.product.event_id
        return any(event_id in thread.event_ids for thread in self._threads_of(message))

    def _threads_of(self, message: Message) -> list[Thread]:
        return [thread for thread in self._threads if message.event_id in thread.event_ids]


def _ender(alert: Alert, otherwise: Digest) -> Digest:
    """The bulletin that ended the alert. An operator's closure has no words of its own."""
    return alert.ended_by if isinstance(alert.ended_by, Digest) else otherwise
