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
from gateway.site.snapshot import PublicSnapshot
from gateway.store.routings import Listing
from gateway.web.presenting import Presenter, outlook_for
from gateway.web.presenting.announcements import OfficeCard, cards_of, without_old_corrections
from gateway.web.rendering import render

_ARRIVALS_AT_A_GLANCE = 7
_RECENT_DRILLS = 3


@dataclass(frozen=True, slots=True)
class PageContext:
    """What every page is built from."""

    snapshot: PublicSnapshot
    behind: bool
    lang: str
    now: float

    @property
    def version(self) -> tuple[int, bool, float]:
        """Pages show the time to the minute, and alerts lapse only as a minute begins."""
        return self.snapshot.version, self.behind, self.now // 60

    @property
    def presenter(self) -> Presenter:
        return Presenter(self.snapshot.setup, self.lang, self.now)

    @property
    def everywhere(self) -> Coast:
        return Coast((), self.snapshot.setup.geography)

    def office_cards(self, coast: Coast, status: Status = Status.ACTUAL) -> list[OfficeCard]:
        return cards_of(self.snapshot.messages(coast, self.now, status), coast.geography, self.lang)


@dataclass(frozen=True, slots=True)
class ProductContext:
    """A product, and what else is public of its event."""

    product: Product
    listings: Sequence[Listing]
    """Newest first."""
    kin: Sequence[Product]
    """Those worth reading for the page, oldest first."""
    cap: Sequence[tuple[str, str]] = ()
    """The identifier and headline of each of its CAP messages."""


def front_page(page: PageContext, area: str) -> Document:
    """It leads with the coast that was asked for, or else with the office's own."""
    snapshot, presenter, everywhere = page.snapshot, page.presenter, page.everywhere
    setup, alerts = snapshot.setup, snapshot.history.actual
    coast = _coast_of(area, setup.geography) if area else setup.home.coast
    own = coast if coast.places else None
    whole = alerts.answer(everywhere, page.now)
    quakes = _earthquakes(whole.alerts, alerts)
    arrivals = _arrivals(whole.alerts, everywhere)
    local = _arrivals(alerts.answer(own, page.now).alerts, own) if own else []
    drill_cards = presenter.cards(_rehearsed(page, Status.TEST, Status.EXERCISE))
    # An exercise is drawn only while the page has nothing actual to show.
    office = _office_word(page, coast)
    is_unsure = snapshot.assessing or page.behind or snapshot.unpublished.hides_an_alert(page.now)
    is_calm = not (whole.alerts or whole.evaluating or office or is_unsure)
    played = presenter.cards(_rehearsed(page, Status.EXERCISE)) if is_calm else []
    shown = {source.product_id for card in drill_cards for source in card.sources}
    drills = [
        listing
        for listing in reversed(snapshot.latest)
        if listing.status != Status.ACTUAL and abs(page.now - listing.issued) < WINDOW_SECONDS
    ]
    return _document(
        "front.html",
        page,
        coast,
        area=area,
        chosen=coast.places if area else (),
        choices=coasts_by_group(setup.geography, page.lang),
        home=", ".join(presenter.places(sorted(setup.home.coast.places))),
        office=office,
        here=own and outlook_for(own, alerts, presenter),
        rest=outlook_for(everywhere, alerts, presenter, without=own),
        quakes=quakes,
        chart=chart_of(presenter.cards(whole.alerts), quakes, presenter, own),
        arrivals=arrivals,
        next_arrivals=_next(local or arrivals, page.now),
        arrivals_elsewhere=bool(own and not local),
        recent=rows_of(snapshot.recent, presenter, whole.in_force),
        drill_cards=drill_cards,
        exercise_chart=chart_of(played, (), presenter, own),
        drills=rows_of((d for d in drills[:_RECENT_DRILLS] if d.id not in shown), presenter),
    )


