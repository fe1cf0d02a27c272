"""How a bulletin or an operator changes the alerts of one thread."""

from collections.abc import Iterable
from dataclasses import replace

from gateway.alerts.arrivals import first_waves
from gateway.alerts.claims import Claim, lifetime
from gateway.alerts.coast import ANYWHERE, Coast
from gateway.alerts.digest import Digest
from gateway.alerts.editions import Edition
from gateway.alerts.events import earthquake_of
from gateway.alerts.threads import Alert, Closure, Doubt, Forecast, Thread
from gateway.bulletin import Level
from gateway.geo import UNRESOLVED, Geography

_REVISIONS_KEPT = 4
_SIGNIFICANCE = {"W": Level.WARNING, "Y": Level.ADVISORY, "A": Level.WATCH}


def continued(thread: Thread, edition: Edition, geography: Geography) -> Thread:
    """The thread once this edition is out."""
    change = _Change(thread, edition, geography)
    if edition.leader.bears_on_alerts:
        if not all(form.is_unreadable for form in edition.governing()):
            change.forecasts.clear()
        for form in edition.governing():
            change.apply(form)
    elif edition.leader.withdraws:
        change.alerts |= {a.place: replace(a, ended_by=edition.leader) for a in thread.open_alerts}
    elif (unread := thread.alerts.get(ANYWHERE)) and unread.level is Level.NONE:
        del change.alerts[ANYWHERE]  # What could not be read has turned out to be a statement.
    quakes = thread.earthquakes
    if quake := earthquake_of(edition):
        quakes = (*(known for known in quakes if known != quake), quake)
    event_ids = (form.product.event_id for form in edition.forms)
    return replace(
        thread,
        latest=edition,
        event_ids=tuple(dict.fromkeys((*thread.event_ids, *event_ids))),
        earthquakes=quakes[-_REVISIONS_KEPT:],
        event_numbers=thread.event_numbers | edition.leader.event_numbers,
        alerts=change.alerts,
        first_waves=change.first_waves,
        forecasts=tuple(change.forecasts),
    )


def perhaps_ended(thread: Thread, edition: Edition, geography: Geography) -> Thread:
    """The thread after an end that may be another's: what it would have ended is uncertain."""
    outcome = continued(thread, edition, geography).alerts
    doubted = {
        alert.place: replace(alert, doubt=Doubt.AMBIGUOUS, doubted_by=edition.leader)
        for alert in thread.open_alerts
        if outcome.get(alert.place) is not alert
    }
    return replace(thread, alerts={**thread.alerts, **doubted})


def closed(thread: Thread, closure: Closure) -> Thread:
    ended = {a.place: replace(a, ended_by=closure) for a in thread.uncertain(closure.time)}
    return replace(thread, alerts={**thread.alerts, **ended})


