"""Decides which routes a product waits at, and which waits it ends or brings back."""

from collections.abc import Iterable, Sequence

from gateway.alerts import WINDOW_SECONDS, Digest, History, Update
from gateway.bulletin import Level, Status
from gateway.common.rights import count_people
from gateway.common.times import duration
from gateway.config.setup import Setup
from gateway.intake.obstacles import (
    as_on_routes,
    as_waiting,
    hold_on_all,
    holds,
    named,
    overtaken,
    replacement,
    why_overtaken,
)
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.products.product import Product
from gateway.routing.filters import (
    EVERYONE,
    AreaLevel,
    AreaLevels,
    dump_area_levels,
    load_area_levels,
    own_area_levels,
)
from gateway.routing.gate import OPEN, Gate
from gateway.routing.router import Route, Router
from gateway.store import Topic, Transaction, alarms, products, retractions, routings, waits
from gateway.store.cache import ProductCache
from gateway.store.waits import Approval, Stage, Wait

END_HAS_GONE = (
    "It ends the alert on some coasts, and that end has already gone to those who were told of the"
    " alert, unless it also raises one on their other coasts"
)


def begin_waits(
    tx: Transaction,
    setup: Setup,
    cache: ProductCache,
    history: History,
    update: Update,
    area_levels: AreaLevels,
) -> list[Wait]:
    """Make a new product wait at each route that asks for it, in the place of those it replaces."""
    product, now = update.product, update.product.received
    routes = gated_routes(setup.router, product, area_levels)
    replaced = _end_replaced(tx, setup, cache, history, product, routes)
    if replaced and history.announced(product.bulletin.status):
        restore_waits(tx, cache, history, now)
    alarm_overtaken(tx, cache, history, now)
    if not routes:
        tx.announce(Topic.WAITS)  # It may end an alert that is withheld, which the site must know.
        return []
    if product.announcement:
        _note_earlier_orders(tx, setup.router, history, product)
    earlier = waits.of_events(tx, [product.event_id, *update.event_ids])
    twins, alerting = same_bulletin(update), _alerting(history, update)
    people = count_people(each.person for each in approvals_of(tx, update))
    is_end = update.bears_on_alerts and not any(thread.open_alerts for thread in update.threads)
    made, held = [], holds(tx, history, product)
    for name, route in routes.items():
        before = [wait for wait in earlier if wait.route == name]
        of_twins = [wait for wait in before if wait.product in twins]
        # Or bulletins that follow each other quickly would put off the release for ever.
        clocks = (wait.since for wait in (*of_twins, *replaced) if wait.route == name)
        areas, needed = dump_area_levels(area_levels), route.settings.approvals
        wait = Wait(product.id, name, areas, needed, min(clocks, default=now))
        if newer := replacement(update, history):
            wait = wait.end(Stage.REPLACED, now, newer.id)
        elif is_end and any(each.state.is_open and each.product in alerting for each in before):
            wait = wait.end(Stage.FOLLOWERS, now)
        elif declined := next((each for each in of_twins if each.state is Stage.DECLINED), None):
            wait = wait.end(Stage.DECLINED, now, declined.reason)
        elif name not in held:
            wait = advanced(product, wait, route, people, now)
        made.append(wait)
    record(tx, product, made, caution_for(update, hold_on_all(held, made)))
    return made


def restore_waits(tx: Transaction, cache: ProductCache, history: History, now: float) -> list[str]:
    """Bring back each wait that gave way to a retracted product, or to a message that was not sent.

    Return a sentence for the operator about each.
    """
    said = []
    messages = {each.product.id for status in Status for each in history.announced(status)}
    # The newest is first, since one that comes back still takes the place of those before it.
    for wait in reversed(waits.withheld(tx, now - WINDOW_SECONDS)):
        if wait.state is not Stage.REPLACED or wait.product in history.retracted:
            continue
        is_void = wait.reason in history.retracted or (
            wait.reason in messages and waits.unsent_on(tx, [wait.reason], [wait.route])
        )
        if is_void and (old := cache.load(tx, wait.product)):
            update = as_on_routes(tx, history, old, [wait.route])
            if not replacement(update, history):
                back = wait._replace(state=Stage.WAITING, ended=None, reason="")
                record(tx, old, [back], caution_for(update))
                people = count_people(each.person for each in approvals_of(tx, update))
                said.append(
                    f"{named(tx, old.id)} had given way to it, and again {describe([back])}."
                    f" It has {people}. Approve or decline it."
                )
    return said


