"""What one product changes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gateway.alerts.active import ActiveAlerts
from gateway.alerts.coast import Coast
from gateway.alerts.digest import Digest
from gateway.alerts.editions import Edition, issue_order
from gateway.alerts.threads import Alert, Thread
from gateway.bulletin import Level
from gateway.bulletin.heights import metres
from gateway.geo import Geography
from gateway.products.product import Product


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """Update says what one product changes: it holds the alerts before and after that product."""

    digest: Digest
    edition: Edition
    """The product with those of its twins that came before it."""
    before: ActiveAlerts
    """The alerts just before it came."""
    at_issue: ActiveAlerts
    """The alerts at its place in issue order, without any newer bulletin."""
    after: ActiveAlerts
    """The alerts now that it has come. They differ from `at_issue` only if it came out of turn."""
    actual: ActiveAlerts
    """The actual alerts, which a test or an exercise must not seem to deny."""
    keys: tuple[str, ...] = ()
    """Those of the threads that it bears on."""
    latest: ActiveAlerts = field(kw_only=True)
    """The same as `after`, unless it came so late that its threads had been forgotten. Then `after`
    goes only as far as they are remembered, and this has every newer bulletin too."""
    retold: float | None = field(default=None, kw_only=True)
    """The time at which the product is told again, as by a step of an escalation."""
    announced: tuple[Digest, ...] = field(default=(), kw_only=True)
    """What the office has said in its own name."""
    retracted_twin: Digest | None = field(default=None, kw_only=True)
    """A bulletin that was sent in error, of which this product is another form."""
    lacks: frozenset[str] = field(default=frozenset(), kw_only=True)
    """The ids of the products that it leaves out, because approvals have kept them back."""
    waiting: frozenset[str] = field(default=frozenset(), kw_only=True)
    """Those of them that still wait."""
    whole: ActiveAlerts | None = field(default=None, kw_only=True)
    """With `lacks`, the alerts with nothing left out. Nobody may be told what they say."""

    @property
    def product(self) -> Product:
        return self.digest.product

    @property
    def is_late(self) -> bool:
        """Whether all that it says had expired by the time it came, or is told again."""
        return self.digest.expires <= (self.retold or self.product.received)

    @property
    def time(self) -> float:
        """The moment to speak of. What came late is told as it stood at its issue."""
        return self.retold or (self.digest.issued if self.is_late else self.product.received)

    @property
    def threads(self) -> list[Thread]:
        """The threads that it bears on, as they are now. Only an ambiguous end has several."""
        return [self.after.threads[key] for key in self.keys]

    @property
    def bears_on_alerts(self) -> bool:
        """Whether it may start, change or end an alert. A statement does if it withdraws one."""
        return self.digest.bears_on_alerts or (self.digest.withdraws and any(self.spoken()))

    @property
    def event_ids(self) -> list[str]:
        """The events whose alerts it may change."""
        threads = self.threads if self.bears_on_alerts else []
        return [event_id for thread in threads for event_id in thread.event_ids]

    def withheld_on(self, coast: Coast) -> list[Alert]:
        """The alerts that stand on the coast, or may, and come only from what it `lacks`."""
        if not self.whole:
            return []
        now = self.retold or self.product.received
        return [
            alert
            for part in coast.parts()
            for alert in self.whole.answer(part, now).alerts
            if all(form.product.id in self.lacks for form in alert.edition.forms)
        ]

    def marked(self, product: Product, geography: Geography) -> Product:
        """The product as it is to be stored, with what only the history can tell of it."""
        kin = (t for t in self.after.threads.values() if t.latest.leader.family == product.family)
        remains = self.digest.is_damaged or any(
            self.time < t.forgotten and t.open_alerts for t in kin
        )
        return replace(
            product,
            event_id=self.product.event_id,
            partial=self.digest.is_end and remains,
            outdated=self.is_outdated_for(Coast((), geography)),
        )

    def spoken(self, *, as_of_now: bool = False) -> Iterator[Alert]:
        """The alerts that its edition started, kept, ended or put in doubt.

        They are as it left them, or with `as_of_now` as any newer bulletins have.
        """
        for thread in self.threads:
            for alert in self.at_issue.threads[thread.key].alerts.values():
                if (alert.ended_by or alert.doubted_by or alert.source) in self.edition:
                    yield thread.alerts.get(alert.place, alert) if as_of_now else alert

    def followed(self) -> Iterator[tuple[str, Level]]:
        """The places and levels of the earlier alerts that it continues, changes or ends."""
        places = {alert.place for alert in self.spoken()}
        events = set(self.event_ids)
        for thread in self.before.threads.values():
            if not events.isdisjoint(thread.event_ids):
                for alert in (a for a in thread.alerts.values() if a.place in places):
                    levels = alert.earlier_levels | {alert.level}
                    yield from ((alert.place, level) for level in levels)

    def is_news_for(self, coast: Coast) -> bool:
        """Whether someone on this coast who was told of the event's alerts must hear of it."""
        if not self.bears_on_alerts:
            return False
        bulletin = self.digest.bulletin
        # India's centre sends its national series and its regional one under the same heading.
        if bulletin.foreign and not coast.is_served_by(bulletin):
            return any(coast.overlaps(alert.place) for alert in self.spoken())
        ends_the_event = self.digest.is_end and not self.digest.is_segmented
        spoken = any(coast.overlaps(a.place) or not a.is_placed for a in self.spoken())
        return not coast.places or ends_the_event or spoken or self.changes_answer(coast)

    def only_ends(self, coast: Coast, known: ActiveAlerts) -> bool:
        """Whether it ends an alert on the coast, and adds nothing there to the `known` alerts."""
        ends = any(alert.ended_by and coast.overlaps(alert.place) for alert in self.spoken())
        alerts = (alert for thread in self.threads for alert in thread.open_alerts)
        left = [alert for alert in alerts if coast.overlaps(alert.place) or not alert.is_placed]
        if not left:
            return ends or self.digest.is_end
        return ends and all(
            any(
                old.level.rank <= new.level.rank and _height(old) >= _height(new)
                for old in known.answer(Coast([new.place], coast.geography), self.time).alerts
            )
            for new in left
        )

    def changes_answer(self, coast: Coast) -> bool:
        """Whether it changed the level of any place of the coast, or how certain that is."""

        def gist(alerts: ActiveAlerts) -> list[object]:
            answers = (alerts.answer(part, self.time) for part in coast.parts())
            return [(answer.level, bool(answer.uncertain)) for answer in answers]

        return gist(self.before) != gist(self.after)

    def is_outdated_for(self, coast: Coast) -> bool:
        """Whether a newer bulletin has already replaced all that this one says of the coast."""
        if self.at_issue is self.after or not (threads := self.threads):
            return False
        if self._overtaken_by(coast):
            return True
        spoken = [a.place for a in self.spoken() if a.is_placed and coast.overlaps(a.place)]
        if not spoken:
            return all(self._has_newer_word(thread) for thread in threads)
        for thread in threads:
            then = self.at_issue.threads[thread.key].alerts
            if any(_is_same_word(then.get(place), thread.alerts.get(place)) for place in spoken):
                return False
        return True

    @property
    def has_only_ends_left(self) -> bool:
        """Whether it gave alerts, and newer bulletins have replaced or ended every one of them."""
        given = [
            (alert, thread.alerts.get(alert.place))
            for thread in self.threads
            for alert in self.at_issue.threads[thread.key].open_alerts
            if (alert.doubted_by or alert.source) in self.edition
        ]
        return bool(given) and not any(_is_same_word(then, now) for then, now in given)

    @property
    def successor(self) -> Digest | None:
        """The newest bulletin that has followed this one, even if it changed only some places."""
        for thread in self.threads:
            if self._has_newer_word(thread):
                return thread.latest.leader
            then = self.at_issue.threads[thread.key].alerts
            changed = (a for place, a in thread.alerts.items() if a is not then.get(place))
            words = (alert.ended_by or alert.doubted_by or alert.source for alert in changed)
            if newer := [word for word in words if isinstance(word, Digest)]:
                return max(newer, key=issue_order)
        return self._overtaken_by(None)

    def _overtaken_by(self, coast: Coast | None) -> Digest | None:
        """For the end of an alert that never came, a newer alert on all the same places."""
        ended = [a for a in self.spoken() if not coast or coast.overlaps(a.place)]
        if not ended or any(not a.ended_by or a.source not in self.edition for a in ended):
            return None
        newer = {
            alert.place: alert.source
            for thread in self.after.threads.values()
            for alert in thread.open_alerts
            if issue_order(alert.source) > issue_order(self.digest)
        }
        return newer[ended[0].place] if all(alert.place in newer for alert in ended) else None

    def _has_newer_word(self, thread: Thread) -> bool:
        latest = thread.latest.leader
        if thread.latest is self.at_issue.threads[thread.key].latest or latest.is_damaged:
            return False
        return latest.bears_on_alerts or latest.withdraws or not self.digest.bears_on_alerts


def _height(alert: Alert) -> float:
    return metres(alert.claim.wave_height or "")


def _is_same_word(then: Alert | None, now: Alert | None) -> bool:
    """A newer bulletin that only casts doubt has not replaced what was said."""
    return bool(then and now and then.source is now.source and then.ended_by is now.ended_by)
