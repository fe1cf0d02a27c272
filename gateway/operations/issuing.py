"""Makes a product of the office's own words, and hands it to intake like any other."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gateway.alerts import Coast, History, Update, standing_messages
from gateway.alerts.claims import HOUR
from gateway.alerts.naming import place_list
from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.config.setup import LiveConfig, Setup
from gateway.drills.guard import reason_to_wait
from gateway.intake.accept import Intake
from gateway.intake.telling import wording_of
from gateway.operations.cautions import about_what_waits, alerts_not_ended
from gateway.operations.previews import Preview, cut_short, routed_preview
from gateway.products.announcement import Announcement, Kind
from gateway.products.announcing import make_announced
from gateway.products.product import Product
from gateway.routing.filters import own_area_levels
from gateway.routing.wording import Wording
from gateway.store import Database, Transaction, schema
from gateway.store.orders import standing_on_any_route
from gateway.store.tracker import AlertTracker

_ORDER_SECONDS, _OTHER_SECONDS = 24 * HOUR, 12 * HOUR
_REPEAT_SECONDS = 60


class Draft(NamedTuple):
    """Draft is a message as an operator has chosen it."""

    kind: Kind
    status: Status
    areas: Sequence[str]
    """As they were typed. With none, the office's own coast is meant."""
    texts: Mapping[str, str]
    """By language, in the order to say them. A text is empty where nothing was typed."""
    who: str


@dataclass(frozen=True)
class Issuer:
    """Issuer previews and sends the office's messages."""

    database: Database
    live: LiveConfig
    alerts: AlertTracker
    intake: Intake

    async def issue(self, draft: Draft) -> str:
        """Say what was done, or raise `GatewayError`."""
        return await self.database.write(self._commit, draft)

    async def preview(self, draft: Draft) -> Preview:
        setup = self.live.setup
        wording, cautions = await self.database.read(self._rehearse, setup, draft)
        area_levels = own_area_levels(wording.update)
        found = await routed_preview(self.database, setup, wording, area_levels, cautions=cautions)
        return replace(found, cautions=[*found.cautions, *cut_short(found, draft.texts, setup)])

    def _commit(self, tx: Transaction, draft: Draft) -> str:
        setup, history = self.live.setup, self.alerts.history(tx)
        product = _product(tx, setup, history, draft, schema.count(tx, "announcements"))
        cautions = list(about_what_waits(tx, history, product))
        remark = self.intake.commit(tx, product, "office").detail
        said = f"Issued {product.id} ({product.subject})." + (f" It {remark}." if remark else "")
        return " ".join([said, *cautions])

    def _rehearse(self, tx: Transaction, setup: Setup, draft: Draft) -> tuple[Wording, list[str]]:
        before = self.alerts.history(tx)
        product = _product(tx, setup, before, draft, schema.peek(tx, "announcements") + 1)
        history, update = before.add(product)
        cautions = [
            *about_what_waits(tx, before, product),
            *_about_the_coast(tx, before, product),
            *_about_the_routes(setup, update),
        ]
        return wording_of(tx, setup, history, product, update), cautions


def _product(tx: Transaction, setup: Setup, history: History, draft: Draft, serial: int) -> Product:
    """Raises `GatewayError` if the message must not go, or would go nowhere."""
    now, areas, settings = time.time(), _areas(draft.areas, setup), setup.config.gateway
    if draft.status is not Status.ACTUAL and (reason := reason_to_wait(tx, history, now)):
        raise GatewayError(f"no test can be sent now: {reason}")
    versions = tuple(
        setup.prepared.version(draft.kind, code, place_list(areas, code, setup.geography), text)
        for code, text in draft.texts.items()
    )
    announcement = Announcement(
        kind=draft.kind,
        sender=settings.name,
        who=draft.who,
        areas=areas,
        versions=versions,
        expires=now + (_ORDER_SECONDS if draft.kind.is_order else _OTHER_SECONDS),
    )
    product = make_announced(announcement, draft.status, settings.office, serial, now)
    _refuse_repeat(history, product)
    update = history.add(product)[1]
    if not setup.router.matching(product.bulletin, own_area_levels(update)):
        why = " ".join(_about_the_routes(setup, update)) or "There are no routes."
        raise GatewayError(f"no route takes this message, so it would reach nobody. {why}")
    return replace(product, event_id=_event_id(history, product, Coast(areas, setup.geography)))


