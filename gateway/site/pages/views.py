"""Builds the front page and those of products and events. None of it runs on the event loop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gateway.alerts import WINDOW_SECONDS, ActiveAlerts, Alert, Coast, History, arrivals_on
from gateway.bulletin import Arrival, Earthquake, Status
from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.geo import Geography
from gateway.products.product import Product, event_name
from gateway.site.coasts import coasts_by_group
from gateway.site.document import Document
from gateway.site.pages.layers import chart_of
from gateway.site.pages.rows import rows_of
from gateway.site.snapshot import Record
from gateway.store.routings import Listing
from gateway.web.presenting import Presenter, outlook_for
from gateway.web.rendering import render

_ARRIVALS_AT_A_GLANCE = 7
_RECENT_DRILLS = 3


@dataclass(frozen=True, slots=True)
class Visit:
    """What every page is built from."""

    record: Record
    behind: bool
    lang: str
    now: float

    @property
    def version(self) -> tuple[int, bool, float]:
        """Pages show the time to the minute, and alerts lapse only as a minute begins."""
        return self.record.edition, self.behind, self.now // 60

    @property
    def presenter(self) -> Presenter:
        return Presenter(self.record.setup, self.lang, self.now)

    @property
    def everywhere(self) -> Coast:
        return Coast((), self.record.setup.geography)


@dataclass(frozen=True, slots=True)
class Dossier:
    """A product, and what else is public of its event."""

    product: Product
    listings: Sequence[Listing]
    """Newest first."""
    kin: Sequence[Product]
    """Those worth reading for the page, oldest first."""
    cap: Sequence[tuple[str, str]] = ()
    """The identifier and headline of each of its CAP messages."""


def front_page(visit: Visit, area: str) -> Document:
    """It leads with the coast that was asked for, or else with the office's own."""
    record, presenter, everywhere = visit.record, visit.presenter, visit.everywhere
    setup, alerts = record.setup, record.history.actual
    coast = _coast_of(area, setup.geography) if area else setup.home.coast
    own = coast if coast.places else None
    whole = alerts.answer(everywhere, visit.now)
    quakes = _earthquakes(whole.alerts, alerts)
    arrivals = _arrivals(whole.alerts, everywhere)
    local = _arrivals(alerts.answer(own, visit.now).alerts, own) if own else []
    drill_cards = presenter.cards(_rehearsed(visit))
    shown = {source.product_id for card in drill_cards for source in card.sources}
    drills = [
        listing
        for listing in reversed(record.latest)
        if listing.status != Status.ACTUAL and abs(visit.now - listing.issued) < WINDOW_SECONDS
    ]
    return _document(
        "front.html",
        visit,
        coast,
        area=area,
        chosen=coast.places if area else (),
        choices=coasts_by_group(setup.geography, visit.lang),
        home=", ".join(presenter.places(sorted(setup.home.coast.places))),
        here=own and outlook_for(own, alerts, presenter),
        rest=outlook_for(everywhere, alerts, presenter, without=own),
        quakes=quakes,
        chart=chart_of(presenter.cards(whole.alerts), quakes, presenter, own),
        arrivals=arrivals,
        next_arrivals=_next(local or arrivals, visit.now),
        arrivals_elsewhere=bool(own and not local),
        recent=rows_of(record.recent, presenter, whole.in_force),
        drill_cards=drill_cards,
        drills=rows_of((d for d in drills[:_RECENT_DRILLS] if d.id not in shown), presenter),
    )


def product_page(visit: Visit, dossier: Dossier) -> Document:
    product, bulletin, setup = dossier.product, dossier.product.bulletin, visit.record.setup
    presenter, history = visit.presenter, visit.record.history
    answer = history.alerts(bulletin.status, product.exercise).answer(visit.everywhere, visit.now)
    current = [a for a in answer.alerts if product.id in (f.product.id for f in a.edition.forms)]
    still = Coast((alert.place for alert in current), setup.geography)
    said = History(setup.geography).add(product)[1].spoken()
    past = [a for a in said if not a.ended_by and not (current and still.overlaps(a.place))]
    cards = presenter.cards(current) + presenter.cards(past, past=True)
    if product.received < visit.now - WINDOW_SECONDS:
        history = History.of(dossier.kin, setup.geography)
    update = history.add(product)[1]
    twins = (form.product for form in update.edition.forms)
    translation = next((twin for twin in twins if twin.bulletin.language == visit.lang), None)
    quakes = [bulletin.earthquake] if bulletin.earthquake else []
    return _document(
        "product.html",
        visit,
        setup.home.coast,
        product=product,
        row=rows_of((each for each in dossier.listings if each.id == product.id), presenter)[0],
        translation=translation if bulletin.language != visit.lang else None,
        later=update.successor,
        later_name=update.successor and event_name(update.successor.bulletin.level, visit.lang),
        lapsed=bool(past) and not current,
        cards=cards,
        quakes=quakes,
        chart=chart_of(cards, quakes, presenter),
        arrivals=sorted(bulletin.arrivals, key=lambda arrival: arrival.time),
        cap=dossier.cap,
    )