class _Change:
    """Applies the governing forms of one edition in turn."""

    def __init__(self, thread: Thread, edition: Edition, geography: Geography) -> None:
        self.alerts = dict(thread.alerts)
        self.forecasts = list(thread.forecasts)
        self.first_waves = first_waves(thread, edition.leader.issued, geography)
        self._edition = edition
        self._geography = geography
        self._settled: set[str] = set()  # by a sound claim of this edition

    def apply(self, form: Digest) -> None:
        self._undo_corrected_ends(form)
        unread = self.alerts.pop(ANYWHERE, None)
        if form.is_unreadable:  # It adds a doubt of its own, and takes nothing from what is known.
            self._keep_unread(unread, form, gives_all=False)
            return
        before = [alert for alert in self.alerts.values() if not alert.ended_by]
        claimed = {place: claim for claim in form.claims for place in claim.places}
        for place, claim in claimed.items():
            if place not in self._settled and self._may_change(self.alerts.get(place), form):
                self._claim(place, claim, form)
        restates, also_ended = (
            _restates(form, before, self._geography),
            dict(form.product.also_ends),
        )
        unnamed = (a for a in before if a.place not in claimed and a.place not in self._settled)
        for alert in [alert for alert in unnamed if self._may_change(alert, form)]:
            if wider := self._widest_claim(alert.place, claimed):
                self._claim(alert.place, wider, form)
            elif form.is_damaged or _may_misspell(form, before):
                self._doubt(alert, form)
            elif alert.place in also_ended or _drops(form, alert, restates, self._geography):
                self.alerts[alert.place] = replace(alert, ended_by=form)
        self._keep_unread(unread, form, gives_all=restates or not before)

    def _undo_corrected_ends(self, form: Digest) -> None:
        """A correction takes its original's place, so it alone says which alerts end."""
        for place, alert in self.alerts.items():
            end = alert.ended_by
            if isinstance(end, Digest) and end is not alert.source and _corrects(form, end):
                self.alerts[place] = replace(alert, ended_by=None)

    def _keep_unread(self, unread: Alert | None, form: Digest, *, gives_all: bool) -> None:
        """An alert that could not be placed stays in doubt until a whole bulletin gives all."""
        doubts = []
        if form.unplaced:
            level = form.bulletin.level if form.bulletin.level.is_alert else Level.NONE
            claim = Claim(level, (ANYWHERE,), lifetime(form.bulletin))
            doubts.append(Alert(ANYWHERE, level, self._edition, form, claim))
        if unread and not unread.ended_by:
            is_settled = not form.is_damaged and (gives_all or form.number == unread.source.number)
            doubts += [] if is_settled else [unread]
        if doubts:
            alert, cause = _higher(doubts), form if form.is_damaged else doubts[0].source
            stands = alert.source.bulletin.region_only and not alert.source.bulletin.damaged
            is_unlisted = stands and (
                cause is alert.source or (cause.is_unreadable and alert.doubt is Doubt.UNLISTED)
            )
            self._doubt(alert, cause, Doubt.UNLISTED if is_unlisted else Doubt.DAMAGED)

    def _widest_claim(self, place: str, claimed: dict[str, Claim]) -> Claim | None:
        """The claim on a state or on every zone, if the place lies within it."""
        wider = (claimed[code] for code in self._geography.lineage(place) if code in claimed)
        return min(wider, key=lambda claim: claim.level.rank, default=None)

    def _may_change(self, alert: Alert | None, form: Digest) -> bool:
        """Only its own product and the twins of that may change what VTEC has put in force."""
        if alert is None or alert.ended_by or not alert.claim.segment:
            return True
        return form.is_segmented or form.family == alert.source.family

    def _claim(self, place: str, claim: Claim, form: Digest) -> None:
        old = self.alerts.get(place)
        standing = old if old and not old.ended_by else None
        level = claim.level if claim.level.is_alert else _cancelled_level(claim)
        earlier = standing.earlier_levels | {standing.level} if standing else frozenset()
        new = Alert(
            place, level, self._edition, form, claim, self.first_waves, earlier_levels=earlier
        )
        if claim.flaw:
            new = replace(new, raised_from=standing.last_sound if standing else None)
            if standing or claim.level.is_alert or form.unplaced:
                self._doubt(_higher(filter(None, (standing, new))), form)
            return
        self._settled.add(place)
        if claim.level is Level.INFORMATION:
            self.forecasts.append(Forecast(place, self._edition, form, claim))
        if claim.level.is_alert:
            self.alerts[place] = new
        elif standing or claim.level is Level.CANCELLATION:
            self.alerts[place] = replace(old or new, ended_by=form)

    def _doubt(self, alert: Alert, form: Digest, doubt: Doubt = Doubt.DAMAGED) -> None:
        self.alerts[alert.place] = replace(alert, doubt=doubt, doubted_by=form)


def _restates(form: Digest, before: list[Alert], geography: Geography) -> bool:
    """Whether the bulletin gives all that is in force, so that what it leaves out has ended.

    A segmented product does so when it keeps some zone's alert going. One that only cancels zones,
    or only adds some, says nothing of the others.
    """
    if not form.is_segmented:
        return True
    alerts = [claim for claim in form.claims if claim.level.is_alert]
    if any(line.action == "CON" for c in alerts if c.segment for line in c.segment.vtec):
        return True
    coast = Coast((place for claim in alerts for place in claim.places), geography)
    return bool(alerts) and any(coast.overlaps(alert.place) for alert in before)


def _drops(form: Digest, alert: Alert, restates: bool, geography: Geography) -> bool:
    """Whether a whole bulletin ends an alert by not naming its place."""
    if form.is_segmented and not alert.claim.segment:
        return True  # Zones govern, and this was a twin's reading of the coast.
    if alert.claim.segment and not form.is_segmented:
        # A twin's words are too rough to show that one zone is left out. Its end holds for the
        # states that it names, or for all if it names none.
        states = (state for place in form.places for state in geography.states_of(place))
        return form.is_end and Coast((*form.places, *states), geography).overlaps(alert.place)
    return restates or _corrects(form, alert.source)


def _corrects(form: Digest, original: Digest) -> bool:
    alike = (form.family, form.number) == (original.family, original.number)
    return alike and form.correction > original.correction


def _may_misspell(form: Digest, before: list[Alert]) -> bool:
    """Whether it alerts a new name that the geography lacks, which may mean a place it drops."""
    alerted = {place for claim in form.claims if claim.level.is_alert for place in claim.places}
    return any(p.startswith(UNRESOLVED) for p in alerted - {alert.place for alert in before})


def _cancelled_level(claim: Claim) -> Level:
    lines = claim.segment.vtec if claim.segment else ()
    return next(filter(None, (_SIGNIFICANCE.get(line.significance) for line in lines)), Level.NONE)


def _higher(alerts: Iterable[Alert]) -> Alert:
    return min(alerts, key=lambda alert: alert.level.rank)
