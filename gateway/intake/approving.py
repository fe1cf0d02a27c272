"""Takes approvals, and lets each product go once its route has enough or its time has come.

All that it knows is in the store, and each decision is one transaction with the deliveries that
follow from it. So a product is released once, across restarts and nodes.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import structlog

from gateway.alerts import History, Update
from gateway.alerts.claims import DAY
from gateway.common.errors import GatewayError
from gateway.common.rights import Actor, count_people
from gateway.config.setup import LiveConfig
from gateway.escalation.starting import start_escalations
from gateway.intake.fanout import Fanouts
from gateway.intake.obstacles import as_waiting, hold_on_all, holds, named, obstacle, stale_time
from gateway.intake.queueing import alarm_misrouted
from gateway.intake.serving import serve, serve_plainly
from gateway.intake.telling import wording_of
from gateway.intake.waiting import (
    END_HAS_GONE,
    advanced,
    alarm_overtaken,
    approvals_of,
    caution_for,
    describe,
    end_has_gone,
    gate_of,
    gated_routes,
    record,
    release_time,
    restore_waits,
    route_name,
    same_bulletin,
    stale_subject,
)
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.product import Product
from gateway.routing.filters import AreaLevels, load_area_levels
from gateway.routing.gate import Gate
from gateway.routing.router import Route
from gateway.routing.wording import Wording
from gateway.store import Database, Topic, Transaction, alarms, overview, products, routings, waits
from gateway.store.cache import ProductCache
from gateway.store.orders import unlifted_orders
from gateway.store.tracker import AlertTracker
from gateway.store.waits import Approval, Stage, Wait

log = structlog.get_logger()

T = TypeVar("T")

_ANOTHER = "another user's password: use the console, or `approve ID --user NAME`"


@dataclass(frozen=True)
class Approvals:
    """Approvals releases the products that wait, on people's word or by the clock."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    alerts: AlertTracker
    fanouts: Fanouts

    async def approve(self, product_id: str, actor: Actor) -> str:
        """Say what was done, or raise `GatewayError`."""
        return await self._write(lambda tx, fault: self._approve(tx, product_id, actor, fault))

    async def decline(self, product_id: str, actor: Actor, reason: str) -> str:
        """End the waits of a product and its twins, unsent."""
        return await self.database.write(self._decline, product_id, actor, reason)

    def rehearse(self, tx: Transaction, product_id: str) -> tuple[Wording, AreaLevels, Gate]:
        """How it would be worded and routed on the routes that wait, if they let it go now."""
        (product, update), now = self._waiting(tx, product_id), time.time()
        setup, history = self.live.setup, self.alerts.history(tx)
        self._require_current(tx, update, now)
        found = [wait for wait in waits.of_products(tx, [product_id]) if wait.is_waiting]
        names = {wait.route for wait in found} - holds(tx, history, product).keys()
        others = [r for r in setup.router.routes if r.name not in names or not r.settings.approvals]
        wording = wording_of(tx, setup, history, product, update, now)
        return wording, load_area_levels(found[0].area_levels), Gate(others)

    async def advance(self, now: float) -> float | None:
        """Do what is due, and return the seconds until more may be."""
        if not await self.database.read(waits.waiting):
            return None
        return await self._write(lambda tx, fault: self._advance(tx, now, fault))

    async def _write(self, decide: Callable[[Transaction, Exception | None], T]) -> T:
        """A fault of ours in routing or wording must not hold back what has been approved."""
        try:
            return await self.database.write(decide, None)
        except GatewayError:
            raise
        except Exception as error:
            log.exception("routing failed")
            return await self.database.write(decide, error)

    def _approve(
        self, tx: Transaction, product_id: str, actor: Actor, fault: Exception | None
    ) -> str:
        product, update = self._waiting(tx, product_id)
        now = time.time()
        self._require_current(tx, update, now)
        given = approvals_of(tx, update)
        _refuse_repeat(given, actor)
        persons = [each.person for each in given]
        waits.add_approval(tx, Approval(product_id, actor.person, actor.who, now))
        self._advance(tx, now, fault)
        found = waits.of_products(tx, [product_id])
        said = f"Approved {named(tx, product_id)}."
        if gone := [wait.route for wait in found if wait.state.is_open and wait.ended == now]:
            said += f" It is going out on {' and '.join(map(route_name, gone))}."
        if left := [wait for wait in found if wait.is_waiting]:
            people = count_people([*persons, actor.person])
            said += f" It {describe(left)}, and has {people}."
            held = holds(tx, self.alerts.history(tx), product)
            said += "".join(f" It cannot go yet: {held[w.route]}." for w in left if w.route in held)
            if "" in (*persons, actor.person):
                said += " An approval without a password counts only alone. Each needs a user's"
                said += " password: use the console, or `approve ID --user NAME`."
        return said

    def _require_current(self, tx: Transaction, update: Update, now: float) -> None:
        product, history = update.product, self.alerts.history(tx)
        if reason := obstacle(update, history, self.live.setup, now):
            raise GatewayError(f"{product.id} cannot be sent: {reason}")
        if hold := hold_on_all(holds(tx, history, product), waits.of_products(tx, [product.id])):
            raise GatewayError(f"{product.id} cannot be sent yet: {hold}")

    def _decline(self, tx: Transaction, product_id: str, actor: Actor, reason: str) -> str:
        _, update = self._waiting(tx, product_id)
        now, why = time.time(), f"{actor.who}: {reason}"
        for each in filter(None, (self.product_cache.load(tx, i) for i in same_bulletin(update))):
            found = (wait for wait in waits.of_products(tx, [each.id]) if wait.is_waiting)
            record(tx, each, [wait.end(Stage.DECLINED, now, why) for wait in found])
        said = f"Declined {named(tx, product_id)}: {reason.rstrip('.')}."
        history = self.alerts.history(tx)
        restored = restore_waits(tx, self.product_cache, history, now)
        alarm_overtaken(tx, self.product_cache, history, now)
        return " ".join([said, *_after_declining(tx, history, update, now), *restored])

    def _waiting(self, tx: Transaction, product_id: str) -> tuple[Product, Update]:
        product, found = (
            self.product_cache.load(tx, product_id),
            waits.of_products(tx, [product_id]),
        )
        if product is None:
            raise GatewayError(f'there is no product "{product_id}"; `waiting` shows what waits')
        if not any(wait.is_waiting for wait in found):
            why = "; ".join(dict.fromkeys(map(outcome_of, found))) or "no route asks for approval"
            raise GatewayError(f"{product_id} does not wait: {why}")
        return product, as_waiting(tx, self.alerts.history(tx), product)

    def _advance(self, tx: Transaction, now: float, fault: Exception | None) -> float | None:
        times = []
        for product_id in dict.fromkeys(wait.product for wait in waits.waiting(tx)):
            product = self.product_cache.load(tx, product_id)
            assert product, "a product is not pruned while it waits"
            times += self._advance_one(tx, product, now, fault)
        return min((time - now for time in times if time > now), default=None)

    def _advance_one(
        self, tx: Transaction, product: Product, now: float, fault: Exception | None
    ) -> list[float]:
        """Return the times at which it must be looked at again."""
        setup, history = self.live.setup, self.alerts.history(tx)
        update, found = as_waiting(tx, history, product), waits.of_products(tx, [product.id])
        waiting, stale = [wait for wait in found if wait.is_waiting], stale_time(update, setup)
        if reason := obstacle(update, history, setup, now):
            if now >= stale + DAY:
                record(tx, product, [wait.end(Stage.LAPSED, now, reason) for wait in waiting])
                restore_waits(tx, self.product_cache, history, now)
            else:
                record(tx, product, [], "It cannot be approved: `tsunami-gateway waiting` says why")
                if now >= stale:
                    _alarm_stale(tx, product, reason)
            return [stale, stale + DAY]
        routes = gated_routes(setup.router, product, load_area_levels(found[0].area_levels))
        # A reload may have renamed a route, or changed what it needs.
        known = {wait.route for wait in found}
        waiting += [waiting[0]._replace(route=name) for name in routes if name not in known]
        people = count_people(each.person for each in approvals_of(tx, update))
        held = holds(tx, history, product)
        after = [
            wait
            if wait.route in held
            else _advanced(product, wait, routes.get(wait.route), people, now)
            for wait in waiting
        ]
        changed = [wait for wait in after if wait not in found]
        record(tx, product, changed, caution_for(update, hold_on_all(held, after)))
        if opened := [wait for wait in changed if wait.state.is_open]:
            self._release(tx, product, opened, now, fault)
        free = (wait for wait in after if wait.is_waiting and wait.route not in held)
        due = (release_time(product, wait, routes[wait.route]) for wait in free)
        return [stale, *filter(None, due)]

    def _release(
        self,
        tx: Transaction,
        product: Product,
        opened: list[Wait],
        now: float,
        fault: Exception | None,
    ) -> None:
        setup, history = self.live.setup, self.alerts.history(tx)
        number = overview.heads(tx, [product.id])[product.id].number
        if fault:
            gate = gate_of(tx, setup.router, product, None)
            channels = serve_plainly(tx, setup, self.fanouts, product, number, gate, now)
            alarm_misrouted(tx, product, fault)
        else:
            gate = gate_of(tx, setup.router, product, history)
            wording = wording_of(tx, setup, history, product, history.add(product)[1], now)
            levels, names = load_area_levels(opened[0].area_levels), {w.route for w in opened}
            channels, _ = serve(tx, setup, self.fanouts, wording, number, levels, gate)
            routes = [route for route in gate.open(setup.router.routes) if route.name in names]
            start_escalations(tx, setup, wording.update, levels, routes)
        # A feed and a CAP series take products in turn, and this one's turn is now.
        routings.add(tx, product.id, products.next_number(tx), channels)
        tx.announce(Topic.ESCALATIONS)
        for wait in (wait for wait in opened if wait.state is Stage.RELEASED):
            what = f"Released {named(tx, product.id)} on {wait.route}: {wait.reason}"
            alarms.note_action(tx, "the gateway", what)


