"""Builds the front page and those of products and events. None of it runs on the event loop."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from gateway.bulletin import Arrival, Level, Status
from gateway.cap.areas import inside, touching
from gateway.errors import GatewayError
from gateway.geo import UNRESOLVED, Geography
from gateway.in_force import WINDOW_SECONDS, Alert, step_of
from gateway.product import Product
from gateway.publishing.document import Document
from gateway.publishing.record import Record
from gateway.store.routings import Listing
from gateway.times import moment
from gateway.web.coasts import coasts_by_group
from gateway.web.pages import render
from gateway.web.site.telling import Card, Row, Teller

_ARRIVALS_AT_A_GLANCE = 7
_RECENT_DRILLS = 3
_AFTERMATH_SECONDS = 6 * 3600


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


@dataclass(frozen=True, slots=True)
class _Answer:
    name: str
    codes: Collection[str]
    cards: Sequence[Card]
    parts: Sequence[str]
    """The islands or states under its highest alert, if the whole is not named."""
    doubtful: bool
    """Some alert in force cannot be placed, so "no" would be a guess."""


def front_page(visit: Visit, area: str) -> Document:
    record, geography = visit.record, visit.record.setup.geography
    teller = Teller(record.setup, visit.lang, (p.product for p in record.published.values()))
    alerts = record.alerts(visit.now)
    actual = [alert for alert in alerts if alert.message.status is Status.ACTUAL]
    answer = _answer(visit, area, actual, teller) if area else None
    cards, quakes = teller.cards(actual), teller.earthquakes(alert.product for alert in actual)
    arrivals = teller.arrivals(actual)
    local = [a for a in arrivals if answer and _is_on(a, answer.codes, geography)]
    drill_cards = teller.cards(a for a in alerts if a.message.status is not Status.ACTUAL)
    shown = {product_id for card in drill_cards for product_id, _, _ in card.sources}
    drills = [
        listing
        for listing in reversed(record.latest)
        if listing.status != Status.ACTUAL and abs(visit.now - listing.issued) < WINDOW_SECONDS
    ]
    return _document(
        "front.html",
        visit,
        area=area,
        answer=answer,
        choices=coasts_by_group(geography, visit.lang),
        cards=cards,
        unread=record.unread(visit.now),
        just_ended=not cards and any(_was_alert(listing, visit.now) for listing in record.recent),
        quakes=quakes,
        chart=teller.chart(cards, quakes),
        arrivals=arrivals,
        next_arrivals=_next(local or arrivals, visit.now),
        recent=_rows(record.recent, cards, teller),
        drill_cards=drill_cards,
        drills=[
            teller.row(listing) for listing in drills[:_RECENT_DRILLS] if listing.id not in shown
        ],
    )


def product_page(visit: Visit, dossier: Dossier) -> Document:
    product, bulletin, setup = dossier.product, dossier.product.bulletin, visit.record.setup
    teller = Teller(setup, visit.lang, dossier.kin)
    says = [Alert(m, product) for m in step_of(bulletin, (), setup.geography).messages]
    thread = [
        listing
        for listing in _newest_first(dossier.listings)
        if (listing.wmo_id, listing.office) == (bulletin.wmo_id, bulletin.office)
        and (listing.level != "none" or listing.id == product.id)
    ]
    later = thread[0] if thread[0].id != product.id else None
    in_force = _of_event(visit, product)

    def is_past(alert: Alert) -> bool:
        """A twin has no alert of its own, so it is current while its leader's is."""
        speakers = {a.product.id for a in in_force if a.message.level is alert.message.level}
        superseded = later is not None or alert.message.expires.timestamp() <= visit.now
        return product.id not in speakers and (superseded or not speakers)

    cards = teller.cards((a for a in says if a.message.level.is_alert), is_past)
    quakes = [bulletin.earthquake] if bulletin.earthquake else []
    twins = [twin for alert in says[:1] for twin in teller.twins(alert)]
    translated = (twin for twin in twins if twin.bulletin.language == visit.lang)
    return _document(
        "product.html",
        visit,
        product=product,
        row=teller.row(next(listing for listing in thread if listing.id == product.id)),
        translation=next(translated, None) if bulletin.language != visit.lang else None,
        later=later and teller.row(later),
        lapsed=bool(cards) and not any(card.advice for card in cards),
        cards=cards,
        quakes=quakes,
        chart=teller.chart(cards, quakes),
        arrivals=sorted(bulletin.arrivals, key=lambda arrival: arrival.time),
        cap=dossier.cap,
    )