def product_page(page: PageContext, context: ProductContext) -> Document:
    product, bulletin, setup = context.product, context.product.bulletin, page.snapshot.setup
    presenter, history = page.presenter, page.snapshot.history
    answer = history.alerts(bulletin.status, product.exercise).answer(page.everywhere, page.now)
    current = [a for a in answer.alerts if product.id in (f.product.id for f in a.edition.forms)]
    still = Coast((alert.place for alert in current), setup.geography)
    said = History(setup.geography).add(product)[1].spoken()
    past = [a for a in said if not a.ended_by and not (current and still.overlaps(a.place))]
    cards = presenter.cards(current) + presenter.cards(past, past=True)
    if product.received < page.now - WINDOW_SECONDS:
        history = History.of(context.kin, setup.geography)
    update = history.add(product)[1]
    twins = (form.product for form in update.edition.forms)
    translation = next((twin for twin in twins if twin.bulletin.language == page.lang), None)
    quakes = [bulletin.earthquake] if bulletin.earthquake else []
    listing = next(each for each in context.listings if each.id == product.id)
    standing = page.office_cards(page.everywhere, bulletin.status)
    return _document(
        "product.html",
        page,
        setup.home.coast,
        product=product,
        row=rows_of([listing], presenter)[0],
        retraction=next((o for o in context.listings if o.id == listing.retraction), None),
        is_retracted=bool(listing.retraction),
        office=[card for card in standing if card.product_id == product.id],
        translation=translation if bulletin.language != page.lang else None,
        later=update.successor,
        later_name=update.successor and event_name(update.successor.bulletin.level, page.lang),
        lapsed=bool(past) and not current,
        cards=cards,
        quakes=quakes,
        chart=chart_of(cards, quakes, presenter),
        arrivals=sorted(bulletin.arrivals, key=lambda arrival: arrival.time),
        cap=context.cap,
    )


def event_page(page: PageContext, context: ProductContext) -> Document:
    product, presenter, everywhere = context.product, page.presenter, page.everywhere
    threads = page.snapshot.history.alerts(product.bulletin.status, product.exercise).threads
    alerts = ActiveAlerts({k: t for k, t in threads.items() if product.event_id in t.event_ids})
    outlook = outlook_for(everywhere, alerts, presenter)
    in_force = alerts.answer(everywhere, page.now).in_force
    bulletins = sorted((each.bulletin for each in context.kin), key=lambda each: each.issued)
    quakes = _best(each.earthquake for each in bulletins)
    measured = [each.observations for each in bulletins if each.observations]
    arrivals = _arrivals(in_force, everywhere)
    return _document(
        "event.html",
        page,
        page.snapshot.setup.home.coast,
        outlook=outlook,
        office=[
            c
            for c in _office_word(page, everywhere)
            if c.product_id in {o.id for o in context.listings}
        ],
        quakes=quakes,
        chart=chart_of(outlook.cards, quakes, presenter),
        arrivals=arrivals,
        next_arrivals=_next(arrivals, page.now),
        observations=measured[-1] if measured else (),
        rows=rows_of(context.listings, presenter, in_force),
    )


def _office_word(page: PageContext, coast: Coast) -> list[OfficeCard]:
    cards = without_old_corrections(page.office_cards(coast))
    return [card for card in cards if page.snapshot.may_show(card.kind, behind=page.behind)]


def _document(template: str, page: PageContext, coast: Coast, **values: Any) -> Document:
    """The page gives its times in the zone of `coast`, beside UTC."""
    snapshot = page.snapshot
    feeds = {
        name: getattr(channel.settings, "title", name)
        for name, channel in snapshot.setup.channels.items()
        if channel.adapter.publishes
    }
    values |= {"feeds": feeds, "sequence": snapshot.sequence, "behind": page.behind}
    values |= {"assessing": snapshot.assessing, "only_messages_wait": snapshot.only_messages_wait}
    values |= {"withheld": snapshot.unpublished.hides_an_alert(page.now)}
    values |= {"zone": snapshot.setup.home.zone_of(coast), "now": moment(page.now // 60 * 60)}
    return Document.of(render(template, snapshot.setup, page.lang, **values).encode(), "text/html")


def _coast_of(area: str, geography: Geography) -> Coast:
    try:
        codes = geography.resolve(area)
    except ValueError as error:
        raise GatewayError(str(error)) from None
    if not any(map(geography.place, codes)):
        raise GatewayError(f"unknown area {area!r}")  # well formed, but "no" would be a guess
    return Coast(codes, geography)


def _rehearsed(page: PageContext, *statuses: Status) -> list[Alert]:
    """The alerts of tests or exercises that have neither ended nor expired."""
    history = page.snapshot.history
    return [
        alert
        for status, exercise in history.scopes
        if status in statuses
        for alert in history.alerts(status, exercise).answer(page.everywhere, page.now).in_force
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