def event_page(visit: Visit, dossier: Dossier) -> Document:
    product, presenter, everywhere = dossier.product, visit.presenter, visit.everywhere
    threads = visit.record.history.alerts(product.bulletin.status, product.exercise).threads
    alerts = ActiveAlerts({k: t for k, t in threads.items() if product.event_id in t.event_ids})
    outlook = outlook_for(everywhere, alerts, presenter)
    in_force = alerts.answer(everywhere, visit.now).in_force
    bulletins = sorted((each.bulletin for each in dossier.kin), key=lambda each: each.issued)
    quakes = _best(each.earthquake for each in bulletins)
    measured = [each.observations for each in bulletins if each.observations]
    arrivals = _arrivals(in_force, everywhere)
    return _document(
        "event.html",
        visit,
        visit.record.setup.home.coast,
        outlook=outlook,
        quakes=quakes,
        chart=chart_of(outlook.cards, quakes, presenter),
        arrivals=arrivals,
        next_arrivals=_next(arrivals, visit.now),
        observations=measured[-1] if measured else (),
        rows=rows_of(dossier.listings, presenter, in_force),
    )


def _document(template: str, visit: Visit, coast: Coast, **values: Any) -> Document:
    """The page gives its times in the zone of `coast`, beside UTC."""
    record = visit.record
    feeds = {
        name: getattr(channel.settings, "title", name)
        for name, channel in record.setup.channels.items()
        if channel.adapter.publishes
    }
    values |= {"feeds": feeds, "sequence": record.sequence, "behind": visit.behind}
    values |= {"zone": record.setup.home.zone_of(coast), "now": moment(visit.now // 60 * 60)}
    return Document.of(render(template, record.setup, visit.lang, **values).encode(), "text/html")


def _coast_of(area: str, geography: Geography) -> Coast:
    try:
        codes = geography.resolve(area)
    except ValueError as error:
        raise GatewayError(str(error)) from None
    if not any(map(geography.place, codes)):
        raise GatewayError(f"unknown area {area!r}")  # well formed, but "no" would be a guess
    return Coast(codes, geography)


def _rehearsed(visit: Visit) -> list[Alert]:
    """The alerts of tests and exercises that have neither ended nor expired."""
    history = visit.record.history
    return [
        alert
        for status, exercise in history.scopes
        if status is not Status.ACTUAL
        for alert in history.alerts(status, exercise).answer(visit.everywhere, visit.now).in_force
    ]


def _earthquakes(shown: Iterable[Alert], alerts: ActiveAlerts) -> list[Earthquake]:
    """One for each event, however many offices have spoken of it."""
    events: dict[str, list[Earthquake | None]] = {}
    for alert in sorted(shown, key=lambda alert: alert.source.issued):
        thread = alerts.thread_of(alert)
        revisions = thread.earthquakes or [alert.source.bulletin.earthquake]
        events.setdefault(thread.event_id, []).extend(revisions)
    return [quake for revisions in events.values() for quake in _best(revisions)]


def _best(revisions: Iterable[Earthquake | None]) -> list[Earthquake]:
    """The latest word on an earthquake, if there is any, preferring one that has a position."""
    return sorted(filter(None, revisions), key=lambda quake: quake.latitude is not None)[-1:]


def _arrivals(alerts: Iterable[Alert], coast: Coast) -> list[Arrival]:
    """Earliest first. Where two bulletins of an event name a place, the later one counts."""
    found = {
        (alert.source.product.event_id, each.place.upper(), (each.region or "").upper()): each
        for alert in sorted(alerts, key=lambda alert: alert.source.issued)
        for each in arrivals_on(alert, coast)
    }
    return sorted(found.values(), key=lambda arrival: arrival.time)


def _next(arrivals: Sequence[Arrival], now: float) -> Sequence[Arrival]:
    """Those about to come, after the last that is due."""
    due = sum(arrival.time.timestamp() <= now for arrival in arrivals)
    first = max(0, min(due - 1, len(arrivals) - _ARRIVALS_AT_A_GLANCE))
    return arrivals[first : first + _ARRIVALS_AT_A_GLANCE]
