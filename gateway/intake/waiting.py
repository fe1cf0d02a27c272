"""Decides which routes a product waits at, and when it may no longer go."""

from collections.abc import Iterable, Sequence

from gateway.alerts import WINDOW_SECONDS, Coast, Digest, History, Update
from gateway.alerts.claims import DAY
from gateway.alerts.messages import overtaken_places, replacement_of
from gateway.alerts.naming import place_list
from gateway.bulletin import Level, Status
from gateway.common.rights import count_people
from gateway.common.times import duration, iso
from gateway.config.setup import Setup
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
from gateway.store import Topic, Transaction, alarms, products, routings, waits
from gateway.store.cache import ProductCache
from gateway.store.waits import Approval, Stage, Wait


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
    made = []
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
        else:
            wait = advanced(wait, route, people, now)
        made.append(wait)
    record(tx, product, made)
    return made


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


def advanced(wait: Wait, route: Route, people: int, now: float) -> Wait:
    """The wait as it stands now that so many people have approved."""
    wait = wait._replace(needed=route.settings.approvals)
    if people >= wait.needed:
        return wait.end(Stage.APPROVED, now)
    if (due := release_time(wait, route)) and due <= now:
        return wait.end(Stage.RELEASED, now, f"it was not approved in {duration(due - wait.since)}")
    return wait


def release_time(wait: Wait, route: Route) -> float | None:
    minutes = route.settings.release_after_minutes
    return wait.since + 60 * minutes if minutes else None


def record(tx: Transaction, product: Product, changed: Sequence[Wait]) -> None:
    """Store waits of one product. Its alarm is open for as long as any of them lasts."""
    waits.save(tx, changed)
    left = [wait for wait in waits.of_products(tx, [product.id]) if wait.is_waiting]
    if not left:
        alarms.clear(tx, Kind.APPROVAL.value, product.id)
        alarms.clear(tx, Kind.APPROVAL.value, stale_subject(product))
        alarms.clear(tx, Kind.APPROVAL.value, _overtaken_subject(product))
        return
    message = (
        f"{products.home_subject(tx, product.id)} {describe(left)}. To send it, use the console"
        f" or run `tsunami-gateway approve {product.id}`"
    )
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
        subject, found = _overtaken_subject(product), _overtaken(history.add(product)[1], history)
        is_news = any(newer.received >= now for newer in found.values())
        if not found:
            alarms.clear(tx, Kind.APPROVAL.value, subject)
        elif is_news or not alarms.was_raised(tx, Kind.APPROVAL.value, subject):
            message = f"{product.subject} can no longer be sent: {_why(product, found, history)}"
            raise_alarm(tx, Kind.APPROVAL, subject, message)


def describe(waiting: Iterable[Wait]) -> str:
    needs = (f"{w.needed} approval{'s' * (w.needed > 1)} on {w.route}" for w in waiting)
    return f"waits for {', and '.join(needs)}"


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


def replacement(update: Update, history: History) -> Product | None:
    """The newer product that has replaced all that this one says.

    That a bulletin also ended some alerts does not keep it, since an end does not wait.
    """
    if update.product.announcement:
        return replacement_of(update.digest, update.announced, update.after, history.geography)
    if update.is_outdated_for(Coast((), history.geography)):
        return (update.successor or update.digest).product
    if update.has_only_ends_left and (newer := update.successor):
        return newer.product
    return None


def stale_time(update: Update, setup: Setup) -> float:
    """When a product that waits is no longer news.

    A limit that had passed before it came does not count, since it was accepted in spite of that.
    """
    product, max_age = update.product, 3600 * setup.config.intake.max_age_hours or DAY
    limits = [update.digest.issued + max_age, product.received + max_age]
    limits += [update.digest.expires] if product.bulletin.level.is_alert else []
    return min(limit for limit in limits if limit > product.received)


def obstacle(update: Update, history: History, setup: Setup, now: float) -> str:
    """Why a product that waits may no longer go. It is empty if it may."""
    if newer := replacement(update, history):
        return f"{newer.id} ({newer.subject}) has replaced it"
    if found := _overtaken(update, history):
        return _why(update.product, found, history)
    if now >= (stale := stale_time(update, setup)):
        return f"it has been stale since {iso(stale)}"
    return ""


def _overtaken(update: Update, history: History) -> dict[str, Product]:
    return overtaken_places(update.digest, update.announced, update.after, history.geography)


def _why(product: Product, overtaken: dict[str, Product], history: History) -> str:
    """Say what is newer than an instruction, and what the operator must do for the rest."""
    assert product.announcement, "only an instruction is overtaken"
    newer, geography = next(iter(overtaken.values())), history.geography
    places = [place for place, each in overtaken.items() if each.id == newer.id]
    left = [place for place in product.announcement.areas if place not in overtaken]
    rest = place_list(left, "en", geography) if left else "the places where it still holds"
    return (
        f"{newer.id} ({newer.subject}) is newer for {place_list(places, 'en', geography)}."
        f" Issue it anew for {rest}, or decline it"
    )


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
        update = history.add(product)[1]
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