def _advanced(product: Product, wait: Wait, route: Route | None, people: int, now: float) -> Wait:
    if route:
        return advanced(product, wait, route, people, now)
    return wait.end(Stage.RELEASED, now, "no route of that name asks for approval any more")


def _refuse_repeat(given: list[Approval], actor: Actor) -> None:
    if given and not actor.person:
        raise GatewayError(f"it has one, and a further approval needs {_ANOTHER}")
    for each in (each for each in given if each.person == actor.person):
        said = f"{each.who} has approved it already"
        if not each.who.startswith(f"{actor.name} ("):
            said += (
                f". {actor.name} counts as the same person, because the two users have the same"
                " password hash, or names that differ only in letter case"
            )
        raise GatewayError(f"{said}. A further approval needs {_ANOTHER}")


def outcome_of(wait: Wait) -> str:
    """What has become of a wait, in words."""
    return {
        Stage.WAITING: "it still waits",
        Stage.APPROVED: "it was approved, and went out",
        Stage.RELEASED: f"it went out, because {wait.reason}",
        Stage.FOLLOWERS: "it is an end, and went at once to those who were told of the alert",
        Stage.REPLACED: f"{wait.reason} took its place",
        Stage.DECLINED: f"it was declined by {wait.reason}",
        Stage.RETRACTED: "it was retracted",
        Stage.LAPSED: f"nobody decided, and {wait.reason}",
    }[wait.state]