def event_page(visit: Visit, dossier: Dossier) -> Document:
    teller = Teller(visit.record.setup, visit.lang, dossier.kin)
    alerts = _of_event(visit, dossier.product)
    cards, quakes = teller.cards(alerts), teller.earthquakes([dossier.product])
    measured = [p.bulletin.observations for p in dossier.kin if p.bulletin.observations]
    arrivals = teller.arrivals(alerts)
    return _document(
        "event.html",
        visit,
        cards=cards,
        unread=[
            p for p in visit.record.unread(visit.now) if p.event_id == dossier.product.event_id
        ],
        quakes=quakes,
        chart=teller.chart(cards, quakes),
        arrivals=arrivals,
        next_arrivals=_next(arrivals, visit.now),
        observations=measured[-1] if measured else (),
        rows=_rows(dossier.listings, cards, teller),
    )


def _document(template: str, visit: Visit, **values: Any) -> Document:
    record = visit.record
    feeds = {
        name: getattr(channel.settings, "title", name)
        for name, channel in record.setup.channels.items()
        if channel.adapter.publishes
    }
    values |= {"feeds": feeds, "sequence": record.sequence, "behind": visit.behind}
    html = render(template, record.setup, visit.lang, now=moment(visit.now // 60 * 60), **values)
    return Document.of(html.encode(), "text/html")


def _was_alert(listing: Listing, now: float) -> bool:
    level = Level(listing.level)
    of_alert = level.is_alert or level is Level.CANCELLATION
    return of_alert and now - listing.issued < _AFTERMATH_SECONDS


def _rows(listings: Sequence[Listing], cards: Sequence[Card], teller: Teller) -> list[Row]:
    in_force = {card.level for card in cards}
    return [teller.row(listing, in_force) for listing in _newest_first(listings)]


def _newest_first(listings: Sequence[Listing]) -> list[Listing]:
    return sorted(listings, key=lambda listing: (listing.issued, listing.sequence), reverse=True)


def _of_event(visit: Visit, product: Product) -> list[Alert]:
    return [a for a in visit.record.alerts(visit.now) if a.product.event_id == product.event_id]


def _answer(visit: Visit, area: str, alerts: Sequence[Alert], teller: Teller) -> _Answer:
    geography = visit.record.setup.geography
    try:
        codes = sorted(geography.resolve(area))
    except ValueError as error:
        raise GatewayError(str(error)) from None
    if not (places := [place for code in codes if (place := geography.place(code))]):
        raise GatewayError(f"unknown area {area!r}")  # well formed, but "no" would be a guess
    here, doubtful = [], bool(visit.record.unread(visit.now))
    for alert in alerts:
        named = [
            geography.named(code[1:]) if code.startswith(UNRESOLVED) else (code,)
            for code in alert.message.areas
        ]
        if touching(codes, (code for some in named for code in some), geography):
            here.append(alert)
        doubtful |= alert.message.incomplete or not named or not all(named)
    name = " / ".join(place.name_in(visit.lang) for place in places)
    cards = teller.cards(here)
    highest = cards[0].places if cards else {}
    parts = [part for part, areas in highest.items() if inside(areas, codes, geography)]
    return _Answer(name, codes, cards, [] if name in parts else parts, doubtful)


def _is_on(arrival: Arrival, codes: Collection[str], geography: Geography) -> bool:
    return bool(touching(codes, geography.named(arrival.region or arrival.place), geography))


def _next(arrivals: Sequence[Arrival], now: float) -> Sequence[Arrival]:
    """Those about to come, after the last that is due."""
    due = sum(arrival.time.timestamp() <= now for arrival in arrivals)
    first = max(0, min(due - 1, len(arrivals) - _ARRIVALS_AT_A_GLANCE))
    return arrivals[first : first + _ARRIVALS_AT_A_GLANCE]
