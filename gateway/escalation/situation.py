"""What one event means for one contact's coast at one moment."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gateway.alerts import (
    ActiveAlerts,
    Alert,
    Answer,
    Coast,
    Digest,
    Edition,
    Reader,
    metres,
    wave_height,
)
from gateway.bulletin import Level
from gateway.routing.followers import may_be_followed
from gateway.routing.router import Router


class Word(NamedTuple):
    """Word is a bulletin that spoke of a coast, with its twins if they are known."""

    digest: Digest
    forms: tuple[Digest, ...]

    @property
    def product_ids(self) -> list[str]:
        return [form.product.id for form in self.forms]


@dataclass(frozen=True)
class Situation:
    """Situation holds the alerts of one event that a contact follows, on their own coast."""

    alerts: ActiveAlerts
    coast: Coast
    answer: Answer
    now: float

    @classmethod
    def of(
        cls,
        alerts: ActiveAlerts,
        events: Collection[str],
        series: Collection[str],
        reader: str,
        router: Router,
        now: float,
    ) -> "Situation":
        followed = ActiveAlerts(
            {
                key: thread
                for key, thread in alerts.threads.items()
                if any(event_id in events for event_id in thread.event_ids)
                if any(may_be_followed(each, thread.latest.leader, router) for each in series)
            }
        )
        coast = Coast(Reader.of(reader).places, router.geography)
        return cls(followed, coast, followed.answer(coast, now), now)

    @property
    def event_ids(self) -> frozenset[str]:
        """There are several once a late bulletin has shown two events to be one."""
        return frozenset(id_ for t in self.alerts.threads.values() for id_ in t.event_ids)

    def gravest(self, levels: Collection[Level] = tuple(Level)) -> Alert | None:
        """Of the alerts at these levels that are in force or uncertain, the highest and latest."""
        found = (alert for alert in self.answer.alerts if alert.level in levels)
        return min(found, key=lambda alert: (alert.level.rank, -alert.changed), default=None)

    def word_on(self, alert: Alert) -> Word:
        """The bulletin to send when asking someone to acknowledge this alert."""
        doubt = alert.doubted_by
        return self._word(doubt if doubt and doubt.product.wants_confirming else alert.source)

    @cached_property
    def newest(self) -> Word | None:
        """The last bulletin about the coast. None if an operator has closed all its alerts."""
        alerts = (*self.answer.alerts, *self.answer.ended)
        words = [alert.ended_by or alert.doubted_by or alert.source for alert in alerts]
        if not words:  # A more exact twin has shown that the coast was never under the alert.
            leaders = (thread.latest.leader for thread in self.alerts.threads.values())
            words = [leader for leader in leaders if self.now < leader.expires]
        elif not (self.answer.alerts or isinstance(words[0], Digest)):
            return None
        digests = (word for word in words if isinstance(word, Digest))
        last = max(digests, key=lambda digest: (digest.issued, digest.accepted), default=None)
        return self._word(last) if last else None

    @cached_property
    def gist(self) -> str:
        """The levels on each part of the coast, and after a bar their wave heights."""
        levels, heights = [], []
        for part in self.coast.parts():
            alerts = self.alerts.answer(part, self.now).alerts
            levels.append(sorted({alert.level + "?" * bool(alert.doubt) for alert in alerts}))
            heights.append(max((metres(wave_height(a, part) or "") for a in alerts), default=0))
        return f"{levels}|{heights}"

    def _word(self, digest: Digest) -> Word:
        threads = self.alerts.threads.values()
        editions = [*(t.latest for t in threads), *(a.edition for a in self.answer.alerts)]
        edition = next((each for each in editions if digest in each), Edition((digest,)))
        return Word(digest, edition.forms)


def same_levels(gist: str, other: str) -> bool:
    return gist.partition("|")[0] == other.partition("|")[0]
