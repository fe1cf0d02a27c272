"""Begins escalations, in the same commit as the product that asks to be acknowledged."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

from gateway.alerts import ActiveAlerts, Reader, Update
from gateway.bulletin import Level, Status
from gateway.config.setup import Setup
from gateway.escalation.situation import Situation
from gateway.routing.filters import EVERYONE, AreaLevels, own_area_levels
from gateway.routing.router import Route, Router
from gateway.routing.settings import Role
from gateway.store import (
    Topic,
    Transaction,
    acknowledgements,
    commtests,
    escalations,
    overview,
    reports,
    schema,
    step_messages,
    told,
)
from gateway.store.escalations import Escalation, PlannedStep, Stage
from gateway.store.log import Entry
from gateway.store.outbox import Audience
from gateway.store.step_messages import StepMessage


def start_escalations(
    tx: Transaction,
    setup: Setup,
    update: Update,
    area_levels: AreaLevels | None,
    routes: Sequence[Route],
) -> None:
    """Call it once the product is stored and its first messages on these routes are queued.

    `area_levels` overrules what the bulletin says, as it does for routing.
    """
    product = update.product
    area_levels = area_levels or (EVERYONE if product.exercise else own_area_levels(update))
    if found := candidates(setup.router, update, area_levels, routes):
        _Starter(tx, setup, update).start(found)


def candidates(
    router: Router, update: Update, area_levels: AreaLevels, routes: Sequence[Route]
) -> dict[str, tuple[Route, Reader]]:
    """By name, those who get a product over a route with steps, if it may ask for an answer.

    Someone on several such routes takes the steps of the first, for the coasts of them all.
    """
    bulletin = update.product.bulletin
    found: dict[str, tuple[Route, Reader]] = {}
    may_ask = update.event_ids or update.product.is_order or bulletin.status is Status.TEST
    for route in routes if may_ask else ():
        is_wanted = route.settings.steps and bulletin.status in route.settings.step_statuses
        if is_wanted and not router.objection(route, bulletin, area_levels):
            for contact, reader in router.recipients(route, bulletin, area_levels):
                first, known = found.get(contact.name, (route, reader))
                found[contact.name] = first, known.joined(reader)
    return found


class _Starter:
    """Decides for each recipient of one product whether it begins an escalation or joins one."""

    def __init__(self, tx: Transaction, setup: Setup, update: Update) -> None:
        self._tx = tx
        self._setup = setup
        self._update = update
        self._product = product = update.product
        self._now = update.retold or product.received
        self._is_test = product.bulletin.status is Status.TEST
        self._events = frozenset([product.event_id] if product.is_order else update.event_ids)
        if self._is_test:
            test = commtests.of_product(tx, product.id)
            group = test.id if test else f"the tests of {product.bulletin.office}"
            self._events = frozenset({product.event_id, group})
        self._situation = cache(self._situation_of)
        self._first_number = cache(self._first_number_of)

    def start(self, recipients: dict[str, tuple[Route, Reader]]) -> None:
        if self._product.exercise:  # It goes to the lists of its scenario, and not of the routes.
            sent = {(entry.channel, entry.address) for entry in self._first_messages}
            recipients = {
                name: found
                for name, found in recipients.items()
                if not sent.isdisjoint(self._paths(name, found[0]))
            }
        latest = {
            each.contact: each for each in escalations.still_open(self._tx) if self._is_ours(each)
        }
        changed, new = [], []
        for name, (route, reader) in recipients.items():
            last = latest.get(name)
            if last and (kept := self._continued(last, reader)):
                changed.append(kept)
            elif made := self._new(name, route, reader, is_first=last is None):
                new.append(made)
        if new:
            first = schema.count(self._tx, "escalations", len(new)) - len(new) + 1
            changed += [replace(each, id=id_) for id_, each in enumerate(new, first)]
        escalations.save(self._tx, [each for each in changed if each != latest.get(each.contact)])
        if new:
            self._tx.announce(Topic.ESCALATIONS)
        self._note_shared_addresses([(each, recipients[each.contact][0]) for each in changed])

    def _is_ours(self, escalation: Escalation) -> bool:
        if self._product.is_order or escalation.is_for_an_order:
            return False  # Each order must be acknowledged, whatever was answered before it.
        age = self._now - escalation.started
        is_current = not self._is_test or age < commtests.ONE_TEST_SECONDS
        return is_current and bool(escalation.events & self._events)

    def _continued(self, last: Escalation, reader: Reader) -> Escalation | None:
        """The escalation that serves for this product too. None if a new one is needed."""
        kept = replace(
            last,
            reader=Reader.of(last.reader).joined(reader).key,
            events=last.events | self._events,
            series=last.series | {self._product.series},
        )
        if self._is_test:
            return kept
        after = self._situation(self._update.after, kept.series, reader.key)
        if not (alert := after.gravest(self._setup.config.operators.levels_to_acknowledge)):
            return kept
        before = self._situation(self._update.before, kept.series, reader.key).gravest()
        has_risen = not before or alert.level.rank < max(before.level.rank, last.level.rank)
        if not has_risen:
            return kept
        if not last.is_running:
            return None
        # The clock runs on for someone who has not answered, but an older answer no longer counts.
        since = self._first_number(*after.word_on(alert).product_ids)
        return replace(kept, level=alert.level, product=self._product.id, since=since)

    def _new(self, name: str, route: Route, reader: Reader, *, is_first: bool) -> Escalation | None:
        product, level, since = self._product, Level.NONE, 0
        series = frozenset({product.series})
        if product.is_order:
            since = self._first_number(product.id)
        elif not self._is_test:
            situation = self._situation(self._update.after, series, reader.key)
            if not (alert := situation.gravest(self._setup.config.operators.levels_to_acknowledge)):
                return None
            # They may have been told of this level, and have answered, over a route without steps.
            earlier = self._told_by.get((name, alert.level.value), ()) if is_first else ()
            level = alert.level
            since = self._first_number(*situation.word_on(alert).product_ids, *earlier)
        steps = route.settings.steps
        made = Escalation(
            id=0,
            contact=name,
            route=route.name,
            status=product.bulletin.status,
            exercise=product.exercise,
            reader=reader.key,
            events=self._events,
            series=series,
            steps=tuple(PlannedStep(60 * s.after_minutes, s.to.value, s.channels) for s in steps),
            level=level,
            product=product.id,
            since=since,
            started=self._now,
        )
        heard = 0 if self._is_test else self._heard.get(name, 0)
        return made.answer(self._now, name, "earlier", heard) if heard >= since > 0 else made

    def _note_shared_addresses(self, found: list[tuple[Escalation, Route]]) -> None:
        """One copy goes to an address that contacts share, so its answer bears another's name."""
        sent = {(entry.channel, entry.address): entry for entry in self._first_messages}
        shared = [
            StepMessage(0, each.id, 0, entry.product, *path, entry.contact, entry.reader)
            for each, route in found
            if each.state is Stage.RUNNING
            for path in self._paths(each.contact, route)
            if (entry := sent.get(path)) and entry.contact != each.contact
        ]
        step_messages.add(self._tx, shared)

    def _paths(self, name: str, route: Route) -> list[tuple[str, str]]:
        directory = self._setup.router.directory
        paths = directory.paths(directory.person(name, Role.CONTACT), route.settings.channels)
        return [(channel, address) for channel, address in paths if address]

    def _situation_of(self, alerts: ActiveAlerts, series: frozenset[str], reader: str) -> Situation:
        return Situation.of(alerts, self._events, series, reader, self._setup.router, self._now)

    def _first_number_of(self, *product_ids: str) -> int:
        return min(head.number for head in overview.heads(self._tx, product_ids).values())

    @cached_property
    def _first_messages(self) -> list[Entry]:
        return reports.primary_deliveries(self._tx, self._product.id)

    @cached_property
    def _told_by(self) -> dict[tuple[str, str], set[str]]:
        """By contact and level, the products that first gave them that level."""
        found: dict[tuple[str, str], set[str]] = {}
        for row in told.of_events(self._tx, self._events, [Audience.PRIMARY]):
            found.setdefault((row.contact, row.level), set()).add(row.product)
        return found

    @cached_property
    def _heard(self) -> dict[str, int]:
        return acknowledgements.latest_in_event(self._tx, self._product.event_id)