def _after_declining(
    tx: Transaction, history: History, update: Update, now: float
) -> Iterator[str]:
    """What the public is left with, and what the operator should do about it."""
    product = update.product
    yield "The routes that waited will not send it."
    own = [wait for wait in waits.of_products(tx, [product.id]) if wait.ended == now]
    if end_has_gone(tx, product, own):
        yield f"{END_HAS_GONE}."
    if product.announcement:
        for each in unlifted_orders(tx, history, now):
            if each.good_news.id == product.id:
                yield each.advice
        dropped = (w.product for w in waits.withheld(tx, now - DAY) if w.reason == product.id)
        for old in dict.fromkeys(dropped):
            yield f"{named(tx, old)} gave way to it, and stays unsent. If it holds, issue it anew."
        yield "On the other routes it is still the office's word, until you retract it."
    elif not product.label and any(thread.open_alerts for thread in update.threads):
        yield (
            "The centre's alert still stands. Until it ends, the public site shows only what is"
            ' already public, and says "Follow official instructions" in the place of "no alert".'
            " Tell the public what the office has decided: send a message from the console, or"
            " with `tsunami-gateway message`."
        )


def _alarm_stale(tx: Transaction, product: Product, reason: str) -> None:
    if not alarms.was_raised(tx, Kind.APPROVAL.value, stale_subject(product)):
        message = (
            f"{products.home_subject(tx, product.id)} was never approved, and can no longer be"
            f" sent: {reason}. Ask the centre what holds now. Then run"
            f" `tsunami-gateway decline {product.id} --reason TEXT`"
        )
        raise_alarm(tx, Kind.APPROVAL, stale_subject(product), message)
        tx.announce(Topic.WAITS)
