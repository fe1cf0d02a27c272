"""The actual alerts, as the top of the live screen shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gateway.alerts import ActiveAlerts, Alert, Coast, History, Thread
from gateway.bulletin import Earthquake
from gateway.config.setup import Setup
from gateway.store import Transaction
from gateway.store.orders import standing_on_any_route
from gateway.web.presenting import Card, Outlook, Presenter, outlook_for
from gateway.web.presenting.announcements import OfficeCard, cards_of, without_old_corrections
from gateway.web.presenting.cards import Citation


class Banner(NamedTuple):
    """Banner holds the alerts of one event that are alike in level and certainty."""

    card: Card
    event_id: str
    earthquake: Earthquake | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Banners:
    """Banners is what the watchstander must know first."""

    office: list[OfficeCard]
    """The office's own word for any coast, with its orders first."""
    home: Outlook | None
    """The answer for the office's own coast, if it has one."""
    in_force: list[Banner]
    """Those of other coasts, the gravest first."""
    uncertain: list[Banner]
    """Those of every coast, since each waits for a bulletin or for the operator."""
    evaluating: list[Citation]
    any_alert: bool
    """Some alert, anywhere, is in force or uncertain, or an order of the office stands."""
    zone: ZoneInfo


def banners_of(tx: Transaction, history: History, setup: Setup, now: float) -> Banners:
    presenter, home = Presenter(setup, "en", now), setup.home.coast
    alerts, everywhere = history.actual, Coast((), setup.geography)
    whole = alerts.answer(everywhere, now)
    office = cards_of(standing_on_any_route(tx, history, everywhere, now), setup.geography, "en")
    at_home = alerts.answer(home, now).in_force if home.places else ()
    return Banners(
        office=without_old_corrections(office),
        home=outlook_for(home, alerts, presenter) if home.places else None,
        in_force=_by_event((a for a in whole.in_force if a not in at_home), alerts, presenter),
        uncertain=_by_event(whole.uncertain, alerts, presenter),
        evaluating=[presenter.source(digest) for digest in whole.evaluating],
        any_alert=bool(whole.alerts) or any(card.kind.is_order for card in office),
        zone=setup.home.zone_of(home),
    )


def _by_event(shown: Iterable[Alert], alerts: ActiveAlerts, presenter: Presenter) -> list[Banner]:
    threads: dict[Thread, list[Alert]] = {}
    for alert in sorted(shown, key=lambda alert: -alert.changed):
        threads.setdefault(alerts.thread_of(alert), []).append(alert)
    banners = [
        Banner(card, thread.event_id, thread.earthquake)
        for thread, own in threads.items()
        for card in presenter.cards(own)
    ]
    return sorted(banners, key=lambda banner: banner.card.level.rank)