def _note_earlier_orders(tx: Transaction, router: Router, history: History, new: Product) -> None:
    """Record the orders that a route sent before it asked for approvals, or under another name.

    They then stand until that route has sent what lifts them, like those that it approved.
    """
    for digest in history.announced(Status.ACTUAL):
        if not (order := digest.product).is_order or order.id == new.id:
            continue
        known, levels = waits.of_products(tx, [order.id]), own_area_levels(history.add(order)[1])
        if not all(wait.state.is_open for wait in known):
            continue
        areas, sent = dump_area_levels(levels), order.received
        unrecorded = (
            Wait(order.id, name, areas, route.settings.approvals, sent)
            for name, route in gated_routes(router, order, levels).items()
            if name not in {wait.route for wait in known}
            and routings.is_routed(tx, order.id, route.settings.channels)
        )
        why = "no route of that name asked for approval at the time"
        waits.save(tx, [wait.end(Stage.RELEASED, sent, why) for wait in unrecorded])


def wait_plainly(tx: Transaction, router: Router, product: Product) -> None:
    """After a fault of ours: wait at every such route that takes this kind of product."""
    areas, routes = dump_area_levels(EVERYONE), gated_routes(router, product, None).values()
    if made := [
        Wait(product.id, r.name, areas, r.settings.approvals, product.received) for r in routes
    ]:
        record(tx, product, made)


def gated_routes(router: Router, product: Product, levels: AreaLevels | None) -> dict[str, Route]:
    """By name, the routes that take a product and need approvals. Of namesakes, the strictest."""
    found = (r for r in router.gated_routes if not router.objection(r, product.bulletin, levels))
    return {route.name: route for route in sorted(found, key=lambda r: r.settings.approvals)}


def advanced(product: Product, wait: Wait, route: Route, people: int, now: float) -> Wait:
    """The wait as it stands now that so many people have approved."""
    wait = wait._replace(needed=route.settings.approvals)
    if people >= wait.needed:
        return wait.end(Stage.APPROVED, now)
    if (due := release_time(product, wait, route)) and due <= now:
        return wait.end(Stage.RELEASED, now, f"it was not approved in {duration(due - wait.since)}")
    return wait


def release_time(product: Product, wait: Wait, route: Route) -> float | None:
    """Good news never goes by itself: only people may send others back to the coast."""
    if product.announcement and product.announcement.kind.is_good_news:
        return None
    minutes = route.settings.release_after_minutes
    return wait.since + 60 * minutes if minutes else None


def caution_for(update: Update, hold: str = "") -> str:
    """What to do about a product that waits, where that is not simply to approve it."""
    if hold:
        return f"It cannot be sent yet: {hold}"
    if update.is_late and update.product.bulletin.level.is_alert:
        return (
            "It had expired when it came, so ask the centre what holds now. Then approve or decline"
            " it. `tsunami-gateway waiting` shows whether it can still be sent"
        )
    return ""


def record(tx: Transaction, product: Product, changed: Sequence[Wait], caution: str = "") -> None:
    """Store waits of one product. Its alarm is open for as long as any of them lasts."""
    waits.save(tx, changed)
    left = [wait for wait in waits.of_products(tx, [product.id]) if wait.is_waiting]
    if not left:
        alarms.clear(tx, Kind.APPROVAL.value, product.id)
        alarms.clear(tx, Kind.APPROVAL.value, stale_subject(product))
        alarms.clear(tx, Kind.APPROVAL.value, _overtaken_subject(product))
        return
    usual = f"To send it, use the console or run `tsunami-gateway approve {product.id}`"
    message = f"{products.home_subject(tx, product.id)} {explain(tx, product, left)}. "
    message += caution or usual
    if any(wait.is_waiting for wait in changed):
        raise_alarm(tx, Kind.APPROVAL, product.id, message)
    else:
        alarms.reword(tx, Kind.APPROVAL.value, product.id, message)


def stale_subject(product: Product) -> str:
    return f"{product.id} stale"


def _overtaken_subject(product: Product) -> str:
    return f"{product.id} overtaken"


def alarm_overtaken(tx: Transaction, cache: ProductCache, history: History, now: float) -> None:
    """An instruction that can no longer go must not fail its other places in silence."""
    for product_id in dict.fromkeys(wait.product for wait in waits.waiting(tx)):
        if not (product := cache.load(tx, product_id)) or not product.announcement:
            continue
        subject = _overtaken_subject(product)
        found = overtaken(as_waiting(tx, history, product), history)
        is_news = any(newer.received >= now for newer in found.values())
        if not found:
            alarms.clear(tx, Kind.APPROVAL.value, subject)
        elif is_news or not alarms.was_raised(tx, Kind.APPROVAL.value, subject):
            why = why_overtaken(product, found, history)
            message = f"{product.subject} can no longer be sent: {why}"
            raise_alarm(tx, Kind.APPROVAL, subject, message)


def route_name(name: str) -> str:
    """Without the quotes, a name such as "the public" would run into its sentence."""
    return f'the route "{name}"'


def describe(waiting: Iterable[Wait]) -> str:
    needs = (f"{w.needed} approval{'s' * (w.needed > 1)} on {route_name(w.route)}" for w in waiting)
    return f"waits for {', and '.join(needs)}"


def explain(tx: Transaction, product: Product, waiting: Sequence[Wait]) -> str:
    """What a product waits for, and what of it did not wait."""
    if end_has_gone(tx, product, waiting):
        return f"{describe(waiting)}. {END_HAS_GONE}. Only the news for other coasts waits"
    return describe(waiting)