def _areas(terms: Sequence[str], setup: Setup) -> tuple[str, ...]:
    """A filter may take a name in all its meanings, but an order must not."""
    geography, home = setup.geography, setup.home.coast
    found = set() if terms else set(home.places)
    for term in terms:
        try:
            codes = geography.resolve(term)
        except ValueError as error:
            raise GatewayError(f"areas: {error}") from None
        if not all(map(geography.place, codes)):
            raise GatewayError(f"areas: {term!r} is not a known place")
        if len(codes) > 1 and home.places:
            codes = frozenset(filter(home.overlaps, codes)) or codes
        if len(codes) > 1:
            choices = (f"{code} ({place_list([code], 'en', geography)})" for code in sorted(codes))
            raise GatewayError(f"areas: {term!r} could be {' or '.join(choices)}; give the code")
        found |= codes
    if not found:
        raise GatewayError("areas: name at least one, or set `home` under [gateway]")
    return tuple(sorted(found))


def _refuse_repeat(history: History, product: Product) -> None:
    """A form that is sent twice must not wake everyone twice."""
    for last in history.announced(product.bulletin.status)[-1:]:
        old, new = last.product.announcement, product.announcement
        is_recent = product.received < last.product.received + _REPEAT_SECONDS
        if old and new and is_recent and (old.areas, old.versions) == (new.areas, new.versions):
            raise GatewayError(f"the same message has just been issued, as {last.product.id}")


def _event_id(history: History, product: Product, coast: Coast) -> str:
    """The event that a message is most likely about, in whose report it then appears."""
    status, now = product.bulletin.status, product.received
    alerts = history.alerts(status)
    answer = alerts.answer(coast, now)
    orders = (
        m for m in standing_messages(history, coast, now, status) if m.announcement.kind.is_order
    )
    latest = (thread.latest.leader for thread in reversed([*alerts.threads.values()]))
    candidates = (
        *(alert.source for alert in answer.alerts),
        *(order.digest for order in orders),
        *(
            digest
            for digest in latest
            if now < digest.issued + _OTHER_SECONDS and coast.is_served_by(digest.bulletin)
        ),
    )
    return candidates[0].product.event_id if candidates else product.id


def _about_the_coast(tx: Transaction, history: History, product: Product) -> Iterator[str]:
    announcement, now = product.announcement, product.received
    assert announcement, "the office has written it"
    if product.label:
        return
    coast = Coast(announcement.areas, history.geography)
    yield from alerts_not_ended(product, history.actual, history.geography, now)
    if announcement.kind.is_order and not history.actual.answer(coast, now).alerts:
        yield "No warning centre has an alert in force for these areas."
    for each in standing_on_any_route(tx, history, coast, now):
        if announcement.kind.is_instruction and each.announcement.kind.is_instruction:
            yield f"For these areas, it takes the place of: {each.product.subject}."


def _about_the_routes(setup: Setup, update: Update) -> Iterator[str]:
    router, area_levels = setup.router, own_area_levels(update)
    for route in router.routes:
        if objection := router.objection(route, update.digest.bulletin, area_levels):
            yield f'The route "{route.name}" does not take it: {objection}.'
        elif needed := route.settings.approvals:
            yield f'On the route "{route.name}" it will wait for approvals: {needed}.'
        elif router.gated_routes:
            yield f'On the route "{route.name}" it goes at once.'
