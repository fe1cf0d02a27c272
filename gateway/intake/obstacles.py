"""Why a product that waits for approval may not go: not yet, or no longer."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from gateway.alerts import Coast, History, Update
from gateway.alerts.claims import DAY
from gateway.alerts.messages import overtaken_places, replacement_of
from gateway.alerts.naming import place_list
from gateway.common.times import iso
from gateway.config.setup import Setup
from gateway.products.product import Product
from gateway.routing.filters import load_area_levels
from gateway.store import Transaction, products, waits
from gateway.store.waits import Wait


def as_on_routes(
    tx: Transaction, history: History, product: Product, routes: Collection[str]
) -> Update:
    """What a product changes, without the office's messages that these routes will never send.

    Good news is the exception: even an order that was not sent puts an end to it.
    """
    update = history.add(product)[1]
    if not (own := product.announcement):
        return update
    unsent = waits.unsent_on(tx, [each.product.id for each in update.announced], routes)
    counting = (
        each
        for each in update.announced
        if each.product.id not in unsent - {product.id}
        or (own.kind.is_good_news and each.product.is_order)
    )
    return replace(update, announced=tuple(counting))


def as_waiting(tx: Transaction, history: History, product: Product) -> Update:
    """What a product changes on the routes at which it waits."""
    routes = [wait.route for wait in waits.of_products(tx, [product.id]) if wait.is_waiting]
    return as_on_routes(tx, history, product, routes)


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
    if found := overtaken(update, history):
        return why_overtaken(update.product, found, history)
    if now >= (stale := stale_time(update, setup)):
        return f"it has been stale since {iso(stale)}"
    return ""


def overtaken(update: Update, history: History) -> dict[str, Product]:
    return overtaken_places(update.digest, update.announced, update.after, history.geography)


def why_overtaken(product: Product, overtaken: dict[str, Product], history: History) -> str:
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


def alerts_that_wait(tx: Transaction, history: History, message: Product) -> Iterator[Wait]:
    """The waits of the bulletins that give, or may give, any place of a message an alert."""
    assert message.announcement, "the office has written it"
    coast = Coast(message.announcement.areas, history.geography)
    scope = message.bulletin.status, message.exercise
    bulletins = {p.id for p in history.products if (p.bulletin.status, p.exercise) == scope}
    for wait in waits.waiting(tx):
        if wait.product in bulletins and any(
            (level is None or level.is_alert) and (area is None or coast.overlaps(area))
            for area, level in load_area_levels(wait.area_levels)
        ):
            yield wait


def holds(tx: Transaction, history: History, product: Product) -> dict[str, str]:
    """By route, why good news may not go yet. The office must first decide on an alert there."""
    if not (product.announcement and product.announcement.kind.is_good_news):
        return {}
    return {
        wait.route: (
            f"the bulletin {named(tx, wait.product)} gives this coast an alert, and still waits on"
            f" {wait.route}. Approve or decline that bulletin first"
        )
        for wait in alerts_that_wait(tx, history, product)
    }


def hold_on_all(held: dict[str, str], own: Sequence[Wait]) -> str:
    """Why a product can go on none of the routes at which it waits. It is empty if it can."""
    reasons = [held.get(wait.route, "") for wait in own if wait.is_waiting]
    return reasons[0] if reasons and all(reasons) else ""


def named(tx: Transaction, product_id: str) -> str:
    return f"{product_id} ({products.home_subject(tx, product_id)})"