def end_has_gone(tx: Transaction, product: Product, own: Sequence[Wait]) -> bool:
    """Whether a bulletin ends an alert which one of these routes had sent before it came."""
    levels = load_area_levels(own[0].area_levels)
    ended = {area for area, level in levels if level is Level.CANCELLATION} - _alerted(own[0])
    if not ended:
        return False
    routes = {wait.route for wait in own}
    sent = [
        wait
        for wait in waits.of_events(tx, [product.event_id])
        if wait.route in routes and wait.state.is_open and (wait.ended or 0) <= product.received
    ]
    mistakes = retractions.of_products(tx, [wait.product for wait in sent])
    return any(ended & _alerted(wait) for wait in sent if wait.product not in mistakes)


def _alerted(wait: Wait) -> set[str | None]:
    return {area for area, level in load_area_levels(wait.area_levels) if level and level.is_alert}


def gate_of(tx: Transaction, router: Router, product: Product, history: History | None) -> Gate:
    """The routes that may not carry a stored product. Without a history, no end is let through."""
    if not (found := waits.of_products(tx, [product.id])):
        return OPEN
    passed = {wait.route: wait.needed for wait in found if wait.state.is_open}
    levels = load_area_levels(found[0].area_levels) if history else None
    closed = [
        route
        for route in router.matching(product.bulletin, levels)
        if passed.get(route.name, 0) < route.settings.approvals
    ]
    if not (closed and history):
        return Gate(closed)
    unknown = {product.id, *withheld_ids(tx, product.received)}
    known = history.without(unknown).alerts(product.bulletin.status, product.exercise)
    if history.retracted.isdisjoint(w.product for w in waits.of_events(tx, [product.event_id])):
        return Gate(closed, known)
    true_alerts = _alerting(history, history.add(product)[1])
    return Gate(closed, known, history.retracted | unknown, true_alerts)


def _alerting(history: History, update: Update) -> list[str]:
    """The ids of the event's other bulletins that may have given an alert, and still count."""
    events = {update.product.event_id, *update.event_ids}
    others = (p for p in history.products if p.event_id in events and p.id != update.product.id)
    return [each.id for each in others if each.bulletin.level is not Level.INFORMATION]


def withheld_ids(tx: Transaction, now: float) -> set[str]:
    """The products that bear on the alerts of a time, and that some route has not let go."""
    return {wait.product for wait in waits.withheld(tx, now - WINDOW_SECONDS)}


def withheld_ends(tx: Transaction, update: Update) -> tuple[tuple[str, str], ...]:
    """The `also_ends` of a new product. With VTEC, a cancellation ends only the zones it names."""
    if not (update.digest.is_end and update.digest.is_segmented):
        return ()
    withheld = withheld_ids(tx, update.product.received)
    return tuple(
        (alert.place, end.product.id)
        for thread in update.threads
        for alert in update.at_issue.threads[thread.key].alerts.values()
        if isinstance(end := alert.ended_by, Digest) and end.product.id in withheld
    )


def same_bulletin(update: Update) -> list[str]:
    """The product and its twins, for which one decision serves.

    Another part is another text, and so is the whole of a copy that was cut off.
    """
    own = update.product
    forms = (form.product for form in update.edition.forms)
    return [
        each.id
        for each in forms
        if each.id == own.id
        or (each.bulletin.part == own.bulletin.part and not each.bulletin.truncated)
    ]


def approvals_of(tx: Transaction, update: Update) -> list[Approval]:
    return waits.approvals(tx, same_bulletin(update))


def _end_replaced(
    tx: Transaction,
    setup: Setup,
    cache: ProductCache,
    history: History,
    new: Product,
    its_routes: dict[str, Route],
) -> list[Wait]:
    """End the waits whose place a new product takes.

    If the route does not take the new one while an alert for it stands, the old one stays as a
    reminder that the route has not been served. It cannot be approved.
    """
    ended, routes = [], {route.name: route for route in setup.router.gated_routes}
    for wait in waits.waiting(tx):
        product = cache.load(tx, wait.product)
        assert product, "a product is not pruned while it waits"
        update = as_on_routes(tx, history, product, [wait.route])
        if replacement(update, history) and (
            (wait.route in its_routes and new.event_id in {product.event_id, *update.event_ids})
            or not _is_owed_an_alert(routes.get(wait.route), update, setup)
        ):
            ended.append(wait.end(Stage.REPLACED, new.received, new.id))
            record(tx, product, ended[-1:])
    return ended


def _is_owed_an_alert(route: Route | None, update: Update, setup: Setup) -> bool:
    alerts = (alert for thread in update.threads for alert in thread.open_alerts)
    standing = frozenset(AreaLevel(a.place if a.is_placed else None, a.level) for a in alerts)
    return bool(route and route.filter.matches(standing, setup.geography))
